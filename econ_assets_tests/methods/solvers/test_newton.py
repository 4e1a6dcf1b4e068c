"""Newton's method, its statuses and its implicit derivatives, on problems with known roots."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from econ_assets.methods.solvers.continuation import follow
from econ_assets.methods.solvers.dense import Dense
from econ_assets.methods.solvers.newton import Status, implicit, newton

SQUARE = Dense(lambda x, c: x**2 - c)
LOGARITHM = Dense(lambda x, c: jnp.log(x) - c)
# Undefined a little way to the left of its root, which is c + 1.
LEDGE = Dense(lambda x, c: jnp.log(x - c))


def test_the_line_search_tames_a_step_that_would_diverge():
    # Full steps on arctan diverge from further than 1.4.
    solution = newton(Dense(lambda x, c: jnp.arctan(x - c)), np.array([20.0]), 3.0)
    assert solution.status == Status.CONVERGED
    assert solution.value == pytest.approx([3.0], abs=1e-10)


def test_a_step_into_nan_is_shortened():
    solution = newton(LOGARITHM, np.array([50.0]), -1.0)
    assert solution.status == Status.CONVERGED
    assert solution.value == pytest.approx([np.exp(-1)], rel=1e-9)


@pytest.mark.parametrize(
    ("system", "guess", "c", "most", "status"),
    [
        (LOGARITHM, -1.0, 0.0, 50, Status.NOT_FINITE),
        (SQUARE, 0.7, -1.0, 500, Status.STALLED),
        (SQUARE, 0.0, 2.0, 50, Status.STALLED),
        (SQUARE, 1e6, 2.0, 5, Status.TOO_MANY_STEPS),
    ],
    ids=["undefined", "no root", "singular", "far"],
)
def test_a_failure_says_what_kind_it_is(system, guess, c, most, status):
    solution = newton(system, np.array([guess]), c, most_evaluations=most)
    assert solution.status == status
    assert solution.error > 1e-10
    assert np.isfinite(solution.value).all()


def test_unknowns_may_be_any_tree():
    system = Dense(lambda u, c: {"x": u["x"] + u["y"].sum() - c, "y": u["y"] - u["x"] ** 3})
    root = newton(system, {"x": np.array(0.0), "y": np.zeros(2)}, 18.0).value
    assert root["x"] == pytest.approx(2)
    assert root["y"] == pytest.approx([8, 8])


def test_derivatives_of_a_root_are_those_of_its_closed_form():
    root = newton(SQUARE, np.array([1.0]), 9.0).value

    def square_root(c):
        return implicit(SQUARE, root, c)[0]

    assert jax.jit(jax.jacfwd(square_root))(9.0) == pytest.approx(1 / 6)
    assert jax.jit(jax.grad(square_root))(9.0) == pytest.approx(1 / 6)
    assert jax.jit(jax.hessian(square_root))(9.0) == pytest.approx(-1 / 108)


def test_continuation_reaches_roots_that_newton_alone_cannot():
    assert newton(LEDGE, np.array([1.0]), 5.0).status == Status.NOT_FINITE
    path = follow(LEDGE, np.array([1.0]), 0.0, np.array([5.0, 5.0, -20.0, 7.5]))
    assert path.status == Status.CONVERGED
    assert path.roots[:, 0] == pytest.approx([6, 6, -19, 8.5])
    assert (path.errors <= 1e-10).all()


def test_continuation_stops_where_roots_end_and_keeps_those_before():
    path = follow(SQUARE, np.array([1.0]), 1.0, np.array([4.0, 9.0, -1.0, 16.0]))
    assert path.status != Status.CONVERGED
    assert path.roots[:, 0] == pytest.approx([2, 3])
    assert 0 <= path.last_args < 0.01
    assert path.last_root**2 == pytest.approx([path.last_args], abs=1e-9)


def test_continuation_from_a_hopeless_guess_reaches_nothing():
    path = follow(LEDGE, np.array([-5.0]), 0.0, np.array([1.0]))
    assert path.status == Status.NOT_FINITE
    assert len(path.roots) == 0


@pytest.mark.parametrize("count", [63, 64, 100])
def test_long_paths_lose_no_waypoint(count):
    squares = np.arange(1.0, count + 1)
    assert follow(SQUARE, np.array([1.0]), 1.0, squares).roots[:, 0] == pytest.approx(np.sqrt(squares))


def test_new_values_and_lengths_are_not_compiled_again():
    traces = []
    system = Dense(lambda x, c: traces.append(None) or x**3 - c)
    follow(system, np.array([1.0]), 1.0, np.array([8.0]))
    first = len(traces)
    assert follow(system, np.array([2]), 8, np.array([27, 64])).roots[:, 0] == pytest.approx([3, 4])
    assert len(traces) == first
