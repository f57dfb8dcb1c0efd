"""What is calibrated: the normal score at which each end of an interval reaches the true target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._encoding.rows import Rows
from .._game.draws import Payoff
from .._game.rule import Head, Reach
from .pivot import Pivot
from .tables import Tables

_FAR = 8  # scores, beyond which an error says no more of the way to a worse point


@dataclass(frozen=True)
class Scorer:
    """A pivot, and the `head` of the estimator whose estimates its intervals must hold."""

    pivot: Pivot
    head: Head
    reach: Reach

    def statistic(self, tables: Tables, final: bool = False) -> Payoff:
        """Its columns are those of `Tables.score`. If it is `final`, an interval holds its
        estimate, and several outputs get one more column, for all of them at once."""

        def scores(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            estimates = self.reach.estimates(rows, self.head(rows.inputs))
            nodes = self.pivot.nodes(rows, estimates, self.reach)[0]
            found = tables.score(nodes, rows.targets, rows.targets > estimates if final else None)
            errors = np.clip(found[:, 1] - found[:, 0], -_FAR, _FAR)
            if final and estimates.shape[1] > 1:
                found = np.dstack([found, found.max(axis=2)])
            return found.reshape(len(rows), -1), errors

        return scores
