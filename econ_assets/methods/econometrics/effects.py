"""Absorbs fixed effects with pyfixest's solvers, and counts the parameters that they stand for."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from econ_assets.errors import UserError
from econ_assets.methods.econometrics.columns import is_nested

# For columns scaled to unit variance. pyfixest's own default of 1e-6 shows in the digits that Stata prints.
_TOLERANCE = 1e-12
_MOST_SWEEPS = 200
_MOST_LSMR_STEPS = 10_000


class Effects:
    """Sets of group codes, held largest first so that the order in the formula cannot matter."""

    def __init__(self, groups: dict[str, np.ndarray], weights: np.ndarray) -> None:
        sizes = {name: int(codes.max()) + 1 for name, codes in groups.items()}
        self.levels = dict(sorted(sizes.items(), key=lambda item: (-item[1], item[0])))
        self.codes = {name: groups[name] for name in self.levels}
        self._weights = weights

    def demean(self, matrix: np.ndarray) -> np.ndarray:
        """The residuals of each column on all the dummies, by weighted least squares."""
        if not self.codes or not matrix.size:
            return matrix
        from pyfixest.core.demean import demean, demean_within

        scaled = matrix - matrix.mean(axis=0)
        scale = np.sqrt(np.einsum("ij,ij->j", scaled, scaled) / len(scaled))
        scale[scale == 0] = 1
        scaled /= scale
        result, converged = demean(scaled, self._spanning, self._weights, _TOLERANCE, _MOST_SWEEPS)
        if not converged:
            # Alternating projections crawl where few rows link the groups; preconditioned LSMR does not.
            result, converged, _ = demean_within(
                scaled, self._spanning.astype(np.uint32), self._weights, _TOLERANCE, _MOST_LSMR_STEPS
            )
        if not converged:
            raise UserError(
                f"Absorbing {', '.join(self.codes)} did not converge. Look for extreme weights, "
                "or enter the smallest effect as dummies with C()."
            )
        return np.multiply(result, scale, order="F")

    def nested_in(self, clusters: Sequence[np.ndarray]) -> list[str]:
        """The effects whose groups each lie within a cluster, largest first."""
        return [name for name, codes in self.codes.items() if any(is_nested(codes, c) for c in clusters)]

    def free_levels(self, names: Sequence[str]) -> int:
        """The rank of these effects' dummies: exact for two effects, and an upper bound for more.

        Two effects lose one level for each connected component of the graph that links their groups (Abowd,
        Creecy and Kramarz 2002). A further effect loses the most that it does against any one before it.
        """
        return sum(
            self.levels[name] - max((self._components(name, other) for other in names[:place]), default=0)
            for place, name in enumerate(names)
        )

    @cached_property
    def rank(self) -> int:
        return self.free_levels(list(self.codes))

    @cached_property
    def _spanning(self) -> np.ndarray:
        """The codes, less those of effects that a finer one implies, such as year beside state^year."""
        kept: list[np.ndarray] = []
        for codes in self.codes.values():
            if not any(is_nested(finer, codes) for finer in kept):
                kept.append(codes)
        return np.column_stack(kept).astype(np.uint64)

    def _components(self, first: str, second: str) -> int:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ends = (self.codes[first], self.codes[second] + self.levels[first])
        nodes = self.levels[first] + self.levels[second]
        links = coo_array((np.ones(len(self._weights), dtype=bool), ends), shape=(nodes, nodes))
        return int(connected_components(links, directed=False, return_labels=False))
