"""Exact derivatives of an equilibrium with respect to all that is given, by the implicit function theorem."""

import jax
import jax.numpy as jnp
import numpy as np

from econ_assets.methods.solvers.block_arrow import Arrow
from econ_assets.methods.solvers.newton import implicit
from econ_assets.studies.land_use.model.conditions import EQUILIBRIUM, Case, regions
from econ_assets.studies.land_use.model.region import Array, accounts

OUTCOMES = ("rural_employment_share", "urban_over_rural_area", "housing_share", "farmland")


def outcome_and_gradient(name: str, root: Arrow, case: Case, region: int = 0) -> tuple[float, Case]:
    """One of the `OUTCOMES` at one date, and a case whose every entry holds the derivative to that entry.

    "farmland" is that of `region`. Estimation and the d0-d1 experiment share this one compiled program.
    """
    outcome, gradient = jax.device_get(_differentiated(case, root, OUTCOMES.index(name), region))
    return float(outcome), gradient


def _outcome(case: Case, root: Arrow, which: int, region: int) -> Array:
    unknowns = implicit(EQUILIBRIUM, root, case)
    farm, city = regions(unknowns, case.parameters)
    total = accounts(case.parameters, jnp.exp(unknowns.shared[1]), farm, city)
    outcomes = [
        total.L_r.sum() / case.L,
        (np.pi * city.phi**2).sum() / (total.S_r + total.S_h).sum(),
        total.C_h.sum() / (total.C_h + total.C_u + total.C_r).sum(),
        total.S_r[region],
    ]
    return jnp.stack(outcomes)[which]


_differentiated = jax.jit(jax.value_and_grad(_outcome))
