import numpy as np
import polars as pl
import pytest

from econ_assets.errors import UserError
from econ_assets.methods.smoothing import binned_scatter, default_bandwidth, kernel_density


@pytest.mark.parametrize("seed", range(3))
def test_density_equals_the_sum_over_all_pairs(seed):
    rng = np.random.default_rng(seed)
    x, w = 1e6 + rng.lognormal(size=200), rng.uniform(0.1, 3, 200)
    grid, density = kernel_density(np.r_[x, np.nan, 5], np.r_[w, 1, 0], points=50, bandwidth=0.3)
    z = (grid[:, None] - x) / 0.3
    expected = np.where(z**2 < 5, 0.75 * (1 - z**2 / 5) / 5**0.5, 0) @ w / (0.3 * w.sum())
    assert density == pytest.approx(expected)
    assert (grid[0], grid[-1]) == pytest.approx((x.min() - 0.3, x.max() + 0.3), abs=1e-9)


def test_kernel_has_unit_mass_and_variance():
    grid, density = kernel_density([0.0], at=np.linspace(-3, 3, 2001), bandwidth=1)
    assert np.trapezoid(density, grid) == pytest.approx(1, abs=1e-5)
    assert np.trapezoid(density * grid**2, grid) == pytest.approx(1, abs=1e-4)


def test_bandwidth_takes_the_smaller_spread():
    assert default_bandwidth([1, 2, 3, 4, 5, 6, 7, 100]) == pytest.approx(0.9 * (6.5 - 2.5) / 1.349 * 8**-0.2)
    assert default_bandwidth([0, 0, 1, 1]) == pytest.approx(0.9 * (1 / 3) ** 0.5 * 4**-0.2)
    assert default_bandwidth([0] * 8 + [3]) == pytest.approx(0.9 * 9**-0.2)


@pytest.mark.parametrize("values", [[], [2.0], [0.1, 0.1, 0.1], pl.Series([None], dtype=pl.Float64)])
def test_no_spread_gives_no_density(values):
    assert len(kernel_density(values).x) == 0
    assert np.isnan(kernel_density(values, at=[1, 2]).density).all()


def test_bins_hold_equal_counts_and_their_means():
    frame = pl.DataFrame({"a": [*range(100), None], "b": [*(np.arange(100.0) ** 2), 1.0]})
    bins = binned_scatter(frame, "a", "b")
    assert bins["n"].to_list() == [5] * 20
    assert bins["x"].to_list() == list(range(2, 100, 5))
    assert bins["y"].to_list() == pytest.approx([x**2 + 2 for x in range(2, 100, 5)])


def test_line_is_that_of_the_regression_with_dummies():
    rng = np.random.default_rng(1)
    district, z, w = rng.integers(0, 9, 400), rng.normal(size=400), rng.uniform(1, 4, 400)
    x = district + z + rng.normal(size=400)
    y = 0.5 * x - 2 * district + z + rng.normal(size=400)
    frame = pl.DataFrame({"x": x, "y": y, "z": z, "w": w, "district": district, "absorbed": district * 0.1})
    bins = binned_scatter(frame, "x", "y", absorb="district", controls=["z", "absorbed"], weights="w", bins=1)
    design = np.column_stack([x, z, np.eye(9)[district]]) * np.sqrt(w)[:, None]
    assert bins["slope"][0] == pytest.approx(np.linalg.lstsq(design, y * np.sqrt(w))[0][0])
    assert bins.select("x", "y").row(0) == pytest.approx((np.average(x, weights=w), np.average(y, weights=w)))


def test_groups_share_the_pooled_bins():
    frame = pl.DataFrame({"x": [1, 2, 3, 4, 5, 6, 7], "y": [2, 4, 6, 0, 0, 0, 9], "g": [*"bbbaaa", None]})
    bins = binned_scatter(frame, "x", "y", by="g", bins=2)
    assert bins.select("group", "bin", "x", "slope").rows() == [("a", 2, 5, 0), ("b", 1, 2, 2)]
    assert binned_scatter(frame.clear(), "x", "y", by="g", absorb="g").columns == bins.columns


def test_mistakes_are_named():
    with pytest.raises(UserError, match="Did you mean 'wage'"):
        binned_scatter(pl.DataFrame({"wage": [1.0]}), "wages", "wage")
    with pytest.raises(UserError, match="1 weights for 2 values"):
        kernel_density([1, 2], [1])
    with pytest.raises(UserError, match="must be positive"):
        kernel_density([1, 2], bandwidth=0)
