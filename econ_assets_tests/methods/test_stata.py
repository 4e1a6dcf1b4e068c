import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from econ_assets.methods import stata

FRAME = pl.DataFrame({"x": [-1.0, 0.0, 2.0, None, np.nan], "y": [1, None, 0, None, 3]})


def evaluate(expression, frame=FRAME):
    return frame.select(expression).to_series().to_list()


@pytest.mark.parametrize(
    ("compare", "expected"),
    [
        (stata.gt, [0, 0, 1, 1, 1]),
        (stata.ge, [0, 1, 1, 1, 1]),
        (stata.lt, [1, 0, 0, 0, 0]),
        (stata.le, [1, 1, 0, 0, 0]),
        (stata.eq, [0, 1, 0, 0, 0]),
        (stata.ne, [1, 0, 1, 1, 1]),
    ],
)
def test_missing_ranks_above_every_number(compare, expected):
    assert evaluate(compare("x", 0)) == expected


def test_missing_equals_missing_and_is_true():
    assert evaluate(stata.eq("x", "y")) == [False, False, False, True, False]
    assert evaluate(stata.is_true("y")) == [True, True, False, True, True]
    assert evaluate(stata.is_missing("x")) == [False, False, False, True, True]


def test_undefined_arithmetic_is_missing():
    assert evaluate(stata.log("x")) == [None, None, np.log(2), None, None]
    assert evaluate(stata.divide("x", "y")) == [-1, None, None, None, None]


def test_generated_variables_have_32_bits():
    assert evaluate(stata.as_float(0.1)) == [float(np.float32(0.1))]
    assert evaluate(stata.as_float(1e300)) == [None]


def test_sums_read_missing_as_zero():
    assert evaluate(stata.row_total("x", "y")) == [0, 0, 2, 0, 3]
    assert evaluate(stata.row_total("x", "y", missing=True)) == [0, 0, 2, None, 3]
    assert evaluate(stata.total("x")) == [1]
    assert evaluate(stata.total("x"), FRAME[3:]) == [0]
    assert evaluate(stata.total("x", missing=True), FRAME[3:]) == [None]


def test_a_weighted_mean_skips_rows_without_value_or_weight():
    assert evaluate(stata.mean("x", "y")) == [-1]
    assert evaluate(stata.mean("x", "y"), FRAME[1:]) == [None]


def test_a_group_with_an_empty_part_is_missing():
    frame = pl.DataFrame({"a": ["b", "a", "", "a", None, "b"], "b": [1, 2, 1, 1, 1, 1]})
    assert evaluate(stata.group_id("a", "b"), frame) == [3, 2, None, 1, None, 3]
    frame = pl.DataFrame({"a": ["NaN", "a", "a"], "b": [1.0, np.nan, 1.0]})
    assert evaluate(stata.group_id("a", "b"), frame) == [1, None, 2]


@given(st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 4)), min_size=1), st.integers(0, 8))
def test_a_weight_acts_on_percentiles_as_repetition_does(rows, eighths):
    values, counts = np.array(rows).T
    p = 12.5 * eighths
    expected = np.percentile(np.repeat(values, counts), p, method="averaged_inverted_cdf")
    assert stata.percentile(values, p, counts / 10) == expected
    assert stata.percentile([*np.repeat(values, counts), np.nan], p) == expected
    grouped = pl.DataFrame({"x": values, "w": counts / 10, "g": 1}).group_by("g")
    assert grouped.agg(stata.quantile("x", p, "w"))["x"].item() == expected


def test_percentiles_by_hand():
    # 100 × 0.07 is not 7 in floating point.
    assert stata.percentile(np.arange(1, 101), 7) == 7.5
    assert stata.percentile([1, 2, 3, 4], [10, 50, 70, 99], altdef=True).tolist() == [1, 2.5, 3.5, 4]
    assert np.isnan(stata.percentile([np.nan], 50))
    assert evaluate(stata.quantile("y", 50)) == [1]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stata.percentile([1], 101), "between 0 and 100"),
        (lambda: stata.quantile("x", -1), "between 0 and 100"),
        (lambda: stata.percentile([1], 50, [1], altdef=True), "takes no weights"),
        (lambda: stata.summarize([1, 2], [1]), "1 weights for 2 values"),
        (lambda: stata.xtile([1, 2], 0), "one or more"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_value_on_a_cut_point_goes_to_the_lower_group():
    np.testing.assert_array_equal(stata.xtile([0, 0, 0, 1, 2, np.nan], 2), [1, 1, 1, 2, 2, np.nan])


def test_summaries_scale_weights_to_the_row_count():
    assert stata.summarize(pl.Series([1, 3, None])) == stata.Summary(2, 2, np.sqrt(2), 1, 3)
    assert stata.summarize([1, 3, 9], [30, 10, 0]) == stata.Summary(2, 1.5, np.sqrt(1.5), 1, 3)
    assert stata.summarize([]).n == 0
