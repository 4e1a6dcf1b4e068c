"""Finds the two urban elasticities at which the model reaches a sample's urbanization and slum share."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl
from jax import Array

from econ_assets.methods.solvers.simplex import nelder_mead
from econ_assets.studies.urban_mortality.experiments import NO_FINITE_SOLUTION, NO_SOLUTION, SOLVED, Problem
from econ_assets.studies.urban_mortality.model import as_batch, at_period
from econ_assets.studies.urban_mortality.parameters import Parameters

_START = (0.5, 0.5)
_ROOT_TOLERANCE = 1e-12
_NEWTON_STEPS = 60
_LARGEST_LOG_STEP = 0.5
# Beyond this an elasticity has no effect that a table could show, and the search stops in rounding noise.
_UNBOUNDED = 1e6


def calibrate(problems: Sequence[Problem], period: int, solver: str) -> pl.DataFrame:
    """A row per problem: the elasticities, the residuals at them, and a status.

    The simplex gives the authors' digits but reports success even where nothing fits. So Newton's method, in
    log elasticities, says whether a root exists. Without one, the elasticities are the limit that the search
    runs off to, or else missing.
    """
    batch = as_batch([(problem.parameters, problem.targets) for problem in problems])
    solution = jax.tree.map(lambda values: np.asarray(values)[: len(problems)], _solve(*batch, period))
    searched, searched_residuals, iterations, root, root_residuals = solution
    solved = np.abs(root_residuals).max(axis=1) < _ROOT_TOLERANCE
    # The simplex can also stall far from a root that exists.
    takes_root = solved & ((solver == "newton") | ~np.isclose(searched, root, rtol=0.01).all(axis=1))
    eps = np.where(takes_root[:, None], root, searched)
    residuals = np.where(takes_root[:, None], root_residuals, searched_residuals)
    unbounded = ~solved & (eps > 0).all(axis=1) & (eps > _UNBOUNDED).any(axis=1)
    eps = np.where(
        solved[:, None], eps, np.where(unbounded[:, None], np.where(eps > _UNBOUNDED, np.inf, eps), np.nan)
    )
    results = {
        "eps_formal": eps[:, 0],
        "eps_informal": eps[:, 1],
        "status": np.select([solved, unbounded], [SOLVED, NO_FINITE_SOLUTION], NO_SOLUTION),
        "residual_urb": residuals[:, 0],
        "residual_informal": residuals[:, 1],
        "simplex_iterations": iterations,
    }
    named = [(p.table, p.row, p.label, p.count, *p.targets) for p in problems]
    names = ["table", "row", "label", "count", "target_urb", "target_informal"]
    return pl.DataFrame(named, names, orient="row").hstack(pl.DataFrame(results, nan_to_null=True))


@partial(jax.jit, static_argnames="period")
def _solve(batch: Parameters, targets: Any, period: int) -> tuple[Array, ...]:
    def solve_one(p: Parameters, target: tuple[Array, Array]) -> tuple[Array, ...]:
        def residuals(eps: Any) -> Array:
            reached = at_period(p._replace(eps_formal=eps[0], eps_informal=eps[1]), period)
            return jnp.stack([reached.urbanization - target[0], reached.informal_share - target[1]])

        search = nelder_mead(lambda eps: jnp.sum(residuals(eps) ** 2), jnp.array(_START))
        plausible = jnp.all((search.x > 0) & (search.x < _UNBOUNDED))
        root, at_root = _newton(residuals, jnp.where(plausible, search.x, jnp.array(_START)))
        return search.x, residuals(search.x), search.iterations, root, at_root

    return jax.vmap(solve_one)(batch, targets)


def _newton(residuals: Any, start: Array) -> tuple[Array, Array]:
    """The last point that was evaluated, and its residuals."""
    linearised = jax.jacfwd(lambda log_eps: (residuals(jnp.exp(log_eps)),) * 2, has_aux=True)

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        _, _, log_eps, count = state
        ((a, b), (c, d)), gap = linearised(log_eps)
        move = jnp.stack([b * gap[1] - d * gap[0], c * gap[0] - a * gap[1]]) / (a * d - b * c)
        return (
            log_eps,
            gap,
            log_eps + move * jnp.minimum(1, _LARGEST_LOG_STEP / jnp.abs(move).max()),
            count + 1,
        )

    log_eps, gap, *_ = jax.lax.while_loop(
        lambda state: (jnp.abs(state[1]).max() >= _ROOT_TOLERANCE) & (state[3] < _NEWTON_STEPS),
        step,
        (jnp.log(start), jnp.ones(2), jnp.log(start), jnp.asarray(0)),
    )
    return jnp.exp(log_eps), gap
