"""Reads the columns of a Polars or pandas frame as numbers or as group codes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from econ_assets.errors import UserError, suggest

NO_GROUP = -1


class Columns:
    """The user's frame. Only the columns that a model names are converted, each once."""

    def __init__(self, data: Any) -> None:
        if isinstance(data, pl.LazyFrame):
            data = data.collect()
        if not isinstance(data, pl.DataFrame) and not (hasattr(data, "iloc") and hasattr(data, "columns")):
            raise UserError(f"The data must be a Polars or pandas DataFrame, not {type(data).__name__}.")
        self._data = data
        self._series: dict[str, pl.Series] = {}
        self._codes: dict[tuple[str, ...], np.ndarray] = {}
        self.names = dict.fromkeys(name for name in data.columns if isinstance(name, str))
        self.height = len(data)

    def series(self, name: str) -> pl.Series:
        if not isinstance(name, str):
            raise UserError(f"Give the name of a column, not a {type(name).__name__}.")
        if name not in self.names:
            raise self.unknown(name)
        if name not in self._series:
            column = self._data[name]
            self._series[name] = column if isinstance(column, pl.Series) else _from_pandas(name, column)
        return self._series[name]

    def unknown(self, name: str) -> UserError:
        return UserError(f"The data has no column {name!r}. {suggest(name, self.names)}")

    def is_numeric(self, name: str) -> bool:
        dtype = self.series(name).dtype
        return dtype.is_numeric() or dtype in (pl.Boolean, pl.Null)

    def numbers(self, name: str) -> np.ndarray:
        """64-bit floats, NaN where missing. The array may be the frame's own memory."""
        if not self.is_numeric(name):
            raise UserError(
                f"Column {name!r} holds {self.series(name).dtype}, not numbers. Convert it first."
            )
        return self.series(name).cast(pl.Float64).to_numpy()

    def is_missing(self, name: str) -> np.ndarray:
        return np.isnan(self.numbers(name)) if self.is_numeric(name) else self.codes((name,)) == NO_GROUP

    def codes(self, names: tuple[str, ...]) -> np.ndarray:
        """A number for each combination of the columns; `NO_GROUP` where one is null, NaN or empty text."""
        if names not in self._codes:
            if len(names) == 1:
                self._codes[names] = _codes(self.series(names[0]))
            else:
                self._codes[names] = crossed(self.codes(names[:-1]), self.codes(names[-1:]))
        return self._codes[names]

    def to_pandas(self, names: Sequence[str], rows: np.ndarray) -> Any:
        """Some rows and columns for formulaic. Categories keep their order, which picks the base level."""
        import pandas as pd

        frame = {}
        for name in names:
            original = self._data[name]
            if isinstance(original.dtype, pd.CategoricalDtype):
                frame[name] = original.array[rows].remove_unused_categories()
                continue
            series = self.series(name).gather(rows)
            if series.dtype == pl.Enum:
                frame[name] = series.to_pandas().cat.remove_unused_categories()
            elif series.dtype.is_integer():
                frame[name] = series.cast(pl.Int64).to_numpy()  # narrow integers overflow in I(x**2)
            elif series.dtype == pl.Boolean:
                frame[name] = series.to_numpy()
            elif self.is_numeric(name):
                frame[name] = self.numbers(name)[rows]
            else:
                frame[name] = pd.Categorical(series.cast(pl.String).to_numpy())
        return pd.DataFrame(frame, index=pd.RangeIndex(len(rows)))


def crossed(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Codes for the pairs of two codes."""
    pairs = np.unique(first * (second.max(initial=0) + 1) + second, return_inverse=True)[1]
    return np.where((first == NO_GROUP) | (second == NO_GROUP), NO_GROUP, pairs)


def renumbered(codes: np.ndarray) -> np.ndarray:
    """The same groups, numbered from 0 without gaps."""
    return (np.cumsum(np.bincount(codes) > 0) - 1)[codes]


def group_sums(codes: np.ndarray, values: np.ndarray, groups: int = 0) -> np.ndarray:
    """Sums of the rows of a matrix: one row for each code."""
    return np.array([np.bincount(codes, column, minlength=groups) for column in values.T]).T


def is_nested(inner: np.ndarray, outer: np.ndarray) -> bool:
    """Whether each inner group lies within one outer group."""
    outer_of = np.empty(inner.max() + 1, dtype=outer.dtype)
    outer_of[inner] = outer
    return np.array_equal(outer_of[inner], outer)


def _codes(series: pl.Series) -> np.ndarray:
    if series.dtype.is_nested() or series.dtype == pl.Object:
        raise UserError(f"Column {series.name!r} holds {series.dtype}, which cannot name groups.")
    if series.null_count() == len(series):
        return np.full(len(series), NO_GROUP)
    if series.dtype.is_float():
        series = series.fill_nan(None)
    elif series.dtype in (pl.String, pl.Categorical, pl.Enum):
        series = series.cast(pl.String)
        labels = series.unique().drop_nulls().sort()
        series = series.cast(pl.Enum(labels.filter(labels != "")), strict=False).to_physical()
        return series.cast(pl.Int64).fill_null(NO_GROUP).to_numpy()
    return series.rank("dense").cast(pl.Int64).fill_null(0).to_numpy() - 1


def _from_pandas(name: str, column: Any) -> pl.Series:
    if column.ndim > 1:
        raise UserError(f"The data has several columns named {name!r}. Rename or drop all but one.")
    if column.dtype.name.startswith(("category", "period", "interval")):
        # Only the grouping matters here, and Polars has no counterpart to many kinds of label.
        codes = column.factorize(sort=True)[0]
        codes[(column == "").to_numpy()] = NO_GROUP
        return pl.Series(name, codes).replace(NO_GROUP, None).cast(pl.String).cast(pl.Categorical)
    try:
        return pl.Series(name, pl.from_pandas(column))
    except (TypeError, ValueError):  # numbers and text mixed
        return pl.Series(name, pl.from_pandas(column.astype("string")))
