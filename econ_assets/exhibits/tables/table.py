"""The table that an exhibit asset returns."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

import polars as pl

from econ_assets.exhibits.numbers import Digits, checked_numbers
from econ_assets.exhibits.tables.as_csv import grid_as_csv
from econ_assets.exhibits.tables.as_html import grid_as_html
from econ_assets.exhibits.tables.as_latex import grid_as_latex
from econ_assets.exhibits.tables.grid import Grid
from econ_assets.exhibits.tables.layout import Cols, Row, Section
from econ_assets.exhibits.tables.resolve import resolve
from econ_assets.exhibits.text import as_paragraph


@dataclass(frozen=True, eq=False)
class Table:
    """Tidy numbers and their layout. All the numbers are reported, printed or not.

    Without `rows` or `columns`, all are printed in the order of first appearance. With `transpose`, the
    keys of `rows` are looked up among the numbers' columns, and the other way round.
    """

    title: str
    numbers: pl.DataFrame | None = None
    rows: Sequence[Row | Section | str] | Mapping[str, str] | None = None
    columns: Cols | None = None
    _: KW_ONLY
    notes: str | Sequence[str] = ""
    digits: Digits = 3
    stub: str = ""
    numbered: bool = False
    stars: Sequence[float] = (0.10, 0.05, 0.01)
    transpose: bool = False
    _grid: Grid = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_paragraph(self.notes))
        # Resolved now, so that a wrong layout fails where it was written.
        object.__setattr__(self, "_grid", resolve(self))

    def cells(self, name: str) -> pl.DataFrame:
        """The reported numbers: `exhibit` (by default `name`), `row`, `column`, `value` and `given`."""
        return checked_numbers(self.numbers, self.title, name)

    def render(self, name: str, stamp: str | None = None) -> dict[str, bytes]:
        """The contents of the table's files, by suffix."""
        return {
            ".tex": grid_as_latex(self._grid, name, stamp).encode(),
            ".csv": grid_as_csv(self._grid, stamp),
            ".html": grid_as_html(self._grid, stamp).encode(),
        }
