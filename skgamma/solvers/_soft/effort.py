"""The default solver's one record of settings.

It follows the problem's size, never the clock, so that a seeded fit is the same on any machine.
"""

from __future__ import annotations

import math

import numpy as np

from ..._game.game import Game
from .schedule import Schedule

_ROWS, _FEWEST_ROWS = 4096, 64  # data sets in a round
_GROW_EVERY = 4  # rounds

# With one parameter the equilibrium can be found to a per cent, and nothing may blur it. With
# several, a sharp prior would teach the network its points by heart and leave spikes beside them,
# so the prior stays blurred and the network smooth. Each pair runs from one parameter to many.
_ROUNDS = 280, 130  # in the first stage
_RATE = 0.008, 0.006  # of learning
_DECAY = 0.1, 0.9  # of the weights
_GAIN = 0.3, 0.1  # added to a point's log weight in a round, for each unit of excess risk
_FLOOR = 0.002, 0.04  # the least weight, over an even one, so that any point can come back
_HIGHEST_FLOOR = 0.3  # which still leaves most of the prior to the adversary
_NEWCOMER = 0.02, 0.25  # the weight of a fresh point, likewise
_POINTS = 1000, 16_000  # in a grid, which the network must not learn by heart
_TRUST = 300, 1000  # data sets at which a point's own losses count half
_TIE_BREAK = 0.3, 1.2
_NEAR = 0.01, 0.1  # the gap within which one stage is enough; another would win back a third
_LEAK = 0.002  # of the log weights in a round, with many, which keeps noise from piling up
_BLUR = 1.5  # how soon the second of a pair is reached: a power of the number of parameters
# The share of the Bayes risk beyond which the tie-break spares a point; and a factor on that in a
# large space, where typical points are all far from the worst corner and favouring them costs more.
_SLACK, _HIGH_DIMENSIONAL_SLACK = (0.7, 2.5), 0.085
_HIGH_DIMENSIONAL_TIE_BREAK = 0.7  # a factor on its strength there, for the same reason

# Where risk has many peaks, each point must be drawn often enough to speak for itself. Typical
# points are a small part of such a space, and searches matter most.
_RUGGED_POINTS, _RUGGED_RATE, _RUGGED_DECAY, _RUGGED_TIE_BREAK = 500, 0.003, 0.5, 0.05
_GROWTH, _RUGGED_GROWTH = 0.15, 0.6  # of a grid, over its size
_SEARCH, _RUGGED_SEARCH = 0.35, 0.7  # the share of a full search that follows a stage
_RUGGED_GAIN, _RUGGED_TRUST, _RUGGED_LATER = 0.3, 15, 0.4
_RUGGED_NEAR = 0.15  # up to here the gap varies more with the seed than the worst case does

_LATER, _LATER_STAGES = 0.33, 4  # the length of a further stage, over the first's; their number
_TABLE_ROUNDS = 0.7  # their share on a table, since the adversary sums up its held-out rows' noise
_MOST_ROUNDS = 400  # in a stage
_LONG_ROUNDS = 240  # at least, with more to learn: a wide typical prior, or a bound's multipliers
_STEADY_RATE = 0.01  # of learning, under a prior that the adversary can hardly move
_DECISION_GAIN = 0.12  # at most, since a rule answers a small change of prior in full
_SAFE_PASSES, _MOST_DECAY = 10, 2.5  # over a budget; the most by which more of them raise the decay


class Effort:
    """Several bands share a fit's effort, which grows only as a small power of their number."""

    def __init__(self, game: Game) -> None:
        gamma, bands, rugged = game.gammas[0], len(game.bands), game.problem.space.rugged
        # The rows of a table are as easy to learn by heart as points with many parameters.
        blur = 1 if game.backend.is_table else 1 - gamma.dimension**-_BLUR

        def between(ends: tuple[float, float], share: float = blur) -> float:
            return ends[0] * (ends[1] / ends[0]) ** share

        self.game, self.leak, self.rugged = game, _LEAK * blur, rugged
        self.gain, self.floor, self.newcomer = map(between, (_GAIN, _FLOOR, _NEWCOMER))
        self.learning_rate, self._decay, self.tie_break = map(between, (_RATE, _DECAY, _TIE_BREAK))
        self.slack, self._trust = (
            between(_SLACK) * _HIGH_DIMENSIONAL_SLACK**gamma.high_dimensionality,
            between(_TRUST),
        )
        points, growth, self.search = between(_POINTS, blur**3), _GROWTH, _SEARCH
        self.tie_break *= _HIGH_DIMENSIONAL_TIE_BREAK**gamma.is_high_dimensional
        self.near = _RUGGED_NEAR if rugged else between(_NEAR)
        if rugged:
            self.learning_rate, self._decay = _RUGGED_RATE, _RUGGED_DECAY
            self.tie_break, growth = _RUGGED_TIE_BREAK, _RUGGED_GROWTH
            self.search, self.gain = _RUGGED_SEARCH, _RUGGED_GAIN
            self._trust = _RUGGED_TRUST
        if rugged or gamma.knowledge.simulated:
            points = _RUGGED_POINTS
        if game.loss.decides:
            self.gain = min(self.gain, _DECISION_GAIN)
        if gamma.mostly_typical:
            self.learning_rate = _STEADY_RATE
        # A typical prior, or a unit of its own for every point, leaves no ties to break.
        self.tie_break *= gamma.typical is None and game.aim.is_plain and not game.loss.decides
        has_more = gamma.typical is not None or bool(game.aim.bounds)
        rounds = max(between(_ROUNDS), _LONG_ROUNDS * has_more)
        rounds *= _TABLE_ROUNDS if game.backend.is_table else 1
        self.rounds = game.budget.rounds(min(rounds, _MOST_ROUNDS))
        self.later_rounds = math.ceil((_RUGGED_LATER if rugged else _LATER) * self.rounds)
        self.max_iter = self.rounds + _LATER_STAGES * self.later_rounds
        self.grid_size = game.budget.points(points / bands**0.5, bands)  # after each cut
        self.grid_growth = round(growth * self.grid_size)  # points that are then added
        self.rows, self.grow_every = int(_ROWS * bands**0.25), int(_GROW_EVERY * bands**0.4)
        if game.encoder.arrays.get("shared", False):  # each column is then a row to the network
            self.rows = max(int(self.rows / game.outputs**0.6), _FEWEST_ROWS)
        # A sharp prior leaves few data sets in play, which a network learns by heart if they recur.
        self.prior_floor = min(self.floor * max(self._passes, 1) ** 3, _HIGHEST_FLOOR)

    @property
    def _passes(self) -> float:
        """Over the same data sets, in units of as many as do no harm."""
        return self.rounds * self.rows / max(self.game.budget.distinct, 1) / _SAFE_PASSES

    @property
    def trust(self) -> float:
        """A point's own losses say less if the same ones come round again."""
        return self._trust * max(self._passes, 1) ** 1.5

    @property
    def decay(self) -> float:
        """Of the weights. A network that meets its data sets many times must be held back more."""
        return self._decay * float(np.clip(self._passes, 1, _MOST_DECAY))

    def schedule(self, rounds: int, trained: bool) -> Schedule:
        share = 1 if self.game.backend.is_table else self.game.fresh_share
        fresh = self.game.budget.allow("stage", rounds * self.rows * share)
        return Schedule(rounds, self.rows, fresh, self.grow_every, trained)
