"""From the edges of polygons to runs of cells, for many zones at once.

Coordinates are in cells, so that cell (r, c) is the square from (c, r) to (c + 1, r + 1). Each edge has a
sign: +1 if its zone lies to its right, -1 if to its left. Their sum along a row tells inside from outside.
Unlike a burnt raster, this costs in proportion to the perimeters, and zones may overlap.
"""

from typing import NamedTuple

import numpy as np

from econ_assets.methods.spatial.zonal.runs import Runs, group_starts, spread

# Heights are rounded to this binary fraction of a cell, so that their sums are exact and cancel to zero.
_HEIGHT_UNIT = 2.0**-40
# A corner this close to a cell border is meant to lie on it, and must not claim a sliver of the next cell.
_SNAP = 1e-9
_LEAST_FRACTION = 1e-14


class Edges(NamedTuple):
    """Segments that run down the rows (`y0 <= y1`), so that neighbours compute a shared border alike."""

    zone: np.ndarray
    sign: np.ndarray
    x0: np.ndarray
    y0: np.ndarray
    x1: np.ndarray
    y1: np.ndarray

    def by_row(self, first: np.ndarray, stop: np.ndarray, height: int) -> tuple["Edges", np.ndarray]:
        """A copy of each edge for each of its rows from `first` up to `stop`, and those rows."""
        first, stop = (np.clip(row, 0, height).astype(np.int64) for row in (first, stop))
        counts = np.where(self.y0 < self.y1, stop - first, 0)
        which = np.repeat(np.arange(len(counts)), counts)
        return Edges(*(field[which] for field in self)), spread(first, counts)

    def x_at(self, y: np.ndarray) -> np.ndarray:
        return (y - self.y0) * (self.x1 - self.x0) / (self.y1 - self.y0) + self.x0


def centre_runs(edges: Edges, height: int, width: int) -> Runs:
    """The cells whose centre lies in each zone. A centre on a border goes to the zone left of or below it."""
    edges, row = edges.by_row(np.ceil(edges.y0 - 0.5), np.ceil(edges.y1 - 0.5), height)
    column = np.clip(np.floor(edges.x_at(row + 0.5) + 0.5), 0, width).astype(np.int64)
    zone, row, column, (sign,) = _summed_by_cell(edges.zone, row, column, [edges.sign], height, width)
    inside = np.flatnonzero(np.cumsum(sign) > 0)
    return Runs(zone[inside], row[inside], column[inside], column[inside + 1], np.ones(len(inside)))


def coverage_runs(edges: Edges, height: int, width: int) -> Runs:
    """The exact share of each cell that each zone covers, in the plane of the grid.

    Edges are cut at every cell border. A piece of signed height h and mean position x in column c adds
    h * (c + 1 - x) to its own cell and h to every cell on its right (Green's theorem).
    """
    x0, y0, x1, y1 = (np.where(abs(v - np.rint(v)) < _SNAP, np.rint(v), v) for v in edges[2:])
    edges = Edges(edges.zone, edges.sign, x0, y0, x1, y1)
    edges, row = edges.by_row(np.floor(y0), np.ceil(y1), height)
    top, bottom = np.maximum(edges.y0, row), np.minimum(edges.y1, row + 1)
    rise = _in_units(bottom - row) - _in_units(top - row)
    ends = edges.x_at(top), edges.x_at(bottom)
    left, right = np.minimum(*ends), np.maximum(*ends)

    # Columns -1 and `width` stand for everything beyond the grid's two sides.
    first, last = (np.clip(np.floor(x), -1, width).astype(np.int64) for x in (left, right))
    of, column = np.repeat(np.arange(len(first)), last - first + 1), spread(first, last - first + 1)
    is_first, is_last = column == first[of], column == last[of]
    left, right, rise = left[of], right[of], rise[of]
    start, stop = np.where(is_first, left, column), np.where(is_last, right, column + 1)
    slope = rise / np.where(right > left, right - left, 1)
    risen = np.where(is_last, rise, _in_units((stop - left) * slope))
    piece = edges.sign[of] * (risen - _in_units((start - left) * slope))
    own = piece * np.where(column < 0, 1, column + 1 - (start + stop) / 2)

    zone, row, column, (piece, own) = _summed_by_cell(
        edges.zone[of], row[of], np.maximum(column, 0), [piece, own], height, width
    )
    after = np.cumsum(piece)
    crossed = Runs(zone, row, column, np.minimum(column + 1, width), after - piece + own)
    between = Runs(zone, row, column + 1, np.roll(column, -1), after)
    runs = Runs(*(np.column_stack(pair).ravel() for pair in zip(crossed, between, strict=True)))
    runs = runs.take((runs.fraction > _LEAST_FRACTION) & (runs.stop > runs.start))
    return runs._replace(fraction=np.minimum(runs.fraction, 1))


def _in_units(height: np.ndarray) -> np.ndarray:
    return np.rint(height / _HEIGHT_UNIT) * _HEIGHT_UNIT


def _summed_by_cell(
    zone: np.ndarray, row: np.ndarray, column: np.ndarray, terms: list[np.ndarray], height: int, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[np.ndarray]]:
    keys = (zone * height + row) * (width + 1) + column
    order = np.argsort(keys, kind="stable")
    starts = group_starts(keys[order])
    cells = order[starts]
    return zone[cells], row[cells], column[cells], [np.add.reduceat(term[order], starts) for term in terms]
