"""The Dagster instance that `build`, the UI and the daemon share."""

import os
from pathlib import Path

from econ_assets.graph.atomic import write_if_changed
from econ_assets.graph.project import Project

_SETTINGS = """\
# Written by econ-assets, which overwrites edits. For settings of your own, point DAGSTER_HOME at another folder.
telemetry:
  enabled: false
nux:
  enabled: false
# Builds of one storage folder take turns, so further runs wait in the queue.
concurrency:
  runs:
    max_concurrent_runs: 1
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
"""


def dagster_home(project: Project) -> Path:
    """DAGSTER_HOME where the user has set it, else a folder in storage."""
    own = os.environ.get("DAGSTER_HOME")
    if own and Path(own).resolve() != project.storage.dagster_home:
        return Path(own).resolve()
    project.storage.create()
    write_if_changed(project.storage.dagster_home / "dagster.yaml", _SETTINGS)
    return project.storage.dagster_home
