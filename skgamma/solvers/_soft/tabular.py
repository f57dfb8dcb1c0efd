"""The adversary on a fixed table of simulations."""

from __future__ import annotations

import numpy as np

from ..._encoding.rows import Rows
from ..._game.draws import Payoff
from ..._game.knowledge import priors
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from ..._game.surface import Surface
from ..._game.tables import held_out, spread
from .effort import Effort
from .schedule import Round
from .sources import Plan, Player

_POINTS, _WATCHED = 20_000, 4000  # rows at most: in its grid, and watched in a round
_IN_PLAY = 0.15  # the least effective share of the rows, or the network learns them by heart
_RESPONSE = 2  # of a log weight to the present gain, which damps swings
_LEAK = 0.02  # of the log weights in a round, since the watched rows repeat their noise


class TableAdversary(Player):
    """Plays exponential weights on the training rows, by the risks of the held-out ones."""

    lasting = False

    def __init__(self, gamma: Gamma, effort: Effort) -> None:
        super().__init__(gamma, effort)
        self.held, self.held_rows = held_out(self.game, gamma)
        self._held_terms, self.surface = self.basis.of(self.held.points), Surface(2 * _WATCHED)
        self._sums, self._played = np.zeros(self._held_terms.shape[1]), np.zeros(len(self.held))
        self._logs = self._sums.copy()
        self._draw()

    def _draw(self) -> None:
        count = min(_POINTS, self.game.budget.table_rows)
        self.grid = self.gamma.grid(self.game.backend.draw(count, self.rng))
        self._terms = self.basis.of(self.grid.points)
        self._respond()

    def _respond(self) -> None:
        self.weights, self._held_weights = (
            spread(terms @ self._logs, grid.rows, _IN_PLAY * len(grid))
            for terms, grid in ((self._terms, self.grid), (self._held_terms, self.held))
        )

    def plan(self, count: int) -> Plan:
        draws = (self.weights + 1 / len(self.grid)) / 2
        return Plan(self.grid.points, np.arange(len(self.grid)), draws, self.weights)

    def observe(self, owners: np.ndarray, rows: Rows, payoff: Payoff) -> float:
        watched = self.rng.permutation(len(self.held))[:_WATCHED]
        losses = payoff(self.held_rows[watched])[0].sum(axis=1)
        self.risk = float(np.average(losses, weights=self._held_weights[watched] + 1e-300))
        excess = (losses - losses.min()) / max(self.risk - losses.min(), 1e-300)
        self.surface.update(self._held_terms, watched, 1 + excess[:, None])
        assert self.surface.slopes is not None
        gains = 2 * self.surface.slopes[:, 0]  # near the Bayes risk, in units of that risk
        self._sums = (1 - _LEAK) * self._sums + self.effort.gain * gains
        self._logs = self._sums + _RESPONSE * gains
        return 1.0

    def advance(self, step: Round) -> None:
        if step.averaged:
            self._played += self._held_weights
        if step.grows:
            self._draw() if self.game.budget.table_rows > _POINTS else self._respond()

    def take_average(self) -> tuple[Grid, np.ndarray]:
        """On the held-out rows, where a risk under it is honest."""
        played, self._played = self._played, np.zeros(len(self.held))
        return self.held, priors.tilt(priors.log(played), self.held.rows, exact=True)[0]
