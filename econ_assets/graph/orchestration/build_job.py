"""Runs a build's stale tasks as one Dagster job, so that they appear in the UI's history."""

from collections.abc import Callable, Iterator
from typing import Any

import dagster as dg

from econ_assets.graph.builder import Outcome
from econ_assets.graph.orchestration.events import evaluations, log_outcome
from econ_assets.graph.orchestration.instance import dagster_home
from econ_assets.graph.orchestration.study_assets import report_materialization
from econ_assets.graph.project import Work

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def run_as_job(work: Work, on_outcome: Callable[[Outcome], Any]) -> None:
    storage = work.project.storage

    @dg.op(out={})
    def build_stale_assets(context: dg.OpExecutionContext) -> Iterator[Any]:
        failed = []

        def report(outcome: Outcome) -> None:
            on_outcome(outcome)
            if outcome.status != "fresh":
                log_outcome(context, storage, outcome)
            if outcome.failure:
                failed.append(outcome.task)

        work.run_here(report)
        for plan in work.plans:
            if any(task.study == plan.study.name for task in work.tasks):
                if all(task.study != plan.study.name for task in failed):
                    yield report_materialization(work.project, plan.study.name, plan.origin)
                yield from evaluations(plan)
        if failed:
            raise dg.Failure(f"Failed: {', '.join(task.label for task in failed)}", allow_retries=False)

    @dg.job(description="What `econ-assets build` found stale.")
    def build() -> None:
        build_stale_assets()

    with dg.DagsterInstance.from_config(str(dagster_home(work.project))) as instance:
        build.execute_in_process(_QUIET, instance=instance, raise_on_error=False)
