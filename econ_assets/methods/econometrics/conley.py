"""The middle of Conley's (1999) sandwich, Σᵢ Σⱼ wᵢⱼ sᵢ sⱼ′, in memory proportional to the number of rows.

The points are halved again and again into boxes. Each box carries the outside points that may still be in
reach. One that is beyond the cutoff from the whole box is forgotten; under the uniform kernel, one within the
cutoff of the whole box is added to all of it at once. So only pairs near the cutoff are measured, in blocks
that fit the processor's cache. It is plain NumPy: there is no compiler to wait for on the first call.
"""

from collections.abc import Callable, Sequence

import numpy as np

from econ_assets.methods.econometrics.columns import crossed, group_sums
from econ_assets.methods.econometrics.distances import Distance

KERNELS = ("uniform", "bartlett")

# Neighbours on a grid lie exactly at the cutoff, and rounding must not decide whether they count.
_INCLUSIVE = 1 + 1e-10
_BLOCK_PAIRS = 2**16
_SMALLEST_BOX = 64


def spatial_meat(
    scores: np.ndarray,
    points: np.ndarray,
    distance: Distance,
    cutoffs_km: Sequence[float],
    kernel: str,
    period: np.ndarray | None = None,
) -> np.ndarray:
    """One k × k matrix for each cutoff c, from n × k scores and the `distance.coordinates` of their rows.

    w is 1 up to and including c (uniform) or max(0, 1 − d/c) (Bartlett), and 0 between different periods,
    which are codes from 0. Where d depends on the direction, w is the mean of the two weights.
    """
    n, k = scores.shape
    places, place = _distinct(points)
    periods = 1 if period is None else int(period.max()) + 1
    if period is not None and places.shape[1] * periods > 3 * n:
        # Few places recur, so the periods have no distances to share.
        by_period = np.split(np.argsort(period, kind="stable"), np.cumsum(np.bincount(period))[:-1])
        parts = [(scores[rows], points[:, rows]) for rows in by_period if len(rows)]
        return np.sum([spatial_meat(*part, distance, cutoffs_km, kernel) for part in parts], axis=0)
    cell = place if period is None else place * periods + period
    totals = np.ascontiguousarray(group_sums(cell, scores, places.shape[1] * periods))
    search = _Search(totals.reshape(-1, periods * k), places, distance, cutoffs_km, kernel)
    half = totals.T @ search.run().reshape(len(cutoffs_km), -1, k)
    return totals.T @ totals + half + half.transpose(0, 2, 1)


def serial_meat(
    scores: np.ndarray,
    unit: np.ndarray,
    time: np.ndarray,
    lags: float,
    weight: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """The same sum over the pairs of one unit's rows that are more than 0 and at most `lags` apart in time."""
    cell = crossed(unit, np.unique(time, return_inverse=True)[1])
    totals, first_row = group_sums(cell, scores), np.unique(cell, return_index=True)[1]
    unit, time = unit[first_row], time[first_row]
    half = np.zeros((scores.shape[1], scores.shape[1]))
    for shift in range(1, len(totals)):
        lag = time[shift:] - time[:-shift]
        earlier = np.flatnonzero((unit[shift:] == unit[:-shift]) & (lag <= lags))
        if not len(earlier):
            break
        half += (totals[earlier].T * weight(lag[earlier])) @ totals[earlier + shift]
    return half + half.T


def _distinct(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct columns, and the place of each column among them."""
    order = np.argsort(points[0])
    if np.diff(points[0, order]).all():
        return points, np.arange(len(order))
    order = np.lexsort(points)
    is_new = np.r_[True, np.diff(points[:, order]).any(axis=0)]
    place = np.empty_like(order)
    place[order] = np.cumsum(is_new) - 1
    return points.take(order[is_new], axis=1), place


class _Search:
    """Finds Σⱼ wᵢⱼ sⱼ for each point i and cutoff, such that each pair is counted at one of its two ends."""

    def __init__(
        self,
        scores: np.ndarray,
        points: np.ndarray,
        distance: Distance,
        cutoffs_km: Sequence[float],
        kernel: str,
    ) -> None:
        self._scores, self._points, self._distance = scores, points, distance
        self._cutoffs_km, self._is_uniform = cutoffs_km, kernel == "uniform"
        self._limits = [distance.separation_at(cutoff * _INCLUSIVE) for cutoff in cutoffs_km]
        self._sums = np.zeros((len(cutoffs_km), *scores.shape))

    def run(self) -> np.ndarray:
        pending = [(np.arange(len(self._scores)), np.arange(0))]
        while pending:
            box, others = pending.pop()
            points = self._points.take(box, axis=1)
            low, high = points.min(axis=1, keepdims=True), points.max(axis=1, keepdims=True)
            others = self._unsettled(box, low, high, others)
            if len(box) <= _SMALLEST_BOX or len(box) * (len(box) + len(others)) <= _BLOCK_PAIRS:
                self._measure(box, points, others)
                continue
            axis = np.argmax(high - low)
            # Halving the width, not the count, parts clusters early. `low` always goes left, `high` right.
            is_left = (points[axis] < (low[axis] + high[axis]) / 2) | (points[axis] == low[axis])
            left, right = box[is_left], box[~is_left]
            pending += [(right, others), (left, np.concatenate([right, others]))]
        return self._sums

    def _unsettled(
        self, box: np.ndarray, low: np.ndarray, high: np.ndarray, others: np.ndarray
    ) -> np.ndarray:
        """Adds the points that weigh the same for the whole box, and returns those that may not."""
        least, most = self._distance.bounds(low, high, self._points.take(others, axis=1))
        if not self._is_uniform:
            return others[least <= max(self._limits)]
        is_open = np.zeros(len(others), dtype=bool)
        for limit in self._limits:
            is_open |= (least <= limit) & (most > limit)
        for sums, limit in zip(self._sums, self._limits, strict=True):
            if len(within := others[(most <= limit) & ~is_open]):
                sums[box] += np.ones(len(within)) @ self._scores.take(within, axis=0)
        return others[is_open]

    def _measure(self, box: np.ndarray, points: np.ndarray, others: np.ndarray) -> None:
        size = len(box)
        partners = np.concatenate([box, others])
        step = max(size, _BLOCK_PAIRS // size)
        found = np.zeros((len(self._limits), size, self._scores.shape[1]))
        for start in range(0, len(partners), step):
            block = partners[start : start + step]
            directions = self._distance.separations(points, self._points.take(block, axis=1))
            scores = self._scores.take(block, axis=0) / len(directions)
            if start == 0:
                scores[:size] /= 2  # pairs inside the box are met from both ends
            for separations in directions:
                if start == 0:
                    np.fill_diagonal(separations, 0)
                self._add_weighted(found, separations, scores)
        self._sums[:, box] += found - self._scores[box] / 2  # a point is not its own neighbour

    def _add_weighted(self, found: np.ndarray, separations: np.ndarray, scores: np.ndarray) -> None:
        weights = separations if len(found) == 1 else np.empty_like(separations)
        if self._is_uniform:
            for sums, limit in zip(found, self._limits, strict=True):
                sums += np.less_equal(separations, limit, out=weights) @ scores
        else:
            km, total = self._distance.to_km(separations), scores.sum(axis=0)
            for sums, cutoff in zip(found, self._cutoffs_km, strict=True):
                sums += total - np.minimum(km, cutoff, out=weights) @ scores / cutoff
