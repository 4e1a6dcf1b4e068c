"""The study's own steps on public substitutes for the authors' files, against values found apart from it."""

import pytest
from pytest import approx

from econ_assets import Project


@pytest.fixture(scope="module")
def cells(reference, tmp_path_factory):
    project = Project(reference / "data", tmp_path_factory.mktemp("storage"), None, demo=False)
    summary = project.build("glyphosate", scenarios=["baseline"], render=False)
    assert summary.ok, summary
    assert set(project.verify("glyphosate")["verdict"]) == {"not computed"}
    return {
        row[:3]: row[3]
        for row in project.cells("glyphosate").select("exhibit", "row", "column", "value").rows()
    }


def test_amcs_mortality_and_soy(cells):
    def moments(name):
        return [cells["public_means", name, moment] for moment in ("mean", "sd", "max")]

    assert cells["public_means", "n_amc", "mean"] == 1137
    assert moments("IMR") == approx([15.63, 14.31, 250], abs=0.005)
    assert moments("r_baby_death_perinatal")[0] == approx(8.80, abs=0.005)
    assert moments("r_baby_death_congenital")[0] == approx(2.96, abs=0.005)
    assert moments("s_areasoy") == approx([0.123, 0.185, 0.968], abs=0.0005)


def test_the_rules_against_a_real_river(cells):
    def counts(digits, *columns):
        return [cells["drainage_rules", str(digits), column] for column in columns]

    columns = "units", "authors", "authors_true", "parity", "parity_true", "true"
    assert counts(6, *columns) == [9, 36, 20, 20, 20, 20]
    assert counts(7, *columns) == [41, 144, 80, 80, 80, 252]
    assert counts(8, *columns) == [97, 252, 140, 140, 140, 1176]
    assert counts(12, "units", "pfafstetter", "pfafstetter_true", "true") == [555, 13662, 13662, 16603]
