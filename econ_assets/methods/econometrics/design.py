"""The right side of a regression, prepared once for any number of outcomes.

Every matrix here has the effects absorbed and its rows multiplied by the root of the weight. With X the
regressors and X̂ their projection on the instruments (X itself in least squares), β = (X̂′X̂)⁻¹X̂′y.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from econ_assets.errors import UserError
from econ_assets.methods.econometrics import small_sample
from econ_assets.methods.econometrics.columns import Columns
from econ_assets.methods.econometrics.effects import Effects
from econ_assets.methods.econometrics.formula import Formula
from econ_assets.methods.econometrics.options import check_choice
from econ_assets.methods.econometrics.sample import select_sample
from econ_assets.methods.econometrics.terms import INTERCEPT
from econ_assets.methods.econometrics.variance import ConleyVariance, Vcov, variance_for

# A column is collinear when those before it leave less than this share of its variation. The share is above
# the rounding of 32-bit floats, in which Stata files store shares that add to one.
_COLLINEAR = 5e-7
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Request:
    """What the user asked for."""

    formula: Formula
    columns: Columns
    weights: str | None
    vcov: Vcov
    small_sample: str
    singletons: str | None

    def __post_init__(self) -> None:
        check_choice("small_sample", self.small_sample, small_sample.CONVENTIONS)
        if self.singletons is not None:
            check_choice("singletons", self.singletons, ("drop", "keep"))


class Design:
    """Serves every outcome that is missing in the same rows as `outcome`.

    Attributes:
        terms: names of the columns of `regressors`, the exogenous ones first.
        controls: an orthonormal basis of the exogenous regressors.
        instruments: an orthonormal basis of the excluded instruments, net of the controls.
        influence: X̂(X̂′X̂)⁻¹, so that β = influence′y.
    """

    def __init__(self, request: Request, outcome: np.ndarray) -> None:
        self.formula, self.weights_name = request.formula, request.weights
        self.small_sample, self.height = request.small_sample, request.columns.height
        self.convention = small_sample.CONVENTIONS[request.small_sample]
        self.variance = variance_for(request.vcov, request.columns)
        drop = (request.singletons or self.convention.singletons) == "drop"
        sample = select_sample(
            request.formula, request.columns, outcome, request.weights, self.variance.missing(), drop
        )
        self.rows, self.dropped, self.weights = sample.rows, sample.dropped, sample.weights
        self.variance.restrict(self.rows)
        self.root_weights = np.sqrt(self.weights)
        self.effects = Effects(sample.effects, self.weights)
        self.has_constant = bool(sample.effects) or INTERCEPT in sample.exogenous
        self._factorise(sample.exogenous, sample.endogenous, sample.instruments)

    def transform(self, matrix: np.ndarray) -> np.ndarray:
        """Columns on the sample's rows, with the effects absorbed and the weights applied."""
        return np.multiply(self.effects.demean(matrix), self.root_weights[:, None], order="F")

    @cached_property
    def fewest_clusters(self) -> int | None:
        return min((count for _, count in self.variance.counts), default=None)

    @cached_property
    def dof_residual(self) -> int:
        return len(self.rows) - len(self.terms) - self._absorbed([])

    def correction(self, slopes: int, *, always: bool = False) -> small_sample.Correction:
        """The correction for a regression on this sample with so many columns besides the effects."""
        if not (always or self.convention.corrects):
            return small_sample.NO_CORRECTION
        is_conley = isinstance(self.variance, ConleyVariance)
        return small_sample.correction(
            len(self.rows), slopes + self._counted, self.fewest_clusters, is_conley
        )

    @cached_property
    def _counted(self) -> int:
        return self._absorbed(self.effects.nested_in(self.variance.clusters))

    def _absorbed(self, nested: list[str]) -> int:
        return self.convention.count(self.effects, nested) if self.effects.levels else 0

    def _factorise(self, *parts: dict[str, np.ndarray]) -> None:
        names = [name for part in parts for name in part]
        raw = np.array([column for part in parts for column in part.values()]).reshape(-1, len(self.rows)).T
        negligible = self._negligible(raw)
        matrix = self.transform(raw)
        # One QR factorisation; all else is done on the columns' few coordinates in its basis.
        basis, coordinates = np.linalg.qr(matrix)
        exogenous, endogenous, excluded = np.split(
            np.arange(len(names)), np.cumsum([len(p) for p in parts[:2]])
        )
        kept = _independent(coordinates, [*exogenous, *endogenous], negligible)
        controls = [column for column in kept if column in exogenous]
        instruments = _independent(coordinates, [*controls, *excluded], negligible) if parts[1] else kept
        self.terms = tuple(names[column] for column in kept)
        self.endogenous = self.terms[len(controls) :]
        self.instrument_names = tuple(names[column] for column in instruments[len(controls) :])
        self.collinear = tuple(name for at, name in enumerate(names) if at not in {*kept, *instruments})
        self._check_counts()

        span = np.linalg.qr(coordinates[:, instruments])[0]
        projected = span.T @ coordinates[:, kept]
        if parts[1] and len(_independent(projected, list(range(len(kept))), negligible[kept])) < len(kept):
            raise UserError(
                f"The model is not identified: net of the controls, {', '.join(self.instrument_names)} "
                f"cannot tell apart or do not move {', '.join(self.endogenous)}."
            )
        rotation, triangle = np.linalg.qr(projected)
        self.regressors = matrix[:, kept]
        self.influence = (np.linalg.solve(triangle, (span @ rotation).T) @ basis.T).T
        self.controls, self.instruments = np.hsplit((span.T @ basis.T).T, [len(controls)])

    def _negligible(self, raw: np.ndarray) -> np.ndarray:
        """For each column, the length below which what is left of it counts as nothing."""
        if self.has_constant:
            mean = self.weights @ raw / len(raw)
            spread = np.sqrt(self.weights @ (raw - mean) ** 2)
            return _COLLINEAR * spread + _ROUNDING * np.abs(mean) * np.sqrt(len(raw))
        return _COLLINEAR * np.sqrt(self.weights @ raw**2)

    def _check_counts(self) -> None:
        lost = f" Collinear with the other terms or the effects: {', '.join(self.collinear)}." * bool(
            self.collinear
        )
        if self.formula.endogenous and not self.endogenous:
            raise UserError(f"No endogenous regressor is left to instrument.{lost}")
        if len(self.instrument_names) < len(self.endogenous):
            raise UserError(
                f"The model is not identified: {len(self.endogenous)} endogenous regressors "
                f"({', '.join(self.endogenous)}) need as many instruments, "
                f"not {len(self.instrument_names)}.{lost}"
            )
        if self.collinear and not self.terms:
            raise UserError(f"No regressor is left to estimate.{lost}")


def _independent(matrix: np.ndarray, candidates: list[int], negligible: np.ndarray) -> list[int]:
    """The candidate columns that add something to those before them, so of two copies the later one goes."""
    # pyfixest's check has an absolute tolerance, so its verdict would depend on the columns' units.
    diagonal = np.abs(np.diag(np.linalg.qr(matrix[:, candidates], mode="r")))
    if len(diagonal) == len(candidates) and (diagonal > negligible[candidates]).all():
        return candidates
    kept: list[int] = []
    basis = np.empty((len(candidates), len(matrix)))
    for column in candidates:
        before = basis[: len(kept)].T
        left = net_of(before, net_of(before, matrix[:, column]))  # twice, to undo the first pass's rounding
        if (length := np.linalg.norm(left)) > negligible[column]:
            basis[len(kept)] = left / length
            kept.append(column)
    return kept


def net_of(orthonormal: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The residuals of `values` on orthonormal columns."""
    return values - orthonormal @ (orthonormal.T @ values)
