"""Where a table lies among titles, headers and notes. Works on a few rows of trimmed text; "" is empty."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile

from econ_assets.errors import UserError
from econ_assets.readers.cells import MARKERS, is_number
from econ_assets.readers.options import ReadOptions, warn

Row = Sequence[str]
SAMPLE_ROWS = 200

_SOURCE = r"(?:data )?(?:sources?|fontes?|fuentes?|quellen?|bron)"
_NOTES = r"(?:(?:foot)?notes?|notas?|anmerkung(?:en)?|legenda?)"
# A line that closes a table, whatever follows it; and any line that is plainly no data.
CLOSER = rf"(?i)^(?:{_SOURCE}\s*:|{_NOTES}\s*:?$)"
NOTE = rf"(?i)^(?:(?:{_SOURCE}|{_NOTES}|n\.?b\.?|last updated|data from database)\s*:|[#©†]|\*+\s*\w)"
_YEAR = re.compile(r"(1[5-9]|2[01])\d\d")
_YEAR_CAPTION = re.compile(r"(?i)(year|ano|año|année)$")
_MOST_TITLE_ROWS = 30


@dataclass(frozen=True)
class Layout:
    names: dict[int, str]  # by position, from 0
    start: int  # the index of the first row of data
    header: Row  # the header's last row, to know it if it is repeated
    sample: list[Row]  # the first rows of data


def letters(position: int) -> str:
    """A spreadsheet's name for a column: 0 is A, 26 is AA."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def position_of(name: str) -> int:
    return sum((ord(char) - 64) * 26**power for power, char in enumerate(reversed(name.upper()))) - 1


def find_layout(
    rows: list[Row],
    options: ReadOptions,
    place: str,
    origin: tuple[int, int] = (0, 0),
    used: set[int] | None = None,
) -> Layout:
    """`origin` is the row and column of the first cell. `used` has a sheet's columns that hold data further down."""
    if not any(map(any, rows)):
        raise UserError(f"{place} is empty.")
    top = next(index for index, row in enumerate(rows) if any(row))
    given = options.header
    if given is None:
        first, start = _find_header(rows, top, options, place, origin[0])
    elif isinstance(given, bool):
        first, start = top, top + given
    else:
        first, start = (given, given) if isinstance(given, int) else given
        first, start = first - origin[0] - 1, start - origin[0]
        if first < 0 or start > len(rows) or not any(map(any, rows[first:start])):
            raise UserError(f"{place} has nothing in row {given}, which was given as the header.")
    header, sample = rows[first:start], _data(rows, start)
    if header:
        width = max(*map(len, header), len(options.names or ()))
    else:
        width = Counter(map(len, sample or rows)).most_common(1)[0][0]
    if options.cell_range:
        positions = list(range(width))
    else:
        seen = [*header, *(sample or rows[start:])]
        positions = [at for at in range(width) if at in (used or ()) or any(_cell(row, at) for row in seen)]
        if not header and (used is None or len(options.names or ()) == width):
            positions = list(range(width))
    found = _joined(header, positions)
    names = options.names or [
        name or letters(at + origin[1]) for at, name in zip(positions, found, strict=True)
    ]
    if len(names) != len(positions):
        raise UserError(f"{place} has {len(positions)} columns, but names lists {len(names)}.")
    return Layout(
        dict(zip(positions, _distinct(names, place), strict=True)),
        start,
        header[-1] if header else (),
        sample,
    )


def closes_table(row: Row) -> bool:
    return _filled(row) == 1 and bool(re.match(CLOSER, _lead(row)))


