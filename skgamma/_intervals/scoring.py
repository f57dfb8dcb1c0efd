"""The statistic that is calibrated: how far each end must reach to take in the true target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import torch

from .._encoding.rows import Rows
from .._game.draws import Payoff
from .._game.game import Game
from .._game.rule import Head
from .._game.training.learner import forward
from .root import Tables, centred, nodes_of

_FAR = 8  # scores, beyond which an error says no more of the way to a worse point
_APART = 6  # outputs, beyond which they share a search and its critical values


@dataclass(frozen=True)
class Scorer:
    """An estimator's `head`, and the `module` and `units` of its root."""

    game: Game
    head: Head
    module: torch.nn.Module
    units: np.ndarray

    def centred(self, rows: Rows) -> Rows:
        return centred(rows, self.game.reach.estimates(rows, self.head(rows.inputs)), self.units)

    def nodes(self, own: Rows) -> np.ndarray:
        """For rows that are `centred`."""
        return nodes_of(own, forward(self.module, own.inputs))

    def statistic(self, tables: Tables, final: bool = False) -> Payoff:
        """Unless it is `final`, it ignores the estimate, and so is smooth in the tested value."""

        def scores(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            own = self.centred(rows)
            above = rows.targets > own.offset if final else None
            found = tables.score(self.nodes(own), rows.targets, above)
            errors = np.clip(found[:, 1] - found[:, 0], -_FAR, _FAR)
            if final and self.game.outputs > 1:
                found = np.dstack([found, found.max(axis=2)])
            return found.reshape(len(rows), -1), errors

        return scores


def groups_of(outputs: int, kinds: int) -> np.ndarray:
    """Which columns of a final statistic share their critical values, for so many `kinds` of end.

    Several outputs have one more column, for all of them at once.
    """
    own = np.arange(outputs + (outputs > 1))
    own = own if outputs <= _APART else own // outputs
    return (own + (own[-1] + 1) * np.arange(kinds)[:, None]).ravel()
