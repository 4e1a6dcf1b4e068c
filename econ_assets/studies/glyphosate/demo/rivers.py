"""A river tree on a grid of cells, and its basins under Pfafstetter's coding."""

from itertools import pairwise

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

_DIGITS = 4
_NEIGHBOURS = ((0, 1), (1, 0), (1, 1), (1, -1))


def flow_directions(
    land: np.ndarray, roughness: np.ndarray, mouths: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The cell that each land cell drains into (negative at a mouth), and all cells from the mouths upward.

    Water takes the cheapest path to a mouth, where a step costs its length times the `roughness` of the land.
    """
    number = np.full(np.add(land.shape, 2), -1)
    number[1:-1, 1:-1][land] = np.arange(land.sum())
    row, column = np.nonzero(number >= 0)
    steps = []
    for down, right in _NEIGHBOURS:
        to = number[row + down, column + right]
        start = np.flatnonzero(to >= 0)
        steps.append((start, to[start], np.hypot(down, right) * (roughness[start] + roughness[to[start]])))
    start, end, cost = map(np.concatenate, zip(*steps, strict=True))
    graph = sparse.csr_array((cost, (start, end)), shape=(len(row), len(row)))
    distance, below, _ = dijkstra(
        graph, directed=False, indices=mouths, return_predecessors=True, min_only=True
    )
    return below, np.argsort(distance, kind="stable")


def code_basins(below: np.ndarray, upward: np.ndarray, mouths: np.ndarray) -> tuple[np.ndarray, pl.DataFrame]:
    """Each cell's level-4 code, and each `subbasin` with the one `next_down`. Rivers are numbered 8, 6, 4, 2."""
    parent, size = below.tolist(), [1] * len(below)
    main, side = [-1] * len(below), [-1] * len(below)
    for cell in upward[::-1].tolist():
        if (down := parent[cell]) >= 0:
            size[down] += size[cell]
            if main[down] < 0 or size[cell] > size[main[down]]:
                main[down], side[down] = cell, main[down]
            elif side[down] < 0 or size[cell] > size[side[down]]:
                side[down] = cell
    codes, outlets = [0] * len(below), {}

    def stem_from(cell: int) -> list[int]:
        stem = [cell]
        while main[stem[-1]] >= 0:
            stem.append(main[stem[-1]])
        return stem

    def divide(stem: list[int], code: str) -> None:
        forks = [place for place, cell in enumerate(stem[:-1]) if side[cell] >= 0]
        if len(code) == _DIGITS or len(forks) < 4:
            # As in Brazil's coding, a level-3 basin that cannot be divided keeps three digits.
            outlets[number := int(code.ljust(_DIGITS - 1, "0"))] = stem[0]
            for cell in stem:
                codes[cell] = number
            return
        largest = sorted(sorted(forks, key=lambda place: -size[side[stem[place]]])[:4])
        for rank, (start, end) in enumerate(pairwise([-1, *largest, len(stem) - 1])):
            divide(stem[start + 1 : end + 1], f"{code}{2 * rank + 1}")
        for rank, place in enumerate(largest):
            divide(stem_from(side[stem[place]]), f"{code}{2 * rank + 2}")

    for mouth, digit in zip(mouths.tolist(), "8642", strict=False):
        divide(stem_from(mouth), digit)
    for cell in upward.tolist():
        codes[cell] = codes[cell] or codes[parent[cell]]
    links = [
        (code, codes[parent[cell]] if parent[cell] >= 0 else 0) for code, cell in sorted(outlets.items())
    ]
    return np.array(codes), pl.DataFrame(links, ["subbasin", "next_down"], orient="row")
