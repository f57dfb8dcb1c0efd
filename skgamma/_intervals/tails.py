"""Unequal tails, by which knowledge of the target shortens an interval where it is right.

At each tested value the two-sided test keeps its level, but spends more of it on the side where the
knowledge puts the data (Pratt 1963; Yu and Hoff 2018).
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from .._utils import bisect
from .tables import SCORES, Table

# Standard errors by which the accepted region may move. At 95% this gives most of the gain, and
# where the knowledge is wrong it adds 11% to the width.
_MOST_SHIFT = 0.5
_KNOTS = np.linspace(0.02, 0.98, 13)  # quantiles of the typical ends, at which tails are set
_HALVINGS = 30


def unequal_tails(table: Table, nodes: np.ndarray) -> Table:
    """The two-sided table, given the statistic's nodes on data that agree with the knowledge."""
    knots, values = [], []
    for k, own in enumerate(nodes.swapaxes(0, 1)):
        knots.append(np.sort(np.r_[table.knots[0, k], np.quantile(own, _KNOTS)]))
        copies, tested = np.broadcast_arrays(own[:, None], knots[-1][:, None])
        pivots = Table.shared(len(knots[-1])).score(copies, 0, tested[..., 0]).T
        # If the pivot is normal on such data, its likelihood ratio is a parabola about this.
        shifts = pivots.mean(axis=1) / np.maximum(pivots.var(axis=1) - 1, 1e-3)
        shifts = shifts.clip(-_MOST_SHIFT, _MOST_SHIFT)[:, None]
        half = _half_widths(shifts)
        upper = table.at(0, k, knots[-1], half - shifts)
        values.append([upper, table.at(1, k, -knots[-1], half + shifts)[::-1]])
    return Table(np.array([knots, -np.array(knots)[:, ::-1]]), np.swapaxes(values, 0, 1))


def _half_widths(shifts: np.ndarray) -> np.ndarray:
    """For each of `SCORES`, those at which a shifted normal's two tails add up to the usual two."""
    low = SCORES + 0 * shifts

    def enough(half: np.ndarray) -> np.ndarray:
        return ndtr(shifts - half) + ndtr(-shifts - half) < 2 * ndtr(-SCORES)

    return bisect(enough, low - _MOST_SHIFT, low + _MOST_SHIFT, _HALVINGS)
