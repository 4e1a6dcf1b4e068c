"""CSV that a spreadsheet opens safely: no text in it runs as a formula."""

import csv
import io
from collections.abc import Iterable, Sequence

import polars as pl

STAMP_COLUMN = "origin"
_FORMULA_OPENERS = ("=", "+", "-", "@")


def inert(text: str) -> str:
    """The text, behind an apostrophe if a spreadsheet would take it for a formula."""
    if not text.lstrip().startswith(_FORMULA_OPENERS):
        return text
    return text if text[0] == "-" and text[1:].replace(".", "", 1).isdecimal() else "'" + str(text)


def rows_as_csv(
    header: Sequence[str], rows: Iterable[Sequence[str | float | None]], stamp: str | None
) -> bytes:
    """Rows that mix text and numbers. The stamp fills a last column."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    writer.writerow(map(_field, [*header, STAMP_COLUMN] if stamp else header))
    for row in list(rows) or [[None] * len(header)] * bool(stamp):
        writer.writerow(map(_field, [*row, stamp] if stamp else row))
    return buffer.getvalue().encode()


def frame_as_csv(frame: pl.DataFrame, stamp: str | None) -> bytes:
    """A frame of any length. The stamp fills a last column."""
    if stamp:
        frame = (frame if frame.height else frame.clear(1)).with_columns(pl.lit(stamp).alias(STAMP_COLUMN))
    for name, dtype in frame.schema.items():
        if dtype == pl.String:
            suspects = frame[name].filter(frame[name].str.contains(r"^\s*[-=+@]")).unique()
            if len(suspects):
                frame = frame.with_columns(pl.col(name).replace({text: inert(text) for text in suspects}))
    return frame.write_csv(line_terminator="\r\n").encode()


def _field(value: str | float | None) -> str:
    if isinstance(value, str):
        return inert(value)
    return "" if value is None else repr(value).removesuffix(".0")
