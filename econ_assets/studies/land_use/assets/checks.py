"""Checks that what was solved is an equilibrium, and that the estimator did its job."""

import polars as pl

from econ_assets.graph import Check
from econ_assets.studies.land_use.assets.estimation import estimation
from econ_assets.studies.land_use.assets.experiments import experiment_paths
from econ_assets.studies.land_use.assets.inputs import aggregate_series
from econ_assets.studies.land_use.assets.solution import forward_path, inversion
from econ_assets.studies.land_use.model.inputs import Inputs
from econ_assets.studies.land_use.model.path import Path
from econ_assets.studies.land_use.model.series import complete_series
from econ_assets.studies.land_use.model.verification import (
    TOLERANCE,
    equilibrium_gaps,
    inversion_gaps,
    walras_gap,
)
from econ_assets.studies.land_use.study import study


def _all_closed(gaps: dict[str, float]) -> Check:
    worst = max(gaps, key=gaps.__getitem__)
    passed = all(gap <= TOLERANCE for gap in gaps.values())
    return Check(
        passed, f"The largest relative gap is {gaps[worst]:.1e}, in {worst}; the limit is {TOLERANCE:g}."
    )


@study.check(aggregate_series)
def smoothing_is_reproduced(aggregate_series: pl.DataFrame) -> Check:
    """The smoothed productivities that the model uses follow from the measured ones."""
    ours = complete_series(aggregate_series)
    names = ("stheta_rural", "stheta_urban")
    return _all_closed(
        {name: float(abs(ours[name] / aggregate_series[name] - 1).to_numpy().max()) for name in names}
    )


@study.check(inversion)
def inversion_matches_data(
    inversion: pl.DataFrame, national_inputs: pl.DataFrame, city_inputs: pl.DataFrame
) -> Check:
    """The model has the data's city sizes, farmland prices and aggregate productivities."""
    return _all_closed(
        inversion_gaps(Path.from_frame(inversion), Inputs.from_frames(national_inputs, city_inputs))
    )


@study.check(forward_path)
def residuals_vanish(forward_path: pl.DataFrame) -> Check:
    """Every condition of equilibrium holds at every date."""
    return _all_closed(equilibrium_gaps(Path.from_frame(forward_path)))


@study.check(forward_path)
def walras_law_holds(forward_path: pl.DataFrame) -> Check:
    """The market for the rural good clears, though the solver never looks at it."""
    return _all_closed({"the rural good": walras_gap(Path.from_frame(forward_path))})


@study.check(forward_path)
def farmland_is_positive(forward_path: pl.DataFrame) -> Check:
    """Every region keeps some farmland at every date."""
    least = forward_path.sort("S_r").row(0, named=True)
    return Check(
        least["S_r"] > 0,
        f"The least is {least['S_r']:.4f} of the land around {least['LIBGEO']} in {least['year']}.",
    )


@study.check(experiment_paths)
def experiment_markets_clear(experiment_paths: pl.DataFrame) -> Check:
    """Residuals vanish, Walras' law holds and farmland is positive, at every date that was solved."""
    path = Path.from_frame(experiment_paths)
    closed, least = (
        _all_closed(equilibrium_gaps(path) | {"the rural good": walras_gap(path)}),
        path.accounts.S_r.min(),
    )
    return Check(closed.passed and bool(least > 0), f"{closed.message} The least farmland is {least:.4f}.")


@study.check(estimation)
def estimation_converged(estimation: pl.DataFrame) -> Check:
    """The best start ended at a minimum, and not against a wall of vectors with no equilibrium."""
    count = f"{estimation['converged'].sum()} of {len(estimation)} starts converged"
    return Check(estimation["converged"][0], f"{count}; the least loss is {estimation['loss'][0]:.6f}.")
