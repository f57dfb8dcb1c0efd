"""The growing grid (Algorithm 1 of Qiu and Luedtke), which the paper's solvers share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
from skorch import NeuralNet

from .._game.appraisal import Played, appraise
from .._game.game import Game, Prior
from .._game.gamma import Gamma
from .._game.knowledge import Grid
from .._game.mixture import Mixture
from .._game.rule import Head
from .._game.search import Figure, settle
from .._losses import Loss
from .._utils import check_number, check_whole
from ..networks import _Network
from ._base import Run, Solution, Solver
from ._mcmc import MCMCGrid


class Player(ABC):
    """One run's state: it solves the game on the grids that it is handed."""

    head: Head
    net: NeuralNet | None
    mixture: Mixture | None = None

    @abstractmethod
    def play(self, grids: list[Grid], steps: int, record: Callable[..., None]) -> list[np.ndarray]:
        """Take the steps, call `record` with the figures of each, and return the priors."""

    @abstractmethod
    def respond(self, priors: list[Prior]) -> Head:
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

    @abstractmethod
    def _player(self, game: Game, run: Run) -> Player: ...

    def _check(self, network: _Network, loss: Loss) -> None:
        for name in ("n_steps", "n_steps_later"):
            check_whole(name, getattr(self, name))
        check_whole("risk_draws", self._draws)
        check_number("atol", self.atol, 0)
        check_number("rtol", self.rtol, 0)
        if isinstance(self.grid, MCMCGrid):
            self.grid._check()
        elif self.grid is not None:
            raise TypeError(f"grid must be None or an MCMCGrid; got {self.grid!r}.")

    @property
    def _draws(self) -> int:
        """For each point's risk in the stopping rule; a solver with exact risks has no setting."""
        return getattr(self, "risk_draws", 1)

    @property
    def _max_iter(self) -> int:
        return int(self.n_steps + 10 * self.n_steps_later)

    def _solve(self, game: Game, run: Run) -> Solution:
        player, history = self._player(game, run), []
        grids = [self._grow(game, gamma, player, None, run.grid_size) for gamma in game.gammas]
        for index, (points, _) in enumerate((run.warm or [])[: len(grids)]):
            grids[index] = game.gammas[index].grid(points) + grids[index]

        def record(**figures: float) -> None:
            history.append({**figures, "grid_size": sum(map(len, grids))})
            run.report(figures["risk"])

        steps, advice = self.n_steps, ""
        while True:
            weights = player.play(grids, int(min(steps, run.max_iter - len(history))), record)
            played: list[Played] = list(zip(grids, weights, strict=True))
            if not run.grid_growth:
                break
            pairs = zip(game.gammas, grids, strict=True)
            larger = [
                self._grow(game, gamma, player, grid, run.grid_growth) for gamma, grid in pairs
            ]
            before, after = (self._worst(game, player, each) for each in (grids, larger))
            history[-1].update(grid_risk=before, larger_grid_risk=after)
            if after - before <= max(self.atol, self.rtol * abs(before)):
                break
            if len(history) >= run.max_iter:
                advice = "A larger grid still raised the worst case. Raise max_iter."
                break
            grids, steps = larger, self.n_steps_later
        appraisal = appraise(game, player.head, played, player.respond)
        if not advice and appraisal.is_wide():
            advice = (
                "This solver guards only its own grid. Raise n_steps or grid_size, or use the "
                "default solver."
            )
        return Solution(player.net, played, history, appraisal, player.mixture, advice)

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
        three_steps = partial(settle, game, payoff=game.payoff(player.head), each=int(self._draws))
        figures = []
        for gamma, grid in zip(game.gammas, grids, strict=True):
            exact = player.exact_worst(gamma, grid)
            fresh = 40 * int(self._draws)
            figures.append(
                three_steps(gamma, grid, fresh=fresh).risk if exact is None else Figure(exact, 0)
            )
        return Figure.across(figures).value
