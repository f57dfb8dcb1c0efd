"""What happens in each round of a stage: the learning rate, the simulations, the grid's growth."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

_WARM_UP, _LEAST_PACE = 0.08, 0.08  # shares of the rounds, and of the peak learning rate
_LATER_PACE = 0.3  # of a stage that goes on from a trained network
_AVERAGE_FROM, _LATER_AVERAGE_FROM = 0.55, 0.3  # of the rounds
_GROWTH_TAPERS, _GROWTH_ENDS = (0.4, 0.65), 0.9  # of the rounds
_SETTLES = (0.25, 0.45)  # of the rounds
_FEW = 512  # fresh data sets, too few to be worth a message to the workers


@dataclass(frozen=True)
class Round:
    pace: float  # times the learning rate
    next_fresh: float | None  # the share of the next round's data sets that is new
    averaged: bool  # whether it counts towards the weights and the prior that the stage ends on
    grows: bool
    taper: float  # from 0 to 1, as the grid's growth falls to what is kept up to the end
    settled: float  # from 0 to 1, as the adversary has had time to even the risks out


@dataclass(frozen=True)
class Schedule:
    """A stage of `rounds`, each training on `rows` data sets; `simulations` in all are new."""

    rounds: int
    rows: int
    simulations: float
    grow_every: int
    trained: bool

    @property
    def reuses(self) -> bool:
        return self.simulations < self.rounds * self.rows

    @property
    def fresh(self) -> np.ndarray:
        """Each round's new data sets, as a share of its rows."""
        if not self.reuses:
            return np.ones(self.rounds)
        shares = np.full(self.rounds, self.simulations / self.rows / self.rounds)
        if shares[-1] * self.rows >= _FEW:
            return shares
        starts = np.arange(self.rounds) // self.grow_every * self.grow_every
        return np.bincount(starts, shares, self.rounds).astype(float)

    def __iter__(self) -> Iterator[Round]:
        fresh = [*self.fresh, None]
        for done in range(self.rounds):
            progress = (done + 0.5) / self.rounds
            pace = min(progress / _WARM_UP, _LEAST_PACE + math.cos(progress * math.pi / 2) ** 2, 1)
            yield Round(
                pace=pace * (_LATER_PACE if self.trained else 1),
                next_fresh=fresh[done + 1],
                averaged=progress > (_LATER_AVERAGE_FROM if self.trained else _AVERAGE_FROM)
                or done + 1 == self.rounds,
                grows=(done + 1) % self.grow_every == 0 and progress < _GROWTH_ENDS,
                taper=float(np.interp(progress, _GROWTH_TAPERS, [0, 1])),
                settled=1 if self.trained else float(np.interp(progress, _SETTLES, [0, 1])),
            )
