"""How much a fit simulates and trains.

It follows the problem's size, never the clock, so that a seeded fit is the same on any machine.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..bias import has_many_parameters
from ..game import Game
from ..search import effort
from .rugged import CALM, STILL
from .schedule import Schedule
from .terrain import BOX, FINE, LINE, MANY, NARROW, RUGGED

TIGHT = 0.05  # a tolerance that is about as small as the noise in a gap
_ROWS, _FEWEST_ROWS = 4096, 64  # data sets in a round
_GROW_EVERY = 4  # rounds
# The cost of a data set of 24 numbers. With more, the start is near the equilibrium.
_SMALL = 128
_FEW_ERRORS = 30  # standard errors in the range of a target, within which its ends shape the game
_MOST_ROUNDS = 400  # in a stage, whatever the terrain asks for
_CONTAMINATED_ROUNDS = 320  # a typical prior is wide, and there is more to learn
_STEADY_RATE = 0.01  # of learning, under a prior that the adversary can hardly move
_DECISION_GAIN = 0.12  # of the adversary, since a rule answers a small change of prior in full
_ROUNDS_PER_ROOT = 0.9  # of a budget: many passes over a few data sets would learn them by heart
# A grid that the network cannot learn by heart grows with the number of parameters.
_FEW_POINTS, _LINE_POINTS, _PER_PARAMETER, _MOST_POINTS = 500, 1000, 2.5, 16_000
_DRAWS_PER_POINT = 10  # that a budget must allow
_SAFE_PASSES, _MOST_DECAY = 10, 2.5  # over a budget; the most by which more of them raise the decay
_SPARE = 0.97  # of what a budget allows, since each round's count is rounded at random
_SEARCH_PER_ROUND = 900  # data sets for each short search within a stage
_FEWEST_ROUNDS, _AMPLE = 20, 3  # in a stage with such searches; and its budget, over its rows
_CAPPED_TIE_BREAK = 1 / 6  # of the usual one, since a cap already guards every point


class Effort:
    """Several bands share a fit's effort, which grows only as a small power of their number."""

    def __init__(self, game: Game) -> None:
        gamma, bands, left = game.gammas[0], len(game.bands), game.workers.left
        self.game, self.rugged = game, game.problem.space.rugged
        parameters = game.backend.coordinates(gamma.pool.points[:1], gamma.band.low).shape[1]
        self.terrain = LINE if parameters == 1 else BOX
        if game.draws.numbers_per_row(game.bands[0].low) > _SMALL:
            self.terrain = replace(self.terrain, rounds=BOX.rounds)
        if parameters == 1 and game.encoder.resolution < _FEW_ERRORS:
            self.terrain = NARROW
        if has_many_parameters(game.backend, gamma.pool.points):
            self.terrain = MANY
        if self.rugged:
            self.terrain = FINE if game.backend.tolerance < TIGHT else RUGGED
        self.calm = STILL if self.terrain is FINE else CALM
        contaminated = gamma.typical is not None
        if game.loss.decides:
            self.terrain = replace(self.terrain, gain=min(self.terrain.gain, _DECISION_GAIN))
        if gamma.mostly_typical:
            self.terrain = replace(self.terrain, learning_rate=_STEADY_RATE)
        self.tie_break = 0.0 if contaminated or game.loss.decides else self.terrain.tie_break
        self.tie_break *= _CAPPED_TIE_BREAK if game.problem.max_risk_ratio else 1
        # Under a cap the gap is mostly the cap's price, and no sign of a poor fit.
        self.tol = 1 if game.problem.max_risk_ratio else self.terrain.tol or game.backend.tolerance
        rounds = max(self.terrain.rounds, _CONTAMINATED_ROUNDS * contaminated)
        self.rounds = int(min(rounds, _MOST_ROUNDS, _ROUNDS_PER_ROOT * left**0.5))
        self.later_rounds = math.ceil(self.terrain.later * self.rounds)
        points = min(_LINE_POINTS * _PER_PARAMETER ** min(parameters - 1, 9), _MOST_POINTS)
        points = _FEW_POINTS if self.rugged or gamma.knowledge.simulated else points
        self.grid_size = round(min(points / bands**0.5, left / bands / _DRAWS_PER_POINT))
        self.rows, self.grow_every = int(_ROWS * bands**0.25), int(_GROW_EVERY * bands**0.4)
        if game.encoder.arrays.get("shared", False):  # each column is then a row to the network
            self.rows = max(int(self.rows / game.outputs**0.6), _FEWEST_ROWS)

    @property
    def decay(self) -> float:
        """Of the weights. A network that meets its data sets many times must be held back more."""
        passes = self.rounds * self.rows / max(self.game.workers.left, 1)
        return self.terrain.decay * float(np.clip(passes / _SAFE_PASSES, 1, _MOST_DECAY))

    def schedule(self, rounds: int, share: float, trained: bool) -> Schedule:
        """A stage that spends at most `share` of what is left of a budget."""
        wanted = rounds * self.rows * self.game.thrift
        allowed = _SPARE * share * self.game.workers.left
        return Schedule(rounds, self.rows, min(wanted, allowed), self.grow_every, trained)

    def search_draws(self, schedule: Schedule) -> int:
        """For each short search within a stage."""
        game, rounds = self.game, schedule.rounds
        ample = game.workers.left > _AMPLE * rounds * schedule.rows
        if game.gammas[0].typical is not None or rounds < _FEWEST_ROUNDS or not ample:
            return 0
        return effort(game, 1, _SEARCH_PER_ROUND * rounds)
