"""The sparse operators, against the formulas of Dias, Rocha and Soares worked piece by piece."""

import math

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from econ_assets.errors import UserError
from econ_assets.methods.spatial.drainage import Drainage
from econ_assets.methods.spatial.drainage_operators import DrainageOperator

CODES = [841, 8410, *range(8411, 8420), 8421, 8422, 8423, 843, 8431, 8452]
PIECES = st.lists(
    st.tuples(st.integers(0, 5), st.sampled_from(CODES), st.none() | st.floats(1, 1e5), st.floats(0, 1.3)),
    min_size=1,
    max_size=30,
)
VALUES = st.lists(st.sampled_from([math.nan, 0.0]) | st.floats(-5, 5), min_size=6, max_size=6)
DIRECTIONS = st.sampled_from(["upstream", "downstream"])


def frame(pieces):
    return pl.DataFrame(pieces, {"unit": int, "basin": int, "area_ha": float, "w": float}, orient="row")


def reached_by_position(pieces, p, direction):
    def position(piece):
        return int(str(piece[1])[3:] or 0)

    sign = 1 if direction == "upstream" else -1
    siblings = [q for q in pieces if str(q[1])[:3] == str(p[1])[:3] and q[0] != p[0]]
    return [q for q in siblings if position(p) and sign * (position(q) - position(p)) > 0]


def area_weighted(reached, x):
    area = sum(q[2] or 0 for q in reached)
    return sum((q[2] or 0) * x[q[0]] for q in reached if not math.isnan(x[q[0]])) / area if area else 0


def plain(reached, x):
    known = [x[q[0]] for q in reached if not math.isnan(x[q[0]])]
    return sum(known) / len(known) if known else 0


def by_unit(pieces, of_piece):
    return [
        sum(p[3] * of_piece(p) for p in pieces if p[0] == unit) for unit in sorted({p[0] for p in pieces})
    ]


@settings(max_examples=150)
@given(PIECES, VALUES, DIRECTIONS)
def test_the_authors_operators_equal_their_formulas(pieces, x, direction):
    table = frame(pieces)
    operator = DrainageOperator(table, Drainage.by_position(table["basin"], 4), direction, weight="w")
    values = np.array(x)[operator.units]

    def expected(summary):
        return pytest.approx(
            by_unit(pieces, lambda p: summary(reached_by_position(pieces, p, direction))), abs=1e-8
        )

    assert operator.mean(values) == expected(lambda reached: area_weighted(reached, x))
    assert operator.matrix() @ np.nan_to_num(values) == expected(lambda reached: area_weighted(reached, x))
    assert operator.mean(values, by_area=False, skip_missing=True) == expected(
        lambda reached: plain(reached, x)
    )
    assert operator.area() == expected(lambda reached: sum(q[2] or 0 for q in reached))


@settings(max_examples=60)
@given(PIECES, VALUES, DIRECTIONS, st.booleans())
def test_true_drainage_equals_the_formula_too(pieces, x, direction, by_links):
    network = Drainage.by_links(CODES, [0, *CODES[:-1]]) if by_links else Drainage.by_pfafstetter(CODES)
    flows = {pair[:: 1 if direction == "upstream" else -1] for pair in network.pairs().iter_rows()}
    operator = DrainageOperator(frame(pieces), network, direction, weight="w")
    expected = by_unit(
        pieces, lambda p: area_weighted([q for q in pieces if (p[1], q[1]) in flows and q[0] != p[0]], x)
    )
    values = np.array(x)[operator.units]
    assert operator.mean(np.column_stack([values, 2 * values])) == pytest.approx(
        np.outer(expected, [1, 2]), abs=1e-8
    )


def test_default_weights_sum_to_one_and_an_empty_piece_keeps_its_weight():
    pieces = frame([(1, 8411, 30.0, 0), (1, 8419, 10.0, 0), (2, 8415, 7.0, 0)])
    operator = DrainageOperator(pieces, Drainage.by_position(pieces["basin"]))
    assert operator.matrix().toarray() == pytest.approx(np.array([[0, 0.75], [1, 0]]))


def test_a_unit_with_only_its_own_land_upstream_gets_exactly_zero():
    areas = np.random.default_rng(0).uniform(0.1, 1e5, 9)
    pieces = pl.DataFrame({"unit": 1, "basin": range(8411, 8420), "area_ha": areas})
    operator = DrainageOperator(pieces, Drainage.by_position(pieces["basin"]))
    assert operator.area().tolist() == operator.mean(np.array([0.3])).tolist() == [0]


def test_bad_pieces_are_explained():
    pieces, network = frame([(1, 8411, 1.0, 1), (2, 8413, -1.0, 1)]), Drainage.by_position([8411, 8413])
    with pytest.raises(UserError, match="unit 2 has a negative 'area_ha'"):
        DrainageOperator(pieces, network)
    with pytest.raises(UserError, match=r"no column 'area_h'\. Did you mean 'area_ha'"):
        DrainageOperator(pieces, network, area="area_h")
    with pytest.raises(UserError, match="Did you mean 'upstream'"):
        DrainageOperator(pieces, network, "up-stream")
    with pytest.raises(UserError, match="3 rows of values for 1 units"):
        DrainageOperator(pieces.head(1), network).mean(np.zeros(3))
