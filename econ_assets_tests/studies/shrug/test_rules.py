"""The authors' rules for each variable, against cases small enough to work out on paper."""

import math

import numpy as np
import polars as pl
from pytest import approx

from econ_assets.studies.shrug import areas, concentration, constituencies, consumption, targeting
from econ_assets.studies.shrug.cross_section import (
    area_cross_section,
    electrified,
    power_share,
    shrid_cross_section,
)
from econ_assets.studies.shrug.elasticities import elasticities
from econ_assets.studies.shrug.panel import area_panel, shrid_panel
from econ_assets.studies.shrug.rounds import ECONOMIC_CENSUSES, POPULATION_CENSUSES
from econ_assets.studies.shrug.specifications import IN_TEXT
from econ_assets.studies.shrug.variance_shares import variance_shares

JOBS = ["jobs", "manufacturing_jobs", "service_jobs"]
PLACE = dict.fromkeys(["state_id", "district_id", "subdistrict_id"], "01") | {
    "state": 1,
    "district": 1,
    "subdistrict": 1,
    "sector": 2.0,
    "cells": 2.0,
}
SUPPLY = {"winter_hours": 4.0, "summer_hours": 8.0, "connected_households": 5.0, "households": 10.0}


def shrids_of(defaults, **columns):
    size = len(next(iter(columns.values())))
    frame = pl.DataFrame(
        {"shrid": [f"{number:03}" for number in range(size)]} | defaults | columns, strict=False
    )
    return frame.with_columns(pl.col(pl.Int64, pl.Null).cast(pl.Float64))


def cross_section(**columns):
    defaults = (
        PLACE | SUPPLY | dict.fromkeys([*JOBS, "population", "total_light_2012", "rural_consumption"], 100.0)
    )
    return shrid_cross_section(shrids_of(defaults | {"urban_consumption": None}, **columns), 2012, 100)


def test_the_floor_keeps_unknown_populations():
    assert cross_section(population=[99, 100, None])["population"].to_list() == [100, None]


def test_light_hours_and_consumption():
    rows = cross_section(cells=[4, 0], winter_hours=[4, None], urban_consumption=[0, None])
    assert rows.select("light", "hours", "consumption").rows() == [(25, 6, 0), (None, 8, 100)]


def test_power_shares_a_little_above_one_become_one():
    towns = pl.DataFrame({"connected_households": [5, 15, 16, -1, 5], "households": [10, 10, 10, 10, 0]})
    assert towns.select(power_share()).to_series().to_list() == [0.5, 1, None, None, None]


def test_who_counts_as_electrified():
    rows = pl.DataFrame(
        {
            "sector": [1, 3, 2, 2, None],
            "power_share": [0, None, None, None, None],
            "hours": [5, 5, 0, None, None],
        }
    )
    assert rows.select(electrified(False)).to_series().to_list() == [False, True, False, None, None]
    assert rows.select(electrified(True)).to_series().to_list() == [True, True, False, None, True]


def test_districts_read_gaps_as_zero_and_keep_the_shrids_without_a_code():
    shrids = cross_section(
        population=[100, 300, None, 100],
        jobs=[7, None, 1000, None],
        rural_consumption=[10, 30, 1000, None],
        cells=[1, 3, 1, 1],
        district_id=["01", "01", "01", None],
    )
    districts = area_cross_section(shrids, "district")
    assert districts.select("district_id", "jobs", "consumption", "light").rows() == [
        ("01", 7, 25, 50),
        (None, 0, None, 100),
    ]


def test_a_shrid_listed_in_two_subdistricts_has_none():
    key = pl.DataFrame(
        {"shrid": ["a", "a", "b"], "state_id": "01", "district_id": "01", "subdistrict_id": ["1", "2", "1"]}
    )
    both = areas.with_subdistricts(areas.one_area_each(key.drop("subdistrict_id")), key)
    assert both.select("district", "subdistrict").rows() == [(1, None), (1, 1)]


def test_a_shrid_that_the_district_key_lacks_is_in_no_area():
    key = pl.DataFrame({"shrid": ["a", "b"], "state_id": "01", "district_id": "01", "subdistrict_id": "1"})
    both = areas.with_subdistricts(key.head(1).drop("subdistrict_id"), key)
    assert both.select("state", "district", "subdistrict").rows() == [(1, 1, 1), (None, None, None)]


