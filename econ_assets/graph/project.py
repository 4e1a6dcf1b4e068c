"""A data folder, a storage folder and a configuration: what every command and Dagster itself work on."""

import os
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

import polars as pl

from econ_assets.errors import UserError, suggest
from econ_assets.graph.builder import as_failure, use_caches_in
from econ_assets.graph.code_version import code_version
from econ_assets.graph.config import DEFAULT_NAME, Config
from econ_assets.graph.demo_inputs import demo_is_current, write_demo
from econ_assets.graph.discovery import load_study, study_folders
from econ_assets.graph.freshness import Freshness
from econ_assets.graph.manifest import Manifest, read_manifest
from econ_assets.graph.options import BASELINE
from econ_assets.graph.plan import Plan
from econ_assets.graph.publishing import publish
from econ_assets.graph.runs import record_run
from econ_assets.graph.storage import Storage
from econ_assets.graph.study import Study
from econ_assets.graph.summary import Summary
from econ_assets.graph.tasks import Task
from econ_assets.graph.verification import scorecard
from econ_assets.graph.views import query_views
from econ_assets.graph.work import Work

PathLike = str | os.PathLike[str]


class Project:
    """Each place defaults to its ECON_ASSETS_* variable, then to the usual name in the current folder."""

    def __init__(
        self,
        data: PathLike | None = None,
        storage: PathLike | None = None,
        config: PathLike | None = None,
        demo: bool | None = None,
        studies: PathLike | None = None,
    ) -> None:
        self.data = _place(data, "ECON_ASSETS_DATA", "data")
        self.storage = Storage(_place(storage, "ECON_ASSETS_STORAGE", "storage"))
        self.config_path = _place(config, "ECON_ASSETS_CONFIG", DEFAULT_NAME)
        self.own_studies = _place(studies, "ECON_ASSETS_STUDIES", "studies")
        self.demo = os.environ.get("ECON_ASSETS_DEMO", "") not in ("", "0") if demo is None else demo
        if (config or os.environ.get("ECON_ASSETS_CONFIG")) and not self.config_path.is_file():
            raise UserError(f"There is no configuration file {self.config_path}. Correct the path.")

    def settings(self) -> dict[str, Any]:
        """The arguments with which another process makes the same project, from whatever folder."""
        config = self.config_path if self.config_path.is_file() else ""
        places = {
            "data": self.data,
            "storage": self.storage.root,
            "config": config,
            "studies": self.own_studies,
        }
        return {**{name: str(place) for name, place in places.items()}, "demo": self.demo}

    def environment(self) -> dict[str, str]:
        """The same as variables, for a process that starts in this folder."""
        return {f"ECON_ASSETS_{name.upper()}": str(value or "") for name, value in self.settings().items()}

    def study_names(self, chosen: Sequence[str] | str | None = None) -> list[str]:
        """The chosen studies, or all."""
        known = study_folders(self.own_studies)
        names = [chosen] if isinstance(chosen, str) else list(dict.fromkeys(chosen or known))
        for name in names:
            if name not in known:
                raise UserError(f"There is no study {name!r}. {suggest(name, known)}")
        return names

    def study(self, name: str) -> Study:
        self.study_names(name)
        return load_study(study_folders(self.own_studies)[name])

    def config(self) -> Config:
        return Config.load(self.config_path, self.study_names())

    def plan(self, study: str) -> Plan:
        """The study as the data folder and the configuration stand now."""
        return Plan(self.study(study), self.config(), self.data, self.storage, self.demo)

    def build(
        self,
        studies: Sequence[str] | str | None = None,
        *,
        scenarios: Sequence[str] | None = None,
        assets: Sequence[str] | None = None,
        targets: Sequence[tuple[str, str]] | None = None,
        force: bool = False,
        render: bool = True,
        jobs: int | None = None,
        runner: Callable[[Work], None] = Work.run,
    ) -> Summary:
        """Build what is missing or stale, then refresh the views and the report. One failure stops nothing else.

        `targets` are pairs of an asset and a partition. `runner` carries out the stale tasks.
        """
        start, build = time.perf_counter(), f"{datetime.now(UTC).isoformat()} {uuid4().hex[:8]}"
        self.storage.check_format()
        plans = [self.plan(name) for name in self.study_names(studies)]
        chosen = list(scenarios) if scenarios else None
        for name in chosen or ():
            known = [key for plan in plans for key, scenario in plan.scenarios.items() if not scenario.varied]
            if name not in known:
                raise UserError(f"There is no scenario {name!r}. {suggest(name, known)}")
        plans = [plan for plan in plans if chosen is None or set(chosen) & set(plan.scenarios)]
        jobs = self.config().section("build").get("jobs", 1) if jobs is None else jobs
        if jobs < 1:
            raise UserError(f"jobs is {jobs}. Give a number of processes, 1 or more.")
        summary = Summary(self.storage.report)
        with self.storage.locked():
            self.storage.remove_partial_files()
            covered: dict[Plan, list[Task]] = {}
            for plan in plans:
                try:
                    summary.computing_seconds[plan.study.name] += self.prepare(plan)
                    covered[plan] = plan.tasks(chosen, assets, targets)
                except Exception as error:
                    summary.failed[plan.study.name] = as_failure(error, build)
            tasks = [task for tasks in covered.values() for task in tasks]
            if due := tasks if force else list(Freshness(self.storage, render).stale(tasks)):
                for task in due:  # Read now, so that an edit during the build is not taken for what ran.
                    code_version(task.recipe.function, task.recipe.declared_at)
                runner(Work(self, build, list(covered), due, force, render, jobs))
            for plan, tasks in covered.items():
                summary.add(plan, tasks, chosen, build, render)
            self.publish(list(covered))
            for study in {task.study for task in summary.built}:
                record_run(self.storage, study, summary.built, time.perf_counter() - start, jobs)
        summary.seconds = time.perf_counter() - start
        return summary

    def prepare(self, plan: Plan) -> float:
        """Write the demo's inputs if the plan needs them, under the storage lock. Returns the seconds taken."""
        if plan.origin != "demo" or demo_is_current(plan.study, self.storage):
            return 0.0
        start = time.perf_counter()
        use_caches_in(self.storage)
        write_demo(plan.study, self.storage)
        return time.perf_counter() - start

    def publish(self, plans: Sequence[Plan]) -> None:
        publish(self.storage, plans, study_folders(self.own_studies))

    def manifest(self, study: str) -> Manifest:
        """What the last build left of a study."""
        self.storage.check_format()
        if manifest := read_manifest(self.storage, self.study_names(study)[0]):
            return manifest
        raise UserError(
            f"{self.storage.root} holds no results of {study}. Run `econ-assets build {study}` first."
        )

    def cells(self, study: str, scenario: str = BASELINE) -> pl.DataFrame:
        """Every number that a scenario's exhibits report."""
        manifest = self.manifest(study)
        if scenario not in (known := [entry.name for entry in manifest.scenarios]):
            raise UserError(f"No scenario {scenario!r} of {study} is stored. {suggest(scenario, known)}")
        return manifest.cells(self.storage, scenario)

    def table(self, study: str, asset: str, partition: Any = None) -> pl.DataFrame:
        """A stored partition: by default the baseline, or the only one."""
        manifest = self.manifest(study)
        stored = {entry.partition: entry for entry in manifest.stored if entry.asset == asset}
        if not stored:
            names = sorted({entry.asset for entry in manifest.stored})
            raise UserError(f"No table {asset!r} of {study} is stored. {suggest(asset, names)}")
        key = (
            str(partition) if partition is not None else next(iter(stored)) if len(stored) == 1 else BASELINE
        )
        if key not in stored:
            raise UserError(f"{study}.{asset} has no stored partition {key!r}. {suggest(key, stored)}")
        return manifest.read(self.storage, stored[key])

    def sql(self, query: str) -> pl.DataFrame:
        """A query on the views."""
        return query_views(self.storage, query)

    def verify(self, studies: Sequence[str] | str | None = None) -> pl.DataFrame:
        """Each published number beside ours, with a verdict."""
        self.storage.check_format()
        return pl.concat(
            scorecard(self.study(name), read_manifest(self.storage, name), self.storage).select(
                pl.lit(name).alias("study"), pl.all()
            )
            for name in self.study_names(studies)
        )


def _place(given: PathLike | None, variable: str, default: str) -> Path:
    return Path(given or os.environ.get(variable) or default).expanduser().resolve()
