"""Solve a sequence of problems, each from the root of the one before.

When Newton's method fails, the problem is moved back towards the last one solved, and approached in shorter
strides along the straight line between their arguments.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from econ_assets.methods.solvers.newton import Status, System, Tree, choose, newton

_SHORTEST_STRIDE = 2.0**-14
_MOST_EVALUATIONS = 25
_PADDED_LENGTH = 64


class Continuation(NamedTuple):
    """The roots of the waypoints that were reached, stacked, in NumPy arrays."""

    roots: Tree
    errors: np.ndarray  # the largest absolute residual at each root
    status: Status  # of the last attempt: CONVERGED if and only if all waypoints were reached
    last_root: Tree  # where the path stopped, which after a failure lies between two waypoints
    last_args: Tree
    evaluations: int


class _Progress(NamedTuple):
    roots: Tree
    errors: jax.Array
    root: Tree
    position: jax.Array  # 2.25 is a quarter of the way from the second waypoint to the third
    stride: jax.Array
    status: jax.Array
    evaluations: jax.Array


def follow(
    system: System, guess: Tree, origin: Tree, waypoints: Tree, tolerance: float = 1e-10
) -> Continuation:
    """The root at each of `waypoints`: arguments like `origin`, stacked along a first axis.

    `guess` is at or near a root for the arguments `origin`. The path stops at the first waypoint out of
    reach. Sequences of up to 63 waypoints share one compiled program.
    """
    count = len(jax.tree.leaves(waypoints)[0])
    rows = np.minimum(np.arange(_PADDED_LENGTH * (count // _PADDED_LENGTH + 1)), count)
    stops = jax.tree.map(
        lambda first, rest: np.concatenate([[first], rest], dtype=float)[rows], origin, waypoints
    )
    guess = jax.tree.map(lambda x: np.asarray(x, float), guess)
    end = jax.device_get(_follow(system, guess, stops, count, tolerance))
    reached, fraction = int(end.position), end.position % 1
    following = min(reached + 1, count)
    return Continuation(
        roots=jax.tree.map(lambda x: x[1 : reached + 1], end.roots),
        errors=end.errors[1 : reached + 1],
        status=Status(int(end.status)),
        last_root=end.root,
        last_args=jax.tree.map(lambda x: (1 - fraction) * x[reached] + fraction * x[following], stops),
        evaluations=int(end.evaluations),
    )


@partial(jax.jit, static_argnums=0)
def _follow(system: System, guess: Tree, stops: Tree, count: int, tolerance: float) -> _Progress:
    def unfinished(progress: _Progress) -> jax.Array:
        return (progress.position.astype(int) < count) & (progress.stride >= _SHORTEST_STRIDE)

    def attempt(progress: _Progress) -> _Progress:
        behind, covered = progress.position.astype(int), progress.position % 1
        stride = jnp.minimum(progress.stride, 1 - covered)
        position, fraction = progress.position + stride, covered + stride
        args = jax.tree.map(lambda x: (1 - fraction) * x[behind] + fraction * x[behind + 1], stops)
        solution = newton(system, progress.root, args, tolerance, _MOST_EVALUATIONS)
        solved = solution.status == int(Status.CONVERGED)
        longer = jnp.where(fraction == 1, 1.0, 2 * stride)
        # The slot of the next waypoint is overwritten until that waypoint is reached.
        return _Progress(
            roots=jax.tree.map(lambda slots, x: slots.at[behind + 1].set(x), progress.roots, solution.value),
            errors=progress.errors.at[behind + 1].set(solution.error),
            root=choose(solved, solution.value, progress.root),
            position=jnp.where(solved, position, progress.position),
            stride=jnp.where(solved, longer, stride / 2),
            status=solution.status,
            evaluations=progress.evaluations + solution.evaluations,
        )

    slots = len(jax.tree.leaves(stops)[0])
    roots = jax.tree.map(lambda x: jnp.zeros((slots, *x.shape)), guess)
    zero = jnp.zeros((), int)
    start = _Progress(roots, jnp.zeros(slots), guess, jnp.zeros(()), jnp.ones(()), zero, zero)
    return jax.lax.while_loop(unfinished, attempt, start)
