"""The growing grid (Algorithm 1 of Qiu and Luedtke), which the paper's solvers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from itertools import repeat
from typing import Any

import numpy as np
from skorch import NeuralNet

from ..._game.appraisal import appraise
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
from .risk_table import RiskTable

_MOST_GROWTHS = 10  # of the grid, within the default max_iter
_FRESH = 40  # times risk_draws: the data sets on which a chosen prior is judged afresh
MOST_DRAWS = MAX_BYTES // 8 // _FRESH  # at each point, so that their losses fit in memory


class GrowingGrid(Solver):
    """Solve on a grid, enlarge it, and stop once that no longer raises the worst case."""

    n_steps: int
    n_steps_later: int
    grid: MCMCGrid | None
    atol: float
    rtol: float

    def _player(self, match: Match) -> Player:
        raise NotImplementedError

    def check(self) -> None:
        """Raise ValueError if a setting is invalid."""
        for name in ("n_steps", "n_steps_later"):
            check_whole(name, getattr(self, name))
        check_number("atol", self.atol, 0)
        check_number("rtol", self.rtol, 0)
        check_kind(self.grid, MCMCGrid | None, "grid must be None or an MCMCGrid")
        if self.grid is not None:
            self.grid._check()

    def _defaults(self, game: Game) -> dict[str, Any]:
        return {"max_iter": int(self.n_steps + _MOST_GROWTHS * self.n_steps_later)}

    def solve(self, match: Match) -> Solution:
        """Solve the game on a grid, and enlarge the grid while that raises the worst case."""
        return self._player(match).solve()


class Player(ABC):
    """One run's state: the estimator, and its grid in each band."""

    head: Head
    net: NeuralNet | None
    mixture: Mixture | None = None

    def __init__(self, solver: Any, match: Match) -> None:
        self.solver, self.match, self.game = solver, match, match.game

    @abstractmethod
    def play(self, steps: int) -> list[np.ndarray]:
        """Take the steps on the grids, `record` the figures of each, and return the priors."""

    @abstractmethod
    def respond(self, priors: list[Weighted]) -> Head:
        """A best response to a fixed prior in each band."""

    def exact(self, gamma: Gamma, grid: Grid) -> RiskTable | None:
        """The table that gives its risks on a grid, if they need no simulation."""
        return None

    def record(self, **figures: Iterable[float]) -> None:
        """Each figure is given for every band."""
        overall = {name: _across(values) for name, values in figures.items()}
        self.match.record(**overall, grid_size=sum(map(len, self.grids)))

    def solve(self) -> Solution:
        solver, match, gammas = self.solver, self.match, self.game.gammas
        self.grids = [self._grow(gamma, None, match.grid_size) for gamma in gammas]
        for index, (points, _) in enumerate((match.warm or [])[: len(gammas)]):
            self.grids[index] = gammas[index].grid(points) + self.grids[index]
        history, steps, advice, reason = match.history, solver.n_steps, "", "max_iter"
        while True:
            weights = self.play(int(min(steps, match.max_iter - len(history))))
            if not match.grid_growth:
                reason = "n_steps" if len(history) == solver.n_steps else reason
                break
            larger = list(map(self._grow, gammas, self.grids, repeat(match.grid_growth)))
            before, after = (_across(map(self._worst, gammas, own)) for own in (self.grids, larger))
            history[-1].update(grid_risk=before, larger_grid_risk=after)
            if after - before <= max(solver.atol, solver.rtol * abs(before)):
                reason = "tol"
                break
            if len(history) >= match.max_iter:
                advice = "A larger grid still raised the worst case. Raise max_iter."
                break
            self.grids, steps = larger, solver.n_steps_later
        played = list(zip(self.grids, weights, strict=True))
        appraisal = appraise(self.game, self.head, played, self.respond)
        if not advice and appraisal.is_wide():
            advice = (
                "This solver guards only its own grid. Raise n_steps or grid_size, or use the "
                "default solver."
            )
        return Solution(self.net, played, history, appraisal, self.mixture, advice, reason)

    def _grow(self, gamma: Gamma, grid: Grid | None, count: int) -> Grid:
        """The grid with `count` more points; a first grid can always carry a prior in Gamma."""
        game = self.game
        if self.solver.grid is None:
            return (gamma.core if grid is None else grid) + gamma.fresh(count, game.rng)
        chain = self.solver.grid._grow(game, gamma, game.payoff(self.head), count, grid)
        if grid is not None:
            return grid + chain
        return chain if gamma.admits(chain) else gamma.core + chain

    def _worst(self, gamma: Gamma, grid: Grid) -> float:
        if table := self.exact(gamma, grid):
            return table.worst(table.risks(self.head))[1]
        each, payoff = int(self.solver.risk_draws), self.game.payoff(self.head)
        return settle(self.game, gamma, grid, payoff, each, _FRESH * each).risk.value


def _across(bands: Iterable[float]) -> float:
    return Figure.across(list(map(Figure, bands))).value
