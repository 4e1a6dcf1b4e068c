"""Runs: stretches of one row's cells that belong to one zone in equal measure."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


def spread(first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The ranges `first[i], first[i] + 1, ...` of `counts[i]` integers each, end to end."""
    ends = np.cumsum(counts, dtype=np.int64)
    return np.arange(ends[-1] if len(ends) else 0) + np.repeat(first - (ends - counts), counts)


def group_starts(keys: np.ndarray) -> np.ndarray:
    """Where each group of equal keys begins, in sorted keys."""
    return np.flatnonzero(np.concatenate([np.ones(min(len(keys), 1), bool), keys[1:] != keys[:-1]]))


class Runs(NamedTuple):
    """Zone `zone` covers the share `fraction` of each cell of `row` from column `start` up to `stop`."""

    zone: np.ndarray
    row: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    fraction: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Runs"]) -> "Runs":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @property
    def lengths(self) -> np.ndarray:
        return self.stop - self.start

    def take(self, which: np.ndarray | slice) -> "Runs":
        return Runs(*(field[which] for field in self))

    def cut(self, every: int) -> "Runs":
        """The same cells, in runs that cross no multiple of `every` columns."""
        first = self.start // every
        pieces = (self.stop - 1) // every - first + 1
        runs, left = self.take(np.repeat(np.arange(len(first)), pieces)), spread(first, pieces) * every
        return runs._replace(start=np.maximum(runs.start, left), stop=np.minimum(runs.stop, left + every))

    def last_zone_wins(self, width: int) -> "Runs":
        """Runs that share no cell: each goes to the last of its zones."""
        starts, stops = (self.row * (width + 1) + column for column in (self.start, self.stop))
        breaks = np.unique(np.concatenate([starts, stops]))
        first = np.searchsorted(breaks, starts)
        pieces = np.searchsorted(breaks, stops) - first
        owner = np.full(len(breaks), -1)
        np.maximum.at(owner, spread(first, pieces), np.repeat(self.zone, pieces))
        owned = np.flatnonzero(owner >= 0)
        owned = owned[np.argsort(owner[owned], kind="stable")]
        row, start = np.divmod(breaks[owned], width + 1)
        return Runs(owner[owned], row, start, breaks[owned + 1] % (width + 1), np.ones(len(owned)))
