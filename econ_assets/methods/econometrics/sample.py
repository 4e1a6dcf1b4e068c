"""Chooses the rows that a regression uses, and counts the others by reason."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from econ_assets.errors import UserError
from econ_assets.methods.econometrics.columns import NO_GROUP, Columns, renumbered
from econ_assets.methods.econometrics.formula import Formula
from econ_assets.methods.econometrics.terms import INTERCEPT, Terms

REASONS = ("missing", "infinite", "zero_weight", "singleton")


@dataclass(frozen=True)
class Sample:
    """The right side of a model on the rows kept. `rows` are positions in the user's frame."""

    rows: np.ndarray
    dropped: dict[str, int]
    exogenous: dict[str, np.ndarray]
    endogenous: dict[str, np.ndarray]
    instruments: dict[str, np.ndarray]
    effects: dict[str, np.ndarray]
    weights: np.ndarray


def select_sample(
    formula: Formula,
    columns: Columns,
    outcome: np.ndarray,
    weights: str | None,
    also_missing: Sequence[np.ndarray],
    drop_singletons: bool,
) -> Sample:
    """A row is counted once, under the first of `REASONS` that applies."""
    texts = (formula.regressors, formula.endogenous or "0", formula.instruments or "0")
    parts = [Terms(text, columns) for text in texts]
    effects = {"^".join(names): columns.codes(names) for names in formula.effects}
    weight = np.ones(columns.height) if weights is None else columns.numbers(weights)
    if negative := np.count_nonzero(weight < 0):
        raise UserError(
            f"The weights {weights!r} are negative in {negative:,} rows. Drop or mend those rows."
        )

    gaps = {"the outcome": np.isnan(outcome), repr(weights): np.isnan(weight)}
    gaps |= {repr(name): columns.is_missing(name) for part in parts for name in part.variables}
    gaps |= {repr(name): codes == NO_GROUP for name, codes in effects.items()}
    gaps |= {"a column of vcov": np.any(also_missing, axis=0)} if also_missing else {}
    rows = np.flatnonzero(~np.any(list(gaps.values()), axis=0))
    if not len(rows):
        worst = max(gaps, key=lambda name: np.count_nonzero(gaps[name]))
        cause = f"{worst} is missing in {np.count_nonzero(gaps[worst]):,} of {columns.height:,} rows"
        raise UserError(f"No row is complete: {cause}." if columns.height else "The data has no rows.")

    dropped = dict.fromkeys(REASONS, 0) | {"missing": columns.height - len(rows)}
    while True:
        # Evaluated anew after a drop, so that dummies and their base level belong to the rows kept.
        values = [part.evaluate(rows) for part in parts]
        numbers = [outcome[rows], weight[rows], *(column for part in values for column in part.values())]
        keep = _usable(numbers, weight[rows], dropped)
        if drop_singletons and effects and keep.any():
            alone = _singletons([codes[rows[keep]] for codes in effects.values()])
            dropped["singleton"] += int(alone.sum())
            keep[keep] = ~alone
        if keep.all():
            break
        if not len(rows := rows[keep]):
            raise UserError(f"No row is left to estimate on. Dropped: {describe_dropped(dropped)}.")

    for part in values[0 if effects else 1 :]:
        part.pop(INTERCEPT, None)
    exogenous, endogenous, instruments = values
    if twice := [name for name in endogenous if name in exogenous]:
        raise UserError(
            f"{twice[0]!r} is both exogenous and endogenous. List it only before its instruments."
        )
    groups = {name: renumbered(codes[rows]) for name, codes in effects.items()}
    return Sample(
        rows, dropped, exogenous, endogenous, instruments, groups, weight[rows] / weight[rows].mean()
    )


def describe_dropped(dropped: dict[str, int]) -> str:
    return ", ".join(f"{count:,} {reason.replace('_', ' ')}" for reason, count in dropped.items() if count)


def _usable(numbers: list[np.ndarray], weight: np.ndarray, dropped: dict[str, int]) -> np.ndarray:
    keep = np.ones(len(weight), dtype=bool)
    suspect = [column for column in numbers if not np.isfinite(column).all()]
    faults = [("missing", np.isnan(c)) for c in suspect] + [("infinite", np.isinf(c)) for c in suspect]
    for reason, fault in [*faults, ("zero_weight", weight == 0)]:
        dropped[reason] += int(np.count_nonzero(fault & keep))
        keep &= ~fault
    return keep


def _singletons(effects: list[np.ndarray]) -> np.ndarray:
    """Rows alone in a group, and those left alone once they are gone, and so on."""
    from pyfixest.core.detect_singletons import detect_singletons

    return detect_singletons(np.column_stack([renumbered(codes) for codes in effects]))
