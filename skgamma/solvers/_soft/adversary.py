"""The two players on a simulator: the prior, and the multipliers of a bound."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from ..._encoding.rows import Rows
from ..._game.appraisal import Penalty
from ..._game.bounds import Bound
from ..._game.draws import Payoff
from ..._game.knowledge import priors
from ..._game.knowledge.grid import Grid
from ..._utils import allot
from .effort import Effort
from .player import LARGEST_GAIN, GridPlayer
from .sources import Plan, Source

_REPORTED = 2000  # points, at most, in the average prior
_NEGLIGIBLE = 1e-5  # of that prior
_ROUGH_FLOOR = 0.05  # the least weight over an even one, where any point may be a peak
_SIZE_RATE = 0.05  # at which a point's unit follows its risk
_FIRST, _MOST = 0.2, 30.0  # all of a bound's multipliers together; the last if it is out of reach
_BINDING = 0.1  # their sum, from which a bound holds the estimator back
_URGENCY = 2  # a ratio answers its multiplier less than a risk answers its prior weight


class Adversary(GridPlayer):
    """Plays the prior in Gamma that raises the Bayes risk.

    Its surface is of 1 plus the risk in units of the Bayes risk, so that it spends nothing on
    risks far below that. Losses are measured from the least that has been seen.
    """

    _least = np.inf

    def _losses(
        self, rows: Rows, payoff: Payoff, owners: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        losses, errors = payoff(rows)
        losses, weights = losses.sum(axis=1), self.weights[owners] / self._draws[owners]
        self.risk = float(np.average(losses, weights=weights + 1e-300))
        self._least = min(self._least, losses.min())
        unit = self.game.aim.unit(self.risk - self._least)
        return 1 + (losses[:, None] - self._least) / unit, errors

    def _respond(self) -> None:
        rows, sizes, risks = self.grid.rows, self.notes.sizes, np.ones(len(self.grid))
        if self.surface.slopes is not None:
            # Units that followed the noise would hold back the points that are seldom drawn.
            risks = self._risks()[:, 0] - 1
            sizes += np.where(sizes > 0, _SIZE_RATE, 1) * (np.maximum(risks, 1) - sizes)
            risks = np.minimum(risks, LARGEST_GAIN * sizes)
        logits = self.notes.log_weight + self.response * risks
        self.weights, self._prices = priors.tilt(logits, rows, self._prices)
        net = risks - rows @ self._prices / self.response
        self.gains = (net - self.weights @ net) / np.maximum(sizes, 1)

    def _merit(self, grid: Grid, risks: np.ndarray) -> np.ndarray:
        return risks[:, 0] - grid.rows @ self._prices / self.response

    def _settle(self, leak: float) -> None:
        log_weight = (1 - leak) * self.notes.log_weight
        least = self.effort.prior_floor ** (1 - self.roughness) * _ROUGH_FLOOR**self.roughness
        floor = np.log(least / len(log_weight))
        self.notes.log_weight = np.maximum(log_weight - logsumexp(log_weight), floor)

    def take_average(self) -> tuple[Grid, np.ndarray]:
        """The prior that was played on average, exactly within Gamma. The average starts afresh."""
        played, self.notes.played = self.notes.played, np.zeros(len(self.grid))
        if len(played) > _REPORTED:  # a sample of it will do
            played = allot(_REPORTED * played / played.sum(), self.rng)
        played = played + 1e-9 * self.weights
        keep = played > _NEGLIGIBLE * played.sum()
        keep[: len(self.gamma.core)] = True
        grid = self.grid[keep]
        return grid, priors.tilt(priors.log(played[keep]), grid.rows, exact=True)[0]


class Multipliers(GridPlayer):
    """Holds a Lagrange multiplier for each point at which a bound must hold.

    A multiplier grows while the ratio at its point is above the limit. Their unit is the Bayes
    risk under `prior`, from the least that is possible.
    """

    in_prior = False

    def __init__(self, bound: Bound, band: int, prior: Source, effort: Effort) -> None:
        self.bound, self.band, self.prior = bound, band, prior
        super().__init__(bound.gammas[band], effort)
        self.notes.log_weight += np.log(_FIRST)

    def for_training(self, rows: Rows) -> Rows:
        return self.bound.for_training(rows)

    def mass(self) -> float:
        return self.total * self.game.aim.unit(abs(self.prior.risk - self.game.zero))

    def _losses(
        self, rows: Rows, payoff: Payoff, owners: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        return self.bound.payoff(payoff, self.band)(rows)

    def _respond(self) -> None:
        self.gains, self._allowed = np.zeros(len(self.grid)), np.full(len(self.grid), np.inf)
        if self.surface.slopes is not None:
            ours, self._allowed = (self._risks() * [1, self.bound.limit]).T
            self.gains = np.minimum(_URGENCY * (ours / self._allowed - 1), 1)
        logits = self.notes.log_weight + self.response * self.gains
        self.total = min(float(np.exp(logsumexp(logits))), _MOST)
        self.weights = softmax(logits)

    def _merit(self, grid: Grid, risks: np.ndarray) -> np.ndarray:
        return risks[:, 0] / risks[:, 1] / self.bound.limit

    def plan(self, count: int) -> Plan:
        return replace(super().plan(count), weights=self.weights / self._allowed)

    def _settle(self, leak: float) -> None:
        excess = max(logsumexp(self.notes.log_weight) - np.log(_MOST), 0)
        floor = np.log(self.effort.floor / self.effort.grid_size)
        self.notes.log_weight = np.maximum(self.notes.log_weight - excess, floor)

    def penalty(self) -> Penalty | None:
        """With the multipliers that were played on average, if they held the estimator back."""
        played = self.notes.played / self._rounds if self._rounds else self.total * self.weights
        self.notes.played, self._rounds = np.zeros(len(played)), 0
        weights = played / self._allowed * self.mass() / self.total
        if played.sum() < _BINDING or not weights.sum() > 0:
            return None
        prior = self.grid.points, weights / weights.sum()
        return Penalty(self.bound, self.band, prior, float(weights.sum()))