def test_the_texts_effects_use_the_villages_that_have_all_six_outcomes():
    """Log jobs are twice log light, but for one village that lacks manufacturing."""
    shrids = cross_section(
        total_light_2012=[2, 4, 6, 8, 10], jobs=[3, 8, 15, 24, 0], manufacturing_jobs=[1, 5, 2, 3, None]
    ).with_columns(log_jobs=pl.col("log_jobs") + pl.Series([1e-6, 0, 0, 0, 0]))
    shrids = shrids.with_columns(
        pl.col("log_population", "log_service_jobs", "log_consumption", "log_hours") + pl.int_range(5)
    )
    found = elasticities(IN_TEXT, {"shrid": shrids}).filter(outcome="log_jobs")
    assert found.select("estimate", "n").row(0) == approx((2, 4), abs=1e-4)


def panel(rural_base_in_2013=True, average_light=False):
    defaults = PLACE | {
        f"{name}_{census}": value for census in POPULATION_CENSUSES for name, value in SUPPLY.items()
    }
    defaults |= {
        f"{name}_{census}": None if census == "ec90" else 9.0 for census in ECONOMIC_CENSUSES for name in JOBS
    }
    defaults |= {f"total_light_{year}": 64.0 for year in (1998, 2000, 2005, 2013)}
    shrids = shrids_of(
        defaults | {"population_pc01": 2**10, "population_pc11": 6**10, "connected_households_pc11": 8},
        population_pc91=[1, 1, 0],
        total_light_1994=[1, 0, 1],
        has_power_pc91=[0, 1, 2],
        has_power_pc01=[2, 1, 0],
        winter_hours_pc11=[2 * math.expm1(x) - 8 for x in (2, 4, 3)],
    )
    return shrid_panel(shrids, average_light=average_light, rural_base_in_2013=rural_base_in_2013)


def test_the_panel_interpolates_between_censuses():
    assert panel()["shrid"].unique().sort().to_list() == ["000", "001"]
    first = panel().head(4)
    assert first["population"].to_list() == approx([1 / 2, 2**7, 2**10 * 3**4, 6**10 * 3**2])
    # Standardised over all three shrids, the first has −1, 1 and −1.
    assert first["rural_power"].to_list() == approx([-1.2, 0.4, 0.2, -1.4])
    assert panel().filter(year=1990)["total_light"].to_list() == [approx(1 / 16), None]
    assert (first["light"][3], panel(average_light=True)["light"][3]) == (64, 32)


def test_urban_power_in_2013_starts_from_the_rural_score_unless_corrected():
    assert panel()["urban_power"].head(4).to_list() == approx([0.5, 0.5, 0.62, -1 + 0.06])
    assert panel(rural_base_in_2013=False)["urban_power"][3] == approx(0.86)


def test_an_area_without_matched_jobs_or_light_enters_with_none():
    assert area_panel(panel(), "district").select("log_jobs", "light").row(0) == approx((0, 1 / 16 / 4))


def test_variance_shares_against_dummies():
    random = np.random.default_rng(0)
    names = [
        "population",
        "jobs",
        "total_light_2013",
        "population_pc01",
        "rural_area_ha",
        "rural_consumption",
        "forest_cover",
    ]
    columns = {name: random.lognormal(5, 1, 300) for name in names} | {"district": np.arange(300) % 7}
    shrids = shrids_of(
        PLACE | {"urban_consumption": 0.0, "urban_area_km2": None, "children": 0.7},
        sector=[2, 2, None] * 100,
        **columns,
    )
    shares = variance_shares(shrids, jobs_per_adult=True).filter(sector="town", level="district")
    values = {
        "consumption": columns["rural_consumption"],
        "employment": columns["jobs"] / (columns["population"] - 1.5),
        "density": columns["population_pc01"] / (columns["rural_area_ha"] / 100),
    }
    for name, value in values.items():
        y = np.minimum(value, np.interp(301 * 0.99, np.arange(1, 301), np.sort(value)))[2::3]
        residual = np.linalg.lstsq(np.eye(7)[columns["district"][2::3]], y)[1][0]
        assert shares.filter(variable=name)["share"].item() == approx(1 - residual / (100 * y.var()))


