"""The ways in: one outcome, several on a shared design, or coefficients alone for very many."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from econ_assets.errors import UserError
from econ_assets.methods.econometrics.blas import one_thread
from econ_assets.methods.econometrics.columns import Columns
from econ_assets.methods.econometrics.design import Design, Request
from econ_assets.methods.econometrics.fit import Fit, Fits, Solution
from econ_assets.methods.econometrics.formula import parse_formula, split, unquoted
from econ_assets.methods.econometrics.inference import unknown_term
from econ_assets.methods.econometrics.terms import INTERCEPT, Terms
from econ_assets.methods.econometrics.variance import Vcov, warn

_DESIGNS_KEPT = 4
_ROUNDING = 1e-23


def regress(
    formula: str,
    data: Any,
    *,
    weights: str | None = None,
    vcov: Vcov = "iid",
    small_sample: str = "fixest",
    singletons: str | None = None,
) -> Fit | Any:
    """Least squares or 2SLS with any number of absorbed effects.

    Args:
        formula: `y ~ x | unit + state^year | d1 + d2 ~ z1 + z2`, as in pyfixest.
        data: a Polars or pandas frame.
        weights: a column of analytic weights.
        vcov: "iid", "robust", a `Cluster` or a `Conley`.
        small_sample: whose correction: "fixest", "reghdfe", "areg", "xtreg", "ivreg2_small" or "none".
        singletons: "drop" or "keep" the rows that are alone in a group of an effect. By default they are kept
            under "areg" and "xtreg", as those commands do, and dropped otherwise.

    Returns:
        A `Fit`; for several outcomes (`y1 + y2 ~ x`), a dictionary of them with its own `tidy`.
    """
    fits = regress_each(
        formula, data, weights=weights, vcov=vcov, small_sample=small_sample, singletons=singletons
    )
    return fits if len(fits) > 1 else next(iter(fits.values()))


@one_thread()
def regress_each(
    formula: str,
    data: Any,
    *,
    weights: str | None = None,
    vcov: Vcov = "iid",
    small_sample: str = "fixest",
    singletons: str | None = None,
) -> Fits:
    """`regress`, returning a dictionary however many outcomes there are.

    Each outcome uses all the rows that are complete for it. Those that lack the same rows share a design.
    """
    request = Request(parse_formula(formula), Columns(data), weights, vcov, small_sample, singletons)
    outcomes = dict(_outcome(text, request.columns) for text in request.formula.outcomes)
    alike = defaultdict(list)
    for name, values in outcomes.items():
        alike[_gaps(values)].append(name)
    fits = {}
    for names in alike.values():
        try:
            design = Design(request, outcomes[names[0]])
        except UserError as error:
            if len(alike) == 1:
                raise
            raise UserError(f"For the outcome {names[0]!r}: {error}") from None
        given = np.array([outcomes[name][design.rows] for name in names])
        for name, y, within in zip(names, given, design.transform(given.T).T, strict=True):
            fits[name] = Fit(design, _solve(design, name, y, within))
    return Fits({name: fits[name] for name in outcomes})


class SharedDesign:
    """Coefficients alone for outcomes that arrive in blocks, such as a thousand stored draws.

    The regressors are already orthogonal to the effects, so the outcomes need no demeaning: a block costs one
    matrix product. `right_side` is a formula without its outcome, such as "x + control | district".
    """

    def __init__(self, right_side: str, data: Any, *, weights: str | None = None) -> None:
        self._request = Request(
            parse_formula(f"_ ~ {right_side}"), Columns(data), weights, "iid", "none", "keep"
        )
        self._designs: dict[bytes, Design] = {}

    @one_thread()
    def coefficients(self, outcomes: ArrayLike, term: str) -> np.ndarray:
        """The coefficient of `term` for each column of `outcomes`, whose rows are those of the data.

        Each column uses the rows where it is finite.
        """
        block = np.asarray(outcomes, dtype=float)
        if block.ndim != 2 or len(block) != self._request.columns.height:
            raise UserError(
                f"The outcomes must be a matrix of {self._request.columns.height:,} rows, not {block.shape}."
            )
        found = np.empty(block.shape[1])
        for place, y in enumerate(block.T):
            design = self._design_for(y)
            if term not in design.terms:
                raise UserError(unknown_term(term, design.terms, design.collinear))
            y = y if len(design.rows) == len(y) else y[design.rows]
            found[place] = np.einsum(
                "i,i,i", design.influence[:, design.terms.index(term)], design.root_weights, y
            )
        return found

    def _design_for(self, outcome: np.ndarray) -> Design:
        key = _gaps(outcome)
        design = self._designs.pop(key) if key in self._designs else Design(self._request, outcome)
        self._designs[key] = design  # last, as the most recently used
        if len(self._designs) > _DESIGNS_KEPT:
            del self._designs[next(iter(self._designs))]
        return design


def _outcome(text: str, columns: Columns) -> tuple[str, np.ndarray]:
    if (name := unquoted(text)) in columns.names:
        return name, columns.numbers(name)
    not_one_column = UserError(
        f"The outcome {text!r} must be one column of numbers. Write arithmetic as I(a - b)."
    )
    if len(split(text, "-")) > 1:  # which a formula reads as "a, without b"
        raise not_one_column
    terms = Terms(text, columns)
    rows = np.arange(columns.height)
    for variable in terms.variables:
        rows = rows[~columns.is_missing(variable)[rows]]
    evaluated = terms.evaluate(rows)
    evaluated.pop(INTERCEPT, None)
    if len(evaluated) != 1:
        raise not_one_column
    name, found = evaluated.popitem()
    values = np.full(columns.height, np.nan)
    values[rows] = found
    return name, values


def _gaps(values: np.ndarray) -> bytes:
    """Equal for outcomes that are missing, and infinite, in the same rows."""
    return b"" if np.isfinite(values).all() else np.packbits([np.isnan(values), np.isinf(values)]).tobytes()


def _solve(design: Design, name: str, outcome: np.ndarray, within: np.ndarray) -> Solution:
    if name in design.terms:
        raise UserError(f"{name!r} is both the outcome and a regressor.")
    if name in design.instrument_names:
        raise UserError(f"{name!r} is both the outcome and an instrument.")
    estimates = within @ design.influence
    residuals = within - design.regressors @ estimates
    size = len(design.terms)
    covariances = np.full((len(design.variance.labels()), size, size), np.nan)
    if size and design.dof_residual < 1:
        warn(f"The {len(outcome):,} rows of {name!r} leave no degree of freedom for standard errors.")
    elif size and residuals @ residuals <= _ROUNDING * (design.weights @ outcome**2):
        # Errors made of rounding would give arbitrary p-values.
        warn(f"The model fits {name!r} exactly, so there are no standard errors. Does the outcome vary?")
    elif size:
        covariances = design.variance.meats(design.influence, residuals[:, None])
    return Solution(name, outcome, float(within @ within), estimates, residuals, covariances)
