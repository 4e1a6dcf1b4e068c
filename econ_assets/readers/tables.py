"""The way in for every table: find the format, open it, and return the columns asked for."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from econ_assets.errors import UserError
from econ_assets.readers.options import ReadOptions
from econ_assets.readers.table import Table, as_text


def read_table(
    path: str | PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    text: Sequence[str] = (),
    **options: Any,
) -> pl.DataFrame:
    """Read a .dta, .csv, .tsv, .txt, .xlsx, .xls, .parquet or .rds file, plain or compressed.

    What the file does not settle raises `UserError`, which names the option that does. An option that has no
    meaning for the file's format is ignored. Rows, sheets and tables are counted from 1.

    Args:
        columns: The columns to return, by exact header and in this order. Default: all.
        text: Columns to return as text, exactly as written.
        sheet: A workbook's sheet, by name or position. Default: the first visible one.
        table: Which of several tables stacked in a text file or sheet, by position; or which data frame of an
            R list, or which file of a zip archive, by name or position.
        header: The header's row, or (first, last) if it has several; True for the first row that is not empty;
            False if there is none, and the columns are then named A, B, C as in a spreadsheet.
        names: Names for all the columns, in place of the header's.
        cell_range: The cells to read, such as "B6:R5570", or "B6:R" for all rows from the sixth.
        encoding: The encoding of text that is not UTF-8, such as "cp1250".
        delimiter: The character between cells.
        decimal: "." or ",". The other may then separate thousands.
        missing: More cell contents that mean missing, in any column, such as ["-999"].
        dash: What "-" means among numbers: "zero" or "missing".
        date_format: How dates are written, such as "%d/%m/%Y".
        dates: False leaves Stata's dates as numbers (a %ty year stays 2010) and written dates as text.
        value_labels: True returns Stata's value labels, as text, in place of the codes.
        missing_codes: True adds a column "x:missing" after each Stata number x, holding ".", ".a" ... ".z".
    """
    with _opened(path, {"columns": columns, "text": text, **options}) as table:
        return _with_text(table.whole(table.options.select(table.names, table.place)), table)


def scan_table(
    path: str | PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    text: Sequence[str] = (),
    **options: Any,
) -> Iterator[pl.DataFrame]:
    """The rows of `read_table` as one or more frames of one schema. Stata, text and Parquet files stream."""
    with _opened(path, {"columns": columns, "text": text, **options}) as table:
        for batch in table.batches(table.options.select(table.names, table.place)):
            yield _with_text(batch, table)


def column_names(path: str | PathLike[str], **options: Any) -> list[str]:
    """All the headers that `read_table` finds with these options."""
    with _opened(path, options) as table:
        return table.names


def variable_labels(path: str | PathLike[str], **options: Any) -> dict[str, str]:
    """The description of each column that has one in a Stata or R file."""
    with _opened(path, options) as table:
        return table.labels()


def _with_text(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    return frame.with_columns(as_text(frame[name]) for name in table.options.text if name in frame)


@contextmanager
def _opened(file: str | PathLike[str], given: dict[str, Any]) -> Iterator[Table]:
    from econ_assets.readers.dta import StataTable

    path, options = Path(file), ReadOptions.checked(given)
    if not path.is_file():
        raise UserError(f"{path} does not exist.")
    yield (StataTable if path.suffix.lower() == ".dta" else _Plain)(path, str(path), options)


class _Plain(Table):
    def __init__(self, path: Path, place: str, options: ReadOptions) -> None:
        super().__init__(path, place, options)
        if path.suffix.lower() == ".parquet":
            self.frame = pl.read_parquet(path)
        elif path.suffix.lower() in (".xlsx", ".xls"):
            self.frame = pl.read_excel(
                path, sheet_name=options.sheet if isinstance(options.sheet, str) else None
            )
        else:
            kept = dict.fromkeys(options.text, pl.String)
            self.frame = pl.read_csv(path, infer_schema_length=None, schema_overrides=kept)
        self.names = self.frame.columns

    def batches(self, columns: list[str]) -> Iterator[pl.DataFrame]:
        yield self.frame.select(pl.col(name) for name in columns)
