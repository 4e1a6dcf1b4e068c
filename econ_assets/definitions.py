"""Assembles the Dagster definitions: `dagster asset materialize -m econ_assets.definitions ...`."""

import dagster as dg

from econ_assets.graph.orchestration.refreshing import refresh_definitions
from econ_assets.graph.orchestration.study_assets import study_definitions
from econ_assets.graph.project import Project


def build_definitions(project: Project) -> dg.Definitions:
    """Every study of a project. No data is read, and neither JAX nor the GIS stack is imported."""
    studies = [study_definitions(project, project.study(name)) for name in project.study_names()]
    refresh = refresh_definitions(project, [job for study in studies for job in study.jobs or ()])
    # A process per step costs seconds each, which is more than most steps take.
    return dg.Definitions.merge(*studies, refresh, dg.Definitions(executor=dg.in_process_executor))


@dg.definitions
def defs() -> dg.Definitions:
    return build_definitions(Project())
