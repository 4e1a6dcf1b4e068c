"""Exact derivatives of an equilibrium with respect to all that is given, by the implicit function theorem."""

import jax
import jax.numpy as jnp
import numpy as np

from econ_assets.methods.solvers.block_arrow import Arrow
from econ_assets.methods.solvers.newton import implicit
from econ_assets.studies.land_use.model.conditions import EQUILIBRIUM, Case, regions
from econ_assets.studies.land_use.model.region import Array, accounts

OUTCOMES = ("rural_employment_share", "urban_over_rural_area", "housing_share", "farmland")


def outcomes_and_gradients(root: Arrow, case: Case, region: int = 0) -> tuple[np.ndarray, Case]:
    """The `OUTCOMES` at one date, and a case whose every entry holds their derivatives along a first axis.

    "farmland" is that of `region`. Estimation and the d0-d1 experiment share this one compiled program.
    """
    gradients, outcomes = jax.device_get(_differentiated(case, root, region))
    return outcomes, gradients


def _outcomes(case: Case, root: Arrow, region: int) -> tuple[Array, Array]:
    unknowns = implicit(EQUILIBRIUM, root, case)
    farm, city = regions(unknowns, case.parameters)
    total = accounts(case.parameters, jnp.exp(unknowns.shared[1]), farm, city)
    outcomes = jnp.stack(
        [
            total.L_r.sum() / case.L,
            (np.pi * city.phi**2).sum() / (total.S_r + total.S_h).sum(),
            total.C_h.sum() / (total.C_h + total.C_u + total.C_r).sum(),
            total.S_r[region],
        ]
    )
    return outcomes, outcomes


_differentiated = jax.jit(jax.jacrev(_outcomes, has_aux=True))
