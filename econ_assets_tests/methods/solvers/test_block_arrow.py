"""Block elimination against the dense Jacobian, and on an exchange economy with a closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.flatten_util import ravel_pytree

from econ_assets.methods.solvers.block_arrow import Arrow, BlockArrow
from econ_assets.methods.solvers.newton import Status, implicit, newton

BLOCKS, OWN, SHARED, TOTALS = 7, 3, 2, 4


def _blocks(own, shared, args):
    A, B, C, _ = args
    residuals = 4 * own + jnp.tanh(jnp.einsum("kij,kj->ki", A, own) + B @ shared)
    return residuals, jnp.sin(jnp.einsum("kij,kj->ki", C, own) + shared.prod())


TANGLED = BlockArrow(_blocks, lambda shared, totals, args: 9 * shared + jnp.tanh(args[3] @ totals))


@jax.jit
def _step_and_jacobian(point, args, right):
    flat, unravel = ravel_pytree(point)
    residuals, solve = TANGLED.linearise(point, args)
    jacobian = jax.jacfwd(lambda x: ravel_pytree(TANGLED.residuals(unravel(x), args))[0])(flat)
    gap = ravel_pytree(residuals)[0] - ravel_pytree(TANGLED.residuals(point, args))[0]
    return ravel_pytree(solve(unravel(right)))[0], jacobian, gap


@given(st.integers(0, 2**32))
def test_elimination_solves_the_dense_linear_system(seed):
    draw = np.random.default_rng(seed).uniform
    shapes = (BLOCKS, OWN, OWN), (BLOCKS, OWN, SHARED), (BLOCKS, TOTALS, OWN), (SHARED, TOTALS)
    args = tuple(draw(-1, 1, shape) for shape in shapes)
    point, right = Arrow(draw(-1, 1, (BLOCKS, OWN)), draw(-1, 1, SHARED)), draw(-1, 1, BLOCKS * OWN + SHARED)
    step, jacobian, gap = jax.device_get(_step_and_jacobian(point, args, right))
    assert step == pytest.approx(np.linalg.solve(jacobian, right), abs=1e-11)
    assert gap == pytest.approx(0, abs=1e-13)


def _households(log_demand, log_price, args):
    """Each spends the share `taste` of one apple and one unit of money on apples."""
    taste, _ = args
    price = jnp.exp(log_price[0])
    return log_demand - jnp.log(taste * (price + 1) / price)[:, None], jnp.exp(log_demand)


EXCHANGE = BlockArrow(_households, lambda _, demand, args: jnp.log(demand / args[1]))


def test_a_market_of_many_households_clears_at_the_known_price_with_its_derivative():
    taste = np.random.default_rng(0).uniform(0.1, 0.9, 5_000)
    supply = float(len(taste))
    solution = newton(EXCHANGE, Arrow(np.zeros((len(taste), 1)), np.array([2.0])), (taste, supply))
    assert solution.status == Status.CONVERGED

    def price(args):
        return jnp.exp(implicit(EXCHANGE, solution.value, args).shared[0])

    ours, (by_taste, by_supply) = jax.jit(jax.value_and_grad(price))((taste, supply))
    total = taste.sum()
    assert ours == pytest.approx(total / (supply - total))
    assert np.asarray(by_taste) == pytest.approx(supply / (supply - total) ** 2)
    assert by_supply == pytest.approx(-total / (supply - total) ** 2)
