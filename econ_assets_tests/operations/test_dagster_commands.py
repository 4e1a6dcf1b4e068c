"""Dagster's own command line and its real daemon, on the toy study."""

import shutil

import dagster as dg
import pytest

from econ_assets.graph.orchestration.instance import dagster_home
from econ_assets_tests.workplace import wait_for

pytestmark = pytest.mark.operations

DEFINITIONS = ("-m", "econ_assets.definitions")


def finished(instance, tag):
    runs = instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.SUCCESS]))
    return [run for run in runs if tag in run.tags]


def materialized(instance, run):
    events = instance.all_logs(run.run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION)
    return {
        (m.asset_key.path[-1], m.partition): m.metadata for m in (e.asset_materialization for e in events)
    }


def test_stock_materialize_gives_the_cells_of_build(place):
    place.built()
    cells = place.cells()
    shutil.rmtree(place.storage)
    command = ("asset", "materialize", *DEFINITIONS, "--select")
    place.run(*command, "toy/exhibit/table1", "--partition-range", "baseline...taxed", module="dagster")
    assert place.cells() == [cell for cell in cells if cell[2] == "table1"]
    place.run(*command, "toy/report", module="dagster")
    assert place.cells() == cells
    assert place.built() == set()


def test_the_schedule_rebuilds_what_is_stale_and_tells_what_moved(place):
    place.configure("[refresh]\ncron = '* * * * *'\nstudies = ['toy']\nwatch = false")
    place.built()
    place.edit(place.data / "towns.csv", "Bra,2", "Bra,4")
    home = dagster_home(place.project)
    with (
        dg.DagsterInstance.from_config(str(home)) as instance,
        place.started("run", *DEFINITIONS, module="dagster._daemon", DAGSTER_HOME=home) as daemon,
    ):
        run = wait_for(lambda: finished(instance, "dagster/schedule_name"), daemon)[-1]
        made = materialized(instance, run)
    assert {asset for asset, _ in made} == {"sized", "table2", "report"}
    assert made["table2", "baseline"]["why"].value == "file towns.csv changed"
    assert "| 154 | 198 |" in made["table2", "baseline"]["moved"].value


def test_the_sensor_builds_the_descendants_of_a_new_file_and_a_new_scenario(place):
    settings = "[refresh]\nstudies = ['toy']\nsettle_seconds = 2\n"
    place.configure(settings)
    towns = (place.data / "towns.csv").rename(place.root / "towns.csv")
    place.built()
    home = dagster_home(place.project)
    with (
        dg.DagsterInstance.from_config(str(home)) as instance,
        place.started("run", *DEFINITIONS, module="dagster._daemon", DAGSTER_HOME=home) as daemon,
    ):
        wait_for(lambda: "Nothing has changed" in daemon.log.read_text(), daemon)
        towns.rename(place.data / "towns.csv")
        [first] = wait_for(lambda: finished(instance, "dagster/sensor_name"), daemon)
        assert {asset for asset, _ in materialized(instance, first)} == {"sized", "table2", "report"}
        place.configure(settings + "[toy.scenarios.dear]\ntax = 1")
        [second] = wait_for(lambda: finished(instance, "dagster/sensor_name")[:-1], daemon)
        assert {partition for _, partition in materialized(instance, second)} == {"dear", None}
    assert place.mean("dear") == 40
    assert place.built() == set()
