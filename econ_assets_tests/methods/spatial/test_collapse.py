import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from econ_assets.errors import UserError
from econ_assets.methods.spatial.collapse import (
    collapse,
    collapse_with_coverage,
    impute_population,
    match_units,
    unreliable_areas,
)

COUNT = st.none() | st.integers(0, 10**9)
ROWS = st.lists(st.tuples(st.none() | st.integers(0, 8), COUNT, COUNT), max_size=30)


def frame_of(rows):
    return pl.DataFrame(rows, schema=dict.fromkeys(["unit", "jobs", "people"], pl.Int32), orient="row")


@given(ROWS)
def test_collapsing_conserves_totals_in_one_step_or_two(rows):
    places = frame_of(rows).with_columns(area=pl.col("unit") // 3)
    units = collapse(places, ["area", "unit"], counts=["jobs"])
    assert units["jobs"].sum() == sum(jobs or 0 for _, jobs, _ in rows)
    assert collapse(units, "area", counts=["jobs"]).equals(collapse(places, "area", counts=["jobs"]))


@given(ROWS)
def test_without_gaps_the_coverage_rule_conserves_totals_too(rows):
    places = frame_of(rows).drop_nulls("jobs")
    areas = collapse_with_coverage(places, "unit", population="people", counts=["jobs"], max_missing_share=0)
    assert areas["jobs"].to_list() == collapse(places, "unit", counts=["jobs"])["jobs"].to_list()


def test_a_count_is_missing_only_if_all_its_parts_are():
    places = pl.DataFrame({"unit": [1, 1, 2, 2], "jobs": [5, float("nan"), None, None]}, strict=False)
    assert collapse(places, "unit", counts=["jobs"])["jobs"].to_list() == [5, None]


def test_means_weigh_only_the_rows_that_have_a_value():
    places = frame_of([(1, 10, 1), (1, 20, 3), (1, None, 100), (1, 99, None), (2, 5, 0)])
    assert collapse(places, "unit", means=["jobs"], weight="people")["jobs"].to_list() == [17.5, None]
    assert collapse(places, "unit", means=["jobs"])["jobs"].to_list() == [43, 5]


def test_each_field_is_scaled_up_and_tested_on_its_own():
    units = pl.DataFrame(
        {
            "area": "a",
            "people": [50, 24, 25, 1],
            "jobs": [10, 5, None, 0],
            "schools": [1, 1, None, None],
            "rate": [0.2, 0.4, None, 1.0],
        }
    )
    area = collapse_with_coverage(
        units, "area", population="people", counts=["jobs", "schools"], means=["rate"]
    )
    assert area.drop("area").row(0, named=True) == approx(
        {
            "jobs": 20,
            "jobs_coverage": 0.75,
            "schools": None,
            "schools_coverage": 0.74,
            "rate": (10 + 9.6 + 1) / 75,
            "rate_coverage": 0.75,
        }
    )


def test_each_field_can_have_its_own_reference_population():
    units = pl.DataFrame({"area": 1, "p1": [9, 1], "p2": [8, 2], "x": [72, None], "y": [72, None]})
    area = collapse_with_coverage(units, "area", population={"x": "p1", "y": "p2"}, counts=["x", "y"])
    assert area.select("x", "y").row(0) == approx((80, 90))


def test_population_is_imputed_backwards_from_the_areas_growth():
    units = pl.DataFrame(
        {
            "area": ["a", "a", "b", None, None],
            "p11": [100, 50, 70, 10, 10],
            "p01": [80, None, None, 5, None],
            "p91": [40, None, None, None, None],
        }
    )
    filled = impute_population(units, "area", ["p11", "p01", "p91"])
    assert filled["p01"].to_list() == [80, 40, None, 5, None]
    assert filled["p91"].to_list() == [40, 20, None, None, None]


def test_areas_that_cut_a_town_or_share_many_people_are_unreliable():
    rows = [("a", "t", 1, True), ("b", "t", 1, True), ("a", "u", 99, False), ("c", "v", 25, False)]
    rows += [("d", "v", 25, False), ("c", "w", 75, False), ("d", "x", 74, False), ("e", "y", 9, True)]
    frame = pl.DataFrame(rows, schema=["area", "unit", "people", "town"], orient="row")
    assert unreliable_areas(frame, "area", unit="unit", population="people", is_town="town").rows() == [
        ("a", "holds part of a town"),
        ("b", "holds part of a town"),
        ("d", "too many people cannot be placed"),
    ]


def test_matching_keeps_every_row_and_says_why_it_failed():
    key = pl.DataFrame({"code": ["007", "000", "8", "8", "10"], "unit": ["a", "z", "b", "c", "d"]})
    table = pl.DataFrame({"code": [7.0, 8.0, None, 1.0, 7.0, 0.0]})
    assert match_units(table, key, ["code"]).drop("code").rows() == [
        ("a", None),
        (None, "fits several units"),
        (None, "empty code"),
        (None, "not in the key"),
        ("a", None),
        ("z", None),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"counts": ["job"]}, "no column 'job' in the table. Did you mean 'jobs'"),
        ({"counts": ["name"]}, "'name' holds String, not numbers"),
        ({"means": ["jobs"]}, "'jobs' is listed twice"),
        ({"population": "change"}, "'change' is negative in row 1"),
        ({"population": {}}, "no reference column for 'jobs'"),
        ({"max_missing_share": 25}, "share from 0 to 1"),
    ],
)
def test_bad_input_is_explained(arguments, message):
    units = frame_of([(1, 2, 3)]).with_columns(name=pl.lit("x"), change=-1)
    with pytest.raises(UserError, match=message):
        collapse_with_coverage(units, "unit", **{"population": "people", "counts": ["jobs"]} | arguments)
