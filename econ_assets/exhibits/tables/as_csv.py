"""A grid as CSV: the printed layout and headings, with numbers at full precision."""

from econ_assets.exhibits.spreadsheet import rows_as_csv
from econ_assets.exhibits.tables.grid import Entry, Grid, Heading


def grid_as_csv(grid: Grid, stamp: str | None) -> bytes:
    first = grid.headings or (grid.blocks[0].headings if grid.blocks else ())
    lines: list[list[str | float | None]] = []
    for block in grid.blocks:
        if block.restates and (lines or block.headings != first):
            lines.append([block.title, grid.stub, *map(_heading, block.headings)])
        for row in block.rows:
            lines.append([block.title, row.label, *map(_field, row.entries)])
            if row.errors:
                lines.append([block.title, f"{row.label} (standard error)", *map(_field, row.errors)])
    start = 0 if any(block.title for block in grid.blocks) else 1
    header = ["Panel", grid.stub or "Row", *map(_heading, first)]
    return rows_as_csv(header[start:], [line[start:] for line in lines], stamp)


def _heading(heading: Heading) -> str:
    words = ": ".join(filter(None, [*heading.spanners, heading.label]))
    return f"{words} {heading.number}".strip()


def _field(entry: Entry) -> str | float | None:
    return entry.value if entry.is_number else entry.text
