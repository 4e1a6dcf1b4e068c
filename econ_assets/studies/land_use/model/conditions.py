"""The conditions of equilibrium at one date, as block-arrow systems in the logs of their unknowns.

    E1  S_r + S_h + πφ² = 1              land adds up (solved for S_r in `region.accounts`)
    E2  L_u = ⟨D⟩                        the city houses its workers
    E3  V_k = V                          nobody gains by moving
    E4  Σ(L_u + L_r) = L                 everyone works
    E5  Σ rents = r L                    land rents are paid out
    E6  ΣU = Σ w_u L_u                   the urban good clears; the rural good follows by Walras' law

A sector's productivities are either given, or inverted so that

    I1  L_u,k = n_k N   and   I3  Σ n_k w_u,k = Θ_u              (urban)
    I2  ρ_r,k = π_k ρ   and   I4  Σ L_r,k θ_r,k / ΣL_r = Θ_r     (rural)

The choice is an argument, so the inversion, the forward problem and the experiments share one program.
"""

from typing import NamedTuple

import jax.numpy as jnp

from econ_assets.methods.solvers.block_arrow import Arrow, BlockArrow
from econ_assets.studies.land_use.model.parameters import Parameters
from econ_assets.studies.land_use.model.region import Array, City, Farm, accounts, commuting, farming, power


class Case(NamedTuple):
    """All that is given at one date."""

    parameters: Parameters
    L: Array
    inverts_urban: Array  # 1 or 0
    urban: Array  # by region: the share n_k of urban workers if inverted, else θ_u,k
    Theta_u: Array
    inverts_rural: Array  # 1 or 0
    rural: Array  # by region: the relative rent π_k if inverted, else θ_r,k
    Theta_r: Array
    size_elasticity: Array  # I3 divides wages by N to this power: λ under aggregate agglomeration, else 0


def regions(unknowns: Arrow, P: Parameters) -> tuple[Farm, City]:
    """The farms and cities that the unknowns of `EQUILIBRIUM` stand for.

    The unknown behind θ_u is the wage gap w_u − w_r, so no step of the solver can make a city impossible.
    """
    workers_per_land, wage_gap, L_u, theta_r = jnp.exp(unknowns.own).T
    r, p = jnp.exp(unknowns.shared[:2])
    farm = farming(P, p, r, theta_r, workers_per_land)
    return farm, commuting(P, farm, farm.w_r + wage_gap, L_u)


def _regional_conditions(own: Array, shared: Array, case: Case) -> tuple[Array, Array]:
    P = case.parameters
    _, p, V, N, rho = jnp.exp(shared)
    farm, city = regions(Arrow(own, shared), P)
    region = accounts(P, p, farm, city)
    theta_u = city.w_u / power(city.L_u, P.lambda_)
    ratios = [
        region.housed / city.L_u,  # E2
        farm.V / V,  # E3
        jnp.where(case.inverts_urban > 0, city.L_u / N, theta_u) / case.urban,  # I1
        jnp.where(case.inverts_rural > 0, farm.rho_r / rho, farm.theta_r) / case.rural,  # I2
    ]
    rent = region.urban_rent + region.rural_rent
    totals = [city.L_u, region.L_r, rent, region.U, city.w_u * city.L_u, farm.theta_r * region.L_r]
    return jnp.log(jnp.stack(ratios, axis=1)), jnp.stack(totals, axis=1)


def _national_conditions(shared: Array, totals: Array, case: Case) -> Array:
    r, _, _, N, rho = jnp.exp(shared)
    L_u, L_r, rent, U, wages, weighted_theta_r = totals
    mean_wage = wages / L_u / power(N, case.size_elasticity)
    # A sector that is not inverted has no use for its scale, N or ρ, which is then set to 1.
    return jnp.stack(
        [
            jnp.log((L_u + L_r) / case.L),  # E4
            jnp.log(rent / (r * case.L)),  # E5
            U / wages - 1,  # E6
            jnp.log(jnp.where(case.inverts_urban > 0, mean_wage / case.Theta_u, N)),  # I3
            jnp.log(jnp.where(case.inverts_rural > 0, weighted_theta_r / L_r / case.Theta_r, rho)),  # I4
        ]
    )


# Own unknowns: L_r/S_r, w_u − w_r, L_u, θ_r. Shared: r, p, V, N, ρ.
EQUILIBRIUM = BlockArrow(_regional_conditions, _national_conditions)


def _reduced_regional_conditions(own: Array, shared: Array, case: Case) -> tuple[Array, Array]:
    P = case.parameters
    r, p, V = jnp.exp(shared)
    farm = farming(P, p, r, case.rural, jnp.exp(own[:, 0]))
    region = accounts(P, p, farm, commuting(P, farm, case.urban, jnp.ones_like(case.urban)))
    rent = region.urban_rent + region.rural_rent
    totals = [region.housed + region.L_r, rent, region.U, case.urban * region.housed]
    return jnp.log(farm.V / V)[:, None], jnp.stack(totals, axis=1)


def _reduced_national_conditions(shared: Array, totals: Array, case: Case) -> Array:
    workers, rent, U, wages = totals
    return jnp.stack([jnp.log(workers / case.L), jnp.log(rent / case.L) - shared[0], U / wages - 1])


# The forward problem without agglomeration or congestion, where L_u follows from E2. It also has roots
# at which w_u < w_r. Own unknown: L_r/S_r. Shared: r, p, V.
REDUCED = BlockArrow(_reduced_regional_conditions, _reduced_national_conditions)
