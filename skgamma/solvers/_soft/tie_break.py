"""The tie-break between nearly minimax estimators: the least risk, in ratio, all over the space.

Minimax says nothing of the points whose risk is below the worst. So the learner also descends on
the mean log risk of typical points, whose gradient weights each point by the inverse of its risk.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..._encoding.rows import Rows
from ..._game.draws import Payoff
from ..._game.surface import Surface
from .adversary import Multipliers
from .schedule import Round
from .sources import ROWS_PER_POINT, Plan, Player, Source, even_plan

_ROWS, _MOST_ROWS = 2, 0.5  # its data sets over the adversary's: for a strength of 1, and at most
_POINTS = 60_000  # if it had as many data sets as the adversary; too many to learn by heart
_LEAST_RISK = 1e-7  # that it tells from 0, over the mean risk
_LOSING = 0.7  # the ratio to the reference's risk at which a point counts half
_GUARDED = 5  # how fast it gives way to the multipliers of a bound
_UNLIKELY = 0.05  # the share of them that ignores the knowledge
_SPAN = 12_000  # the latest data sets on which the risks rest
_LEAST = 0.06  # of the strength, which every point has
_LOSING_POWER, _SLACK_POWER = 4, 12  # how sharply a point's weight turns at those levels
_LEAST_SLOPE = 0.01  # of a start on the target; with less, it is no reference at all


class TieBreak(Source):
    """`strength` is the weight of the mean log risk, beside 1 for the log of the worst case.

    A point counts in full only where a reference does better, since that is where a user would
    be let down. Elsewhere the worst case is not worth paying with.
    """

    lasting = in_prior = False
    _settled = 0.0

    def __init__(self, adversary: Player, strength: float, bounds: list[Multipliers]) -> None:
        super().__init__(adversary.game, adversary.gamma)
        self.adversary, self.strength, self.bounds = adversary, strength, bounds
        self.claim = min(_ROWS * strength, _MOST_ROWS)
        self.points, shares = self.gamma.likely(int(_POINTS * self.claim) + 1, self.rng)
        self._cumulative = np.cumsum((1 - _UNLIKELY) * shares + _UNLIKELY / len(shares))[:-1]
        self.surface, self._terms = Surface(_SPAN), adversary.basis.of(self.points)

    def mass(self) -> float:
        """A bound that binds already guards every point."""
        strength = self.strength / (1 + _GUARDED * sum(bound.total for bound in self.bounds))
        return strength * abs(self.adversary.risk - self.game.zero)

    def plan(self, count: int) -> Plan:
        each = ROWS_PER_POINT if self.gamma.backend.compiled else 1
        self._chosen = np.searchsorted(self._cumulative, self.rng.random(count // each + 1))
        return even_plan(self.points[self._chosen])

    def observe(self, owners: np.ndarray, rows: Rows, payoff: Payoff) -> np.ndarray:
        theirs = self.game.payoff(None)(replace(rows, offset=self._reference(rows)))[0]
        losses = np.abs(np.hstack([payoff(rows)[0], theirs]) - self.game.zero)
        losses += _LEAST_RISK * losses.mean(axis=0) + 1e-200
        terms = self._terms[self._chosen]
        # A weight that had seen its own data set's loss would bend the loss itself.
        earlier = None if self.surface.slopes is None else self.surface(terms)
        self.surface.update(terms, owners, losses)
        ours, reference = (self.surface(terms) if earlier is None else earlier)[owners].T
        shares = _step(_LOSING * reference / ours, _LOSING_POWER)
        # Where every point is at the worst level there are no ties. That shows only once the
        # adversary has evened the risks out.
        level = self.adversary.effort.slack * (abs(self.adversary.risk - self.game.zero) or 1.0)
        shares *= self._settled * _step(ours / level, _SLACK_POWER)
        return np.maximum(shares, _LEAST) / ours

    def _reference(self, rows: Rows) -> np.ndarray:
        """The baseline or else, as a stand-in for the textbook, the start without its shrinkage."""
        if rows.baseline.size:
            return rows.baseline
        mean = partial(np.average, axis=0, weights=rows.scale**-2)
        centre, starts = mean(rows.targets), rows.offset - mean(rows.offset)
        spread, link = mean((rows.targets - centre) ** 2), mean((rows.targets - centre) * starts)
        unbiased = centre + starts * (spread / np.maximum(link, _LEAST_SLOPE * spread + 1e-300))
        return self.game.target_range.within(rows, unbiased)

    def advance(self, step: Round) -> None:
        self._settled = step.settled


def _step(ratios: np.ndarray, power: int) -> np.ndarray:
    """From 1 for a small ratio, through a half at 1, to 0."""
    return 1 / (1 + np.minimum(ratios, 1e6) ** power)
