"""What is calibrated: the normal score at which each end of an interval reaches the true target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._encoding.rows import Rows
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
        estimates = rows.offset
        if self.pivot.about_estimate:
            estimates = self.target_range.estimates(rows, self.head(rows.inputs))
        return self.pivot.nodes(rows, estimates, self.target_range)

    def scores(self, tables: list[Table], rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Of shape (rows, 4, outputs): the two-sided interval's upper and lower end, and then the
        lower limit and the upper one. Signed errors come with them.

        The first table is for the interval, and the last for the limits.
        """
        nodes, targets = self.nodes(rows)[0], rows.targets.clip(*self.target_range.seen)
        ends = [table.score(nodes, side, targets) for table in tables for side in (0, 1)]
        upper, lower = ends[-2:]
        return np.stack([*ends[:2], lower, upper], axis=1), np.clip(lower - upper, -_FAR, _FAR)

    def statistic(self, tables: list[Table], rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """The scores side by side. Several outputs are followed by all of them at once."""
        found, errors = self.scores(tables, rows)
        if found.shape[2] > 1:
            found = np.dstack([found, found.max(axis=2)])
        return found.reshape(len(rows), -1), errors