def first_note(rows: list[Row], layout: Layout, place: str) -> int:
    """The index among the file's last rows at which its footnotes start, or the number of rows."""
    stub, *others = layout.names
    width = max(layout.names) + 1
    sample = [row for row in layout.sample if not re.match(NOTE, _lead(row))]
    numeric = [at for at in _numeric_columns(sample[: max(len(sample) // 2, 1)]) if at in others]
    stubs = [
        _cell(row, stub) for row in sample if any(_is_value(_cell(row, at)) for at in numeric) or not numeric
    ]

    def is_data(row: Row) -> bool:
        if is_number(_lead(row)):
            return True
        if re.match(NOTE, _lead(row)) and (_filled(row) == 1 or ":" in _lead(row)):
            return False
        if numeric:
            return len(row) >= width and any(_is_value(_cell(row, at)) for at in numeric)
        return len(row) >= width and _filled(row) >= min(len(layout.names), 2)

    end = len(rows)
    while end and not is_data(rows[end - 1]):
        end -= 1
    for index in range(end, len(rows)):
        row = rows[index]
        lead = _lead(row)
        if re.match(NOTE, lead) and not any(re.match(NOTE, cell) for cell in stubs):
            return index
        words = len(" ".join(row).split())
        set_apart = index > 0 and not any(rows[index - 1])
        unlike_stubs = all(" " not in cell and re.search(r"\d", cell) for cell in stubs) or len(lead) > max(
            40, 2 * max(map(len, stubs), default=0)
        )
        has_values = any(map(is_number, row)) and not set_apart
        if words >= 2 and not has_values and (len(row) == 1 or (words >= 3 and (set_apart or unlike_stubs))):
            warn(
                f"{place}: left out {lead[:60]!r} and all below it as footnotes. Pass cell_range to keep them."
            )
            return index
    return len(rows)


def _find_header(rows: list[Row], top: int, options: ReadOptions, place: str, above: int) -> tuple[int, int]:
    """The header's first row and the row after its last; the same row twice if there is no header."""
    usual = Counter(len(row) for row in rows if _filled(row) > 1).most_common(1)
    if not usual:
        top = next((at for at, row in enumerate(rows) if any(row) and not re.match(NOTE, _lead(row))), top)
        return top, top + (not is_number(_lead(rows[top])))
    most = max(_filled(row) for row in rows if len(row) == usual[0][0])

    def is_wide(row: Row) -> bool:
        if _lead(row).startswith("#") and len(row) != usual[0][0]:
            return False
        return _filled(row) > max(most / 2, 1)

    at = _past_titles(rows, next((at for at, row in enumerate(rows) if is_wide(row)), top))
    stub = min((_lead_at(row) for row in _data(rows, at)), default=0)
    first, end = at, at + 1
    # Upper rows of a header leave the first column empty, or leave it to be filled by the row below.
    while first > top and any(rows[first - 1][stub + 1 :]):
        if _cell(rows[first], stub) and _cell(rows[first - 1], stub):
            break
        if not _is_heading(rows, first) and not _is_heading(rows, first - 1):
            break
        first -= 1
    while end < len(rows) and not _cell(rows[end], stub) and _is_heading(rows, end):
        years_only = all(_YEAR.fullmatch(cell) for cell in rows[end] if cell)
        captioned = any(_YEAR_CAPTION.match(cell) for cell in rows[end - 1]) and _filled(rows[end]) == 1
        if years_only and not (captioned or _filled(rows[end]) > 1 or _is_heading(rows, end + 1)):
            break
        end += 1
    row, body = rows[at], _data(rows, at + 1)
    numeric = _numeric_columns(body)
    if first < at and not _is_heading(rows, at) and any(_is_value(_cell(row, column)) for column in numeric):
        return first, at
    if (first, end) != (at, at + 1):
        return first, end
    where = f"{place}: row {above + at + 1} ({', '.join(row[:4])[:80]})"
    if (
        end < len(rows)
        and _is_heading(rows, end)
        and sum(not _is_value(_cell(rows[end], column)) for column in _numeric_columns(_data(rows, end + 1)))
        > 1
    ):
        number = above + end
        raise UserError(
            f"{where} and the next both look like headers. "
            f"Pass header={number + 1} to use the second, or header=({number}, {number + 1}) to join them."
        )
    columns = numeric or [column for column, cell in enumerate(row) if not body and is_number(cell)]
    cells = [_cell(row, column) for column in columns]
    if (
        not any(map(_is_value, cells))
        or not all(_is_value(cell) or not cell for cell in cells)
        or set(cells) <= {"", "x", "X", "na"}
    ):
        return at, end
    words = [(column, cell) for column, cell in enumerate(row) if cell and column not in columns]
    like_below = [_is_like(cell, [_cell(below, column) for below in body]) for column, cell in words]
    if not any(like_below) and (_is_heading(rows, at) or _counts_up(cells, bool(words))):
        return at, end
    is_data = not words or any(like_below) or options.names or not all(cell.isdigit() for cell in cells)
    if is_data and at == top:
        return at, at
    if at > top and any(rows[at - 1]) and len(rows[at - 1]) < len(row):
        raise UserError(
            f"{where} has {len(row)} cells, but the row above it has {len(rows[at - 1])}. Pass delimiter=';' if the "
            f"commas mark decimals, or cell_range='A{above + at + 1}:{letters(len(row) - 1)}' and header=False."
        )
    raise UserError(
        f"{where} could be the header or the first row of data. Pass header={above + at + 1} if it is the "
        f"header; if not, header=False{' and a cell_range that leaves out the titles' * (at > top)}."
    )


def _past_titles(rows: list[Row], at: int) -> int:
    """A title can fill several cells ("Population, by district"). A fuller heading soon after gives it away."""
    for later in range(at + 1, min(at + _MOST_TITLE_ROWS, len(rows))):
        row, before = rows[later], [row for row in rows[at:later] if any(row)]
        if _filled(row) < 2 or not row[_lead_at(rows[at]) :][:1] or not _cell(row, _lead_at(rows[at])):
            continue
        body = _data(rows, later + 1)
        if not body:
            break
        width = Counter(map(len, body)).most_common(1)[0][0]
        misfits = len(row) == width and all(len(title) != width for title in before)
        thinner = all(_filled(title) < _filled(row) for title in before)
        apart = not any(rows[later - 1]) and not any(
            is_number(cell)
            for title in before[1:]
            for cell in title
            if _filled(title) >= _filled(row) and not _lead(title).endswith(":")
        )
        has_words = not any(map(is_number, row))
        if (misfits or thinner or apart) and row != rows[at] and _is_heading(rows, later):
            return later
        if misfits and has_words and not _numeric_columns(body) and (len(rows[at]) < width or apart):
            return later
    return at


def _is_heading(rows: list[Row], at: int) -> bool:
    """Whether a row has only words, or years, above the columns of numbers."""
    if at >= len(rows):
        return False
    body = _data(rows, at + 1)
    stub = min(map(_lead_at, body), default=0)
    body = [row for row in body if _cell(row, stub)]
    cells = {column: cell for column in _numeric_columns(body) if (cell := _cell(rows[at], column))}
    years = [cell for cell in cells.values() if _YEAR.fullmatch(cell)]

    def heads(column: int, cell: str) -> bool:
        if not _YEAR.fullmatch(cell):
            return not _is_value(cell) or (cell in ("x", "X") and len(cells) > 1)
        below = [float(value) for row in body if (value := _cell(row, column)).isdecimal()]
        return len(years) > 2 or not below or not all(1000 <= value <= 3000 for value in below)

    in_order = years in (sorted(years), sorted(years, reverse=True)) or len(set(years)) <= len(years) / 2
    all_years_below = len(years) > 2 and all(_YEAR.fullmatch(_cell(body[0], column)) for column in cells)
    return (
        any(cell not in MARKERS for cell in cells.values())
        and in_order
        and not all_years_below
        and all(heads(column, cell) for column, cell in cells.items())
    )


def _is_like(cell: str, below: list[str]) -> bool:
    """Whether a text cell recurs in its column, or begins with a digit as the others do."""
    return cell in below or (cell[0].isdigit() and all(other[:1].isdigit() for other in below[:3]))


def _counts_up(cells: list[str], has_words: bool) -> bool:
    """Headers such as months 1, 2, 3 or ages 0, 5, 10."""
    if len(cells) < 3 or not has_words or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    steps = {int(after) - int(before) for before, after in pairwise(cells)}
    return len(steps) == 1 and steps.pop() > 0


def _numeric_columns(body: list[Row]) -> list[int]:
    numeric = []
    for column in range(max(map(len, body), default=0)):
        cells = [cell for row in body[:20] if (cell := _cell(row, column))]
        values = sum(map(_is_value, cells))
        if values and values >= 0.8 * len(cells) and not set(cells) <= {"x", "X", "NA", "None"}:
            numeric.append(column)
    return numeric


def _data(rows: list[Row], start: int) -> list[Row]:
    return [row for row in takewhile(lambda row: not closes_table(row), rows[start:]) if _filled(row) > 1]


def _joined(header: list[Row], positions: list[int]) -> list[str]:
    """One name per column. An upper cell spans the empty ones to its right, as merged cells do."""
    levels = [[" ".join(_cell(row, at).split()) for at in positions] for row in header]
    for depth, level in enumerate(levels[:-1]):
        below = [any(lower[at] for lower in levels[depth + 1 :]) for at in range(len(level))]
        spanning = [at for at, cell in enumerate(level) if cell and below[at]]
        # A single caption over all the values ("Year by crop") tells no column from another.
        if (
            depth == 0
            and len(spanning) == 1
            and not any(level[spanning[0] + 1 :])
            and (len(levels) > 2 or below[spanning[0] + 1 :])
            and not any(below[: spanning[0]])
        ):
            level[spanning[0]] = ""
        for at in range(1, len(level)):
            if not level[at] and below[at] and below[at - 1]:
                level[at] = level[at - 1]
    return [" ".join(filter(None, (level[at] for level in levels))) for at in range(len(positions))]


def _distinct(names: Sequence[str], place: str) -> list[str]:
    taken, counts, distinct = set(names), Counter[str](), []
    for name in names:
        counts[name] += 1
        while counts[name] > 1 and f"{name}_{counts[name]}" in taken:
            counts[name] += 1
        distinct.append(name if counts[name] == 1 else f"{name}_{counts[name]}")
    if repeated := [name for name, count in counts.items() if count > 1]:
        warn(f"{place} has several columns named {repeated[0]!r}; the later ones are numbered from _2.")
    return distinct


def _is_value(cell: str) -> bool:
    return cell in MARKERS or is_number(cell)


def _cell(row: Row, at: int) -> str:
    return row[at] if at < len(row) else ""


def _filled(row: Row) -> int:
    return len(row) - row.count("")


def _lead_at(row: Row) -> int:
    return next((at for at, cell in enumerate(row) if cell), 0)


def _lead(row: Row) -> str:
    return next(filter(None, row), "")
