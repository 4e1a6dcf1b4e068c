"""The model on the authors' four input files, against the paper and an independent implementation."""

import hashlib
import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from econ_assets import Project
from econ_assets.studies.land_use.model.headline import headline_of
from econ_assets.studies.land_use.model.inputs import Inputs
from econ_assets.studies.land_use.model.moments import best_estimates, binding_bound
from econ_assets.studies.land_use.model.parameters import Parameters
from econ_assets.studies.land_use.model.solving import extend, invert
from econ_assets.studies.land_use.model.values import Valuation
from econ_assets.studies.land_use.sources import SOURCES

STUDY = "land_use"
KEY = ["exhibit", "row", "column"]
FETCHED = {source.file: source.download for source in SOURCES if source.download}


@pytest.fixture(scope="module")
def project(reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    (folder / "data" / STUDY).mkdir(parents=True)
    for name in FETCHED:
        shutil.copy(reference / "data" / STUDY / name, folder / "data" / STUDY)
    project = Project(folder / "data", folder / "storage", demo=False)
    summary = project.build([STUDY], scenarios=["baseline"], render=False)
    assert summary.ok, summary
    return project


def test_fetch_is_pinned_to_the_four_files(reference):
    assert set(FETCHED) == {"params.json", "data-moments.csv", "population.csv", "france_final.csv"}
    for name, download in FETCHED.items():
        assert hashlib.sha256((reference / "data" / STUDY / name).read_bytes()).hexdigest() == download.sha256


def test_every_reproducible_number_matches_and_the_rest_say_why(project, reference):
    targets = pl.read_csv(reference / "studies" / STUDY / "published-model.csv", infer_schema=False)
    scored = targets.select(*KEY, target="value", allowed="tolerance").join(project.verify([STUDY]), on=KEY)
    assert Counter(scored["verdict"]) == {
        "match": 432,
        "given": 120,
        "not computed": 21,
        "known difference": 1,
    }
    gap = (pl.col("ours") - pl.col("target").cast(float)).abs()
    assert scored.filter(gap > pl.col("allowed").cast(float) + 1e-12, verdict="match").is_empty()
    assert (scored.filter(pl.col("verdict") != "match")["note"].fill_null("") != "").all()


def test_paris_is_as_in_the_independent_implementation(project):
    paris = project.table(STUDY, "inversion").filter(pl.col("year").is_in([1840, 2020]), CODGEO="75060")
    expected = [
        [0.794934, 0.166143, 4.689879, 0.071644, 0.275506, 1.060561, 1.153177],
        [0.207531, 0.992462, 28.327504, 0.507538, 0.266469, 17.147542, 27.119500],
    ]
    ours = paris.select("p", "r", "L_u", "phi", "rho_r", "theta_u", "theta_r").to_numpy()
    assert ours == pytest.approx(np.array(expected), abs=5e-7)


def test_a_single_city_is_as_in_the_independent_implementation(project):
    twenty = Inputs.from_frames(project.table(STUDY, "national_inputs"), project.table(STUDY, "city_inputs"))
    # Identical regions are copies of a single city, and need no program of their own.
    same = replace(twenty, shares=0 * twenty.shares + 1 / 20, prices=0 * twenty.prices + 1)
    path = extend(invert(Parameters.from_frame(project.table(STUDY, "parameters")), same), same.L)
    ours = headline_of(path, Valuation())["estimate"].gather([0, 2, 3, 4, 5, 6]).to_list()
    assert ours == pytest.approx([7.0439, 0.8441, 4.8558, 0.8420, 0.10858, 2.87453], abs=5e-5)


def test_the_estimator_beats_the_published_vector_from_every_start(project):
    summary = project.build([STUDY], scenarios=["estimated"], assets=["estimation"], render=False)
    assert summary.ok, summary
    starts = project.table(STUDY, "estimation", "estimated")
    assert project.table(STUDY, "moment_fit")["contribution"].sum() == pytest.approx(0.005168, abs=5e-7)
    assert starts["loss"].max() <= 0.004576
    best = best_estimates(starts)
    assert list(best.values()) == pytest.approx([0.66914, 0.17, 1.6, 0.30139, 0.029, 1.1628], abs=5e-5)
    assert [name for name, value in best.items() if binding_bound(name, value)] == ["sbar", "a", "nu"]
