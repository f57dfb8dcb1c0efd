"""The growing grid (Algorithm 1 of Qiu and Luedtke), which the paper's solvers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from skorch import NeuralNet

from ..._game.appraisal import Played, appraise
from ..._game.draws import Weighted
from ..._game.figures import Figure
from ..._game.game import Game
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from ..._game.rule import Head
from ..._game.search import settle
from ..._game.training.mixture import Mixture
from ..._utils import MAX_BYTES, check_kind, check_number, check_whole
from .._base import Match, Solution, Solver
from .mcmc import MCMCGrid

_MOST_GROWTHS = 10  # of the grid, within the default max_iter
_FRESH = 40  # times risk_draws: the data sets on which a chosen prior is judged afresh
MOST_DRAWS = MAX_BYTES // 8 // _FRESH  # at each point, so that their losses fit in memory


class Player(ABC):
    """One run's state: it solves the game on the grids that it is handed."""

    head: Head
    net: NeuralNet | None
    mixture: Mixture | None = None

    @abstractmethod
    def play(self, grids: list[Grid], steps: int, record: Callable[..., None]) -> list[np.ndarray]:
        """Take the steps, call `record` with the figures of each, and return the priors."""

    @abstractmethod
    def respond(self, priors: list[Weighted]) -> Head:
        """A best response to a fixed prior in each band."""

    def exact_worst(self, gamma: Gamma, grid: Grid) -> float | None:
        """The worst Bayes risk on a grid, if it needs no simulation."""
        return None


class GrowingGrid(Solver):
    """Solve on a grid, enlarge it, and stop once that no longer raises the worst case."""

    n_steps: int
    n_steps_later: int
    grid: MCMCGrid | None
    atol: float
    rtol: float
    risk_draws: int | None = None  # for each point in the stopping rule, unless risks are exact

    def _player(self, match: Match) -> Player:
        raise NotImplementedError

    def check(self) -> None:
        """Raise ValueError if a setting is invalid."""
        for name in ("n_steps", "n_steps_later"):
            check_whole(name, getattr(self, name))
        if self.risk_draws is not None:
            check_whole("risk_draws", self.risk_draws, 1, MOST_DRAWS)
        check_number("atol", self.atol, 0)
        check_number("rtol", self.rtol, 0)
        check_kind(self.grid, MCMCGrid | None, "grid must be None or an MCMCGrid")
        if self.grid is not None:
            self.grid._check()

    def _defaults(self, game: Game) -> dict[str, Any]:
        return {"max_iter": int(self.n_steps + _MOST_GROWTHS * self.n_steps_later)}

    def solve(self, match: Match) -> Solution:
        """Solve the game on a grid, and enlarge the grid while that raises the worst case."""
        game, history = match.game, match.history
        player = self._player(match)
        grids = [self._grow(game, gamma, player, None, match.grid_size) for gamma in game.gammas]
        for index, (points, _) in enumerate((match.warm or [])[: len(grids)]):
            grids[index] = game.gammas[index].grid(points) + grids[index]

        def record(**figures: float) -> None:
            match.record(**figures, grid_size=sum(map(len, grids)))

        steps, advice, reason = self.n_steps, "", "max_iter"
        while True:
            weights = player.play(grids, int(min(steps, match.max_iter - len(history))), record)
            played: list[Played] = list(zip(grids, weights, strict=True))
            if not match.grid_growth:
                reason = "n_steps" if len(history) == self.n_steps else reason
                break
            pairs = zip(game.gammas, grids, strict=True)
            larger = [
                self._grow(game, gamma, player, grid, match.grid_growth) for gamma, grid in pairs
            ]
            before, after = (self._worst(game, player, each) for each in (grids, larger))
            history[-1].update(grid_risk=before, larger_grid_risk=after)
            if after - before <= max(self.atol, self.rtol * abs(before)):
                reason = "tol"
                break
            if len(history) >= match.max_iter:
                advice = "A larger grid still raised the worst case. Raise max_iter."
                break
            grids, steps = larger, self.n_steps_later
        appraisal = appraise(game, player.head, played, player.respond)
        if not advice and appraisal.is_wide():
            advice = (
                "This solver guards only its own grid. Raise n_steps or grid_size, or use the "
                "default solver."
            )
        return Solution(player.net, played, history, appraisal, player.mixture, advice, reason)

    def _grow(
        self, game: Game, gamma: Gamma, player: Player, grid: Grid | None, count: int
    ) -> Grid:
        """The grid with `count` more points; a first grid can always carry a prior in Gamma."""
        if self.grid is None:
            return (gamma.core if grid is None else grid) + gamma.fresh(count, game.rng)
        chain = self.grid._grow(game, gamma, game.payoff(player.head), count, grid)
        if grid is not None:
            return grid + chain
        return chain if gamma.admits(chain) else gamma.core + chain

    def _worst(self, game: Game, player: Player, grids: list[Grid]) -> float:
        figures, payoff = [], game.payoff(player.head)
        for gamma, grid in zip(game.gammas, grids, strict=True):
            if (exact := player.exact_worst(gamma, grid)) is not None:
                figures.append(Figure(exact))
            elif self.risk_draws is not None:
                each = int(self.risk_draws)
                figures.append(settle(game, gamma, grid, payoff, each, _FRESH * each).risk)
        return Figure.across(figures).value
