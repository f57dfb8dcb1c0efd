"""How much a fit simulates and trains.

It follows the problem's size, never the clock, so that a seeded fit is the same on any machine.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..._game.bias import has_many_parameters
from ..._game.budget import Step
from ..._game.game import Game
from .presets import BOX, FINE, LINE, MANY, NARROW, PLANE, RUGGED
from .rugged import CALM, STILL
from .schedule import Schedule

TIGHT = 0.05  # a tolerance that is about as small as the noise in a gap
_ROWS, _FEWEST_ROWS = 4096, 64  # data sets in a round
_GROW_EVERY = 4  # rounds
# The cost of a data set of 24 numbers. With more, the start is near the equilibrium.
_SMALL = 128
_FEW_ERRORS = 30  # standard errors in the range of a target, within which its ends shape the game
_MOST_ROUNDS = 400  # in a stage, whatever the preset asks for
_CONTAMINATED_ROUNDS = 320  # a typical prior is wide, and there is more to learn
_STEADY_RATE = 0.01  # of learning, under a prior that the adversary can hardly move
_DECISION_GAIN = 0.12  # of the adversary, since a rule answers a small change of prior in full
# A grid that the network cannot learn by heart grows with the number of parameters.
_FEW_POINTS, _LINE_POINTS, _PER_PARAMETER, _MOST_POINTS = 500, 1000, 2.5, 16_000
_SAFE_PASSES, _MOST_DECAY = 10, 2.5  # over a budget; the most by which more of them raise the decay
_CAPPED_TIE_BREAK = 1 / 6  # of the usual one, since a cap already guards every point


class Effort:
    """Several bands share a fit's effort, which grows only as a small power of their number."""

    def __init__(self, game: Game) -> None:
        gamma, bands = game.gammas[0], len(game.bands)
        self.game, self.rugged = game, game.problem.space.rugged
        parameters = game.backend.coordinates(gamma.pool.points[:1], gamma.band.low).shape[1]
        self.preset = LINE if parameters == 1 else BOX
        if game.draws.numbers_per_row(game.bands[0].low) > _SMALL:
            self.preset = replace(self.preset, rounds=BOX.rounds)
        if parameters == 1 and game.encoder.resolution < _FEW_ERRORS:
            self.preset = NARROW
        if parameters == 2 and game.problem.relative_to is not None:
            self.preset = PLANE
        if has_many_parameters(game.backend, gamma.pool.points):
            self.preset = MANY
        if self.rugged:
            self.preset = FINE if game.backend.tolerance < TIGHT else RUGGED
        self.calm = STILL if self.preset is FINE else CALM
        contaminated = gamma.typical is not None
        if game.loss.decides:
            self.preset = replace(self.preset, gain=min(self.preset.gain, _DECISION_GAIN))
        if gamma.mostly_typical:
            self.preset = replace(self.preset, learning_rate=_STEADY_RATE)
        # A relative risk already counts every point in its own unit.
        plain = contaminated or game.loss.decides or game.problem.relative_to is not None
        self.tie_break = 0.0 if plain else self.preset.tie_break
        self.tie_break *= _CAPPED_TIE_BREAK if game.problem.cap else 1
        # Under a cap the gap is mostly the cap's price, and no sign of a poor fit.
        self.tol = 1 if game.problem.cap else self.preset.tol or game.backend.tolerance
        if game.problem.level is not None:  # a further stage often adds power
            self.tol = BOX.tol or 1
        rounds = max(self.preset.rounds, _CONTAMINATED_ROUNDS * contaminated)
        self.rounds = game.budget.rounds(min(rounds, _MOST_ROUNDS))
        self.later_rounds = math.ceil(self.preset.later * self.rounds)
        points = min(_LINE_POINTS * _PER_PARAMETER ** min(parameters - 1, 9), _MOST_POINTS)
        points = _FEW_POINTS if self.rugged or gamma.knowledge.simulated else points
        self.grid_size = game.budget.points(points / bands**0.5, bands)
        self.rows, self.grow_every = int(_ROWS * bands**0.25), int(_GROW_EVERY * bands**0.4)
        if game.encoder.arrays.get("shared", False):  # each column is then a row to the network
            self.rows = max(int(self.rows / game.outputs**0.6), _FEWEST_ROWS)

    @property
    def decay(self) -> float:
        """Of the weights. A network that meets its data sets many times must be held back more."""
        passes = self.rounds * self.rows / max(self.game.budget.distinct, 1)
        return self.preset.decay * float(np.clip(passes / _SAFE_PASSES, 1, _MOST_DECAY))

    def schedule(self, rounds: int, step: Step, trained: bool) -> Schedule:
        share = 1 if self.game.backend.is_table else self.game.fresh_share
        fresh = self.game.budget.allow(step, rounds * self.rows * share)
        return Schedule(rounds, self.rows, fresh, self.grow_every, trained)
