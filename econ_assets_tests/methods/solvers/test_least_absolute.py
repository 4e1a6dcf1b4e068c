"""Least absolute residuals against medians and planted curves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from econ_assets.methods.solvers.least_absolute import least_absolute


def distances_to(values):
    return lambda x: (x - values, np.ones((len(values), 1)))


@given(st.lists(st.integers(-50, 50), min_size=5, max_size=5))
def test_one_unknown_ends_at_the_median(values):
    fit = least_absolute(distances_to(np.array(values) / 10), np.zeros(1), radius=1)
    assert fit.converged
    assert fit.value[0] == pytest.approx(np.median(values) / 10, abs=1e-8)


def test_an_outlier_does_not_move_a_planted_curve():
    t = np.linspace(0, 2, 15)
    y = 2 * np.exp(-0.7 * t) + 5 * (np.arange(15) == 6)

    def linearise(x):
        curve = np.exp(x[1] * t)
        return x[0] * curve - y, np.column_stack([curve, x[0] * t * curve])

    fit = least_absolute(linearise, np.array([1.0, 0.0]))
    assert fit.converged
    assert fit.value == pytest.approx([2, -0.7])


def test_one_sided_residuals_count_only_when_positive():
    values = np.array([1.0, 5.0, 6.0])
    fit = least_absolute(distances_to(values), np.array([3.0]), one_sided=np.array([False, True, True]))
    assert fit.value == pytest.approx([1])


def test_failure_is_reported():
    assert not least_absolute(distances_to(np.array([np.nan])), np.zeros(1)).converged
    assert not least_absolute(distances_to(np.array([100.0])), np.zeros(1), most_steps=3).converged