def test_job_density_that_falls_at_a_known_rate():
    """Place k of 100 has rank k, and log density 8 − 0.02·k. Each district has every other place."""
    jobs = np.expm1(8 - 0.02 * np.arange(100))
    shrids = shrids_of(
        PLACE | {"population": 1000.0}, manufacturing_jobs=jobs, service_jobs=jobs, district=[1, 2] * 50
    )
    left_out = shrids.head(2).with_columns(sector=pl.Series([3.0, 2.0]), population=pl.Series([1000.0, 99.0]))
    ranks = concentration.job_ranks(pl.concat([shrids, left_out]), 100)
    found = concentration.concentration_statistics(ranks, district_effects=True).row(0, named=True)
    expected = {
        "places": 100,
        "mean": jobs.mean(),
        "median": jobs[50],
        "at_rank_20": jobs[20],
        "slope_national": -0.02,
        "slope_within": -0.02,
    }
    assert {name: found[name] for name in expected} == approx(expected)


def test_an_area_is_targeted_only_if_it_ends_in_the_poorest_quarter():
    shrids = shrids_of(
        PLACE, population=[4, 20, 1, 75], poverty_rate=[1, 0.5, 0.4, 0.2], subdistrict=[1, 2, 1, 2]
    )
    bins = targeting.poverty_bins(shrids)
    assert bins.filter(level="village")["bin"].to_list() == [5, 25, 26, 100]
    found = {level: rest for level, *rest in targeting.targeting_statistics(bins).rows()}
    assert found["village"] == approx([100, 1400 / 29.4])
    assert found["subdistrict"] == [None, approx(440 / 29.4)]


def test_a_survey_place_has_the_weighted_median_of_its_households():
    households = pl.DataFrame(
        {
            "hhid": ["a", "b", "c"],
            "stateid": "01",
            "distid": "02",
            "psuid": "3",
            "cototal": [20, 20, 90],
            "wt": [1, 1, 2],
            "urban2011": "0",
        }
    )
    rows = consumption.ihds_consumption(households, pl.DataFrame({"hhid": ["a", "a", "b", "c"]}))
    assert consumption.survey_places(rows, "median").rows() == [("rural", "01-02-3", 55, 4)]
    assert consumption.survey_places(rows, "mean")["consumption"].item() == 52.5


def test_a_household_without_consumption_still_adds_to_its_places_weight():
    ids = pl.DataFrame({"hhid": ["a", "b", "c", "d"]})
    values = {"wt": pl.Series([1, 2, 4, 8]), "spent": pl.Series([10, None, 0, None])}
    place = pl.Series(["1", "1", "1", "2"])
    households = ids.with_columns(
        **values, **dict.fromkeys(["stateid", "distid", "urban", "urban2011"], pl.lit("1"))
    )
    ihds = consumption.ihds_consumption(households.with_columns(cototal="spent", psuid=place), ids)
    assert consumption.survey_places(ihds, "mean").rows() == [("urban", "01-01-1", 2, 7)]
    nss = consumption.nss_consumption(
        households.with_columns(mpce_mrp="spent"),
        ids.with_columns(fsu_serial_no=place),
        ids.with_columns(pc01_state_id=pl.lit("01")),
    )
    assert consumption.survey_places(nss, "median").rows() == [("urban", "1", 120, 3)]


def test_constituencies_scale_each_field_by_its_own_census():
    shrids = shrids_of(
        {"sector_pc11": 2.0},
        constituency=["a", "a", "b"],
        misaligned_share=[0.1, 0.1, 0.3],
        population_pc11=[90, 10, 5],
        population_pc01=[45, None, 5],
        population_pc91=[20, 20, 5],
        jobs_ec05=[9, None, 1],
        total_light_2000=[9, None, 1],
        total_light_2001=[9, None, 1],
    )
    table = constituencies.constituency_table(shrids, 0.25)
    assert table.select("population_pc01", "jobs_ec05", "total_light_2000", "total_light_2001").row(
        0
    ) == approx((50, 10, None, 10))
    assert table["dropped_because"].to_list() == [None, "too many people cannot be placed"]


def test_blanking_twice_nearly_doubles_the_share_lost():
    """A constituency of one shrid has nothing to impute from, so its error is −100% exactly when blanked."""
    shrids = shrids_of(
        dict.fromkeys(["population_pc11", "population_pc01", "true_population"], 1.0),
        constituency=list(range(4000)),
    )
    for passes, share in ((1, 25), (2, 43.75)):
        assert constituencies.imputation_errors(shrids, passes).filter(percent=25).row(0)[1:] == approx(
            (-share, share), abs=2.5
        )
