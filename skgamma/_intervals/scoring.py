"""What is calibrated: the normal score at which each end of an interval reaches the true target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._encoding.rows import Rows
from .._game.draws import Payoff
from .._game.rule import Head, TargetRange
from .pivot import Pivot
from .tables import Table

_FAR = 8  # scores, beyond which an error says no more of the way to a worse point


@dataclass(frozen=True)
class Scorer:
    """A pivot, and the `head` of the minimax estimator, on which it may be centred."""

    pivot: Pivot
    head: Head
    target_range: TargetRange

    def nodes(self, rows: Rows) -> tuple[np.ndarray, ...]:
        needed = self.pivot.about_estimate
        estimates = (
            self.target_range.estimates(rows, self.head(rows.inputs)) if needed else rows.offset
        )
        return self.pivot.nodes(rows, estimates, self.target_range)

    def statistic(self, tables: list[Table]) -> Payoff:
        """Its columns are the two-sided interval's upper and lower end, and then the lower limit
        and the upper one. Each has every output and, if there are several, all of them at once.

        The first table is for the interval, and the last for the limits.
        """

        def scores(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            nodes, targets = self.nodes(rows)[0], rows.targets.clip(*self.target_range.seen)
            ends = [table.score(nodes, targets) for table in tables]
            upper, lower = ends[-1]
            found = np.stack([*ends[0], lower, upper], axis=1)
            if upper.shape[1] > 1:
                found = np.dstack([found, found.max(axis=2)])
            return found.reshape(len(rows), -1), np.clip(lower - upper, -_FAR, _FAR)

        return scores
