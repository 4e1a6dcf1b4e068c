"""The estimator against finite differences, a planted truth and a general-purpose minimiser."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from econ_assets.errors import UserError
from econ_assets.studies.land_use.demo.model_inputs import PLANTED, STORED
from econ_assets.studies.land_use.model.estimation import Problem, estimate, loss_profiles, sensitivity
from econ_assets.studies.land_use.model.moments import (
    BOUNDS,
    MOMENTS,
    best_estimates,
    binding_bound,
    loss,
    model_moments,
)
from econ_assets.studies.land_use.model.outcomes import national_series, regional_outcomes
from econ_assets.studies.land_use.model.parameters import NAMES
from econ_assets.studies.land_use.model.solving import invert

TRUTH = STORED.changed(PLANTED)


def moments_at(parameters, inputs):
    """By the NumPy route of the exhibits, which the estimator does not use."""
    return model_moments(national_series(regional_outcomes(invert(parameters, inputs))))


@pytest.fixture(scope="module")
def problem(inputs):
    return Problem(inputs, moments_at(TRUTH, inputs))


@pytest.mark.parametrize("name", NAMES)
def test_gradients_agree_with_finite_differences(problem, inputs, name):
    # Away from Cobb-Douglas and from zero, so that every term has a slope.
    at = TRUTH.changed({"omega": 1.2, "lambda": 0.02, "mu": 0.02, "d_0": 0.02, "d_1": 0.2})
    up, down = (moments_at(at.changed({name: at.named()[name] + h}), inputs) for h in (1e-5, -1e-5))
    assert problem.fit_at(at).slopes([name])[:, 0] == pytest.approx((up - down) / 2e-5, rel=1e-4, abs=2e-6)


@pytest.mark.parametrize("name", ["omega", "sigma"])
def test_gradients_hold_at_exactly_cobb_douglas(problem, inputs, name):
    up, down = (moments_at(STORED.changed({name: 1 + h}), inputs) for h in (1e-4, -1e-4))
    assert problem.fit_at(STORED).slopes([name])[:, 0] == pytest.approx(
        (up - down) / 2e-4, rel=1e-4, abs=2e-6
    )


def test_every_start_recovers_the_planted_parameters(problem):
    starts = estimate(problem, STORED, starts=3)
    assert starts["converged"].all()
    assert starts["initial_loss"].min() > 1e-4
    for name, value in PLANTED.items():
        assert starts[name].to_numpy() == pytest.approx(value, rel=1e-5)


def test_a_truth_outside_the_box_makes_a_bound_bind(inputs):
    problem = Problem(inputs, moments_at(TRUTH.changed({"a": 1.9}), inputs), free=("a", "gamma"))
    best = best_estimates(estimate(problem, TRUTH, starts=1))
    assert {name: binding_bound(name, value) for name, value in best.items()}["a"] == "upper"
    assert best["a"] == BOUNDS["a"][1]


def test_sensitivity_predicts_what_a_changed_moment_does_to_the_estimates(problem):
    moment, change = "housing_share_1900", 1e-5
    moved = replace(problem, data=problem.data + change * (np.array(list(MOMENTS)) == moment))
    found = moved.minimise(moved.fit_at(TRUTH))[0].parameters.named()
    slopes = sensitivity(problem, TRUTH).filter(moment=moment)
    for name, slope in slopes.select("parameter", "sensitivity").rows():
        assert (found[name] - PLANTED[name]) / change == pytest.approx(slope, rel=0.02)


def test_a_parameter_at_its_bound_does_not_respond(problem):
    slopes = sensitivity(problem, TRUTH.changed({"a": BOUNDS["a"][0]}))
    assert (slopes.filter(parameter="a")["sensitivity_within_bounds"] == 0).all()
    assert (slopes.filter(parameter="gamma")["sensitivity_within_bounds"] != 0).all()


def test_a_profile_is_the_least_loss_over_the_other_parameters(problem, inputs):
    profile = loss_profiles(replace(problem, free=("a", "gamma")), TRUTH, points=2).filter(parameter="a")
    assert profile["value"].to_list() == [1.6, PLANTED["a"], 1.73]
    least = minimize_scalar(
        lambda gamma: loss(problem.data, moments_at(TRUTH.changed({"a": 1.73, "gamma": gamma}), inputs)),
        bounds=BOUNDS["gamma"],
        options={"xatol": 1e-7},
    )
    assert profile["loss"][1:].to_list() == pytest.approx([0, least.fun], rel=1e-3, abs=1e-15)


def test_estimation_with_no_solvable_start_says_why(problem):
    with pytest.raises(UserError, match=r"None of the 2 starts.*farmland must be positive"):
        estimate(problem, STORED.changed({"xi_w": 0}), starts=2)
