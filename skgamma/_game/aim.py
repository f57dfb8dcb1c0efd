"""The aim of a game: a payoff whose worst case is minimised, and bounds on other payoffs."""

from __future__ import annotations

import numpy as np

from .base import BaseGame
from .bounds import Bound, Cap, Level, beside
from .draws import Order, Payoff
from .relative import reference_of

_LEAST_RISK = 0.05  # of the stakes, in a test's unit of play
_FLOOR = 1e-3  # of the baseline's modelled risk, so that no ratio is infinite


class Aim:
    """The one place that knows whether a problem has a cap, a level or a reference risk.

    `bounds` must be kept, and `checks` are reported: the bounds, and any baseline's ratio.
    `stakes` is the range of a decision's costs. The aim also sets the game's `zero`.
    """

    def __init__(self, game: BaseGame) -> None:
        problem, self.game = game.problem, game
        reference, self._paired = reference_of(game), isinstance(problem.relative_to, str)
        self.is_plain = reference is None  # losses count as they are, not in a reference's unit
        self.level = None if problem.level is None else Level(game)
        self.checks: list[Bound] = [] if self.level is None else [self.level]
        self.checks += [] if problem.baseline is None else [Cap(game)]
        self.bounds = [bound for bound in self.checks if np.isfinite(bound.limit)]
        self.stakes = 0.0
        if game.loss.decides and not game.target.simulated:
            self._see(game.gammas[0].targets(game.gammas[0].pool.points))
        game.draws.reference = reference
        for gamma in () if self._paired else game.gammas:
            gamma.reference = reference

    def unit(self, excess: float) -> float:
        """The unit of play, given the Bayes risk above its least.

        A test that always rejects has no risk, and yet its level must then weigh most.
        """
        return max(excess, _LEAST_RISK * self.stakes * (self.level is not None), 1e-300)

    def judged(self, ours: Payoff) -> Payoff:
        """What a search measures. Training may divide by a model of the baseline's risk, but a
        figure must not share that model's error."""
        return beside(ours, self.game.baseline_payoff, _FLOOR) if self._paired else ours

    def _see(self, targets: np.ndarray) -> None:
        if self.game.loss.custom and self.is_plain:
            least = self.game.loss.least(targets)
            self.game.zero = float(least.min()) if np.isfinite(least).all() else 0.0
            self.stakes = float(np.ptp(targets)) * self.game.loss.decides

    def prepare(self, orders: list[Order], costs: list[np.ndarray]) -> None:
        """Learn from a pilot's targets. A test's costs may always favour rejecting, so its start
        also pays for false alarms."""
        if not self.stakes:
            self._see(np.vstack(costs))
        if self.level is not None:
            stakes = np.ptp(np.vstack(costs), axis=1)
            price = stakes[stakes > 0].mean() if stakes.any() else 1.0
            for order, part in zip(orders, costs, strict=True):
                part[:, -1] += price * self.level.holds(order.points).repeat(order.counts)
