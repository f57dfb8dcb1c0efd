"""The paper's way to choose grid points."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import KW_ONLY
from itertools import islice
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from ..._arguments import with_arguments
from ..._game.draws import Payoff
from ..._game.game import Game
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from ..._spaces.backend import Backend
from ..._utils import check_kind, check_memory, check_whole, join_points

_STEPS_PER_POINT = 20


@with_arguments
class MCMCGrid(BaseEstimator):
    """Grid points from a Metropolis-Hastings-Green chain on risk times a pseudo-prior.

    In a `MultinomialSpace` the chain adds, drops or changes categories, and densities are
    relative to the uniform law on each simplex. In other spaces it proposes independent draws,
    and densities are relative to their law: in a `SampledSpace`, the sampler's.

    Parameters
    ----------
    start : batch of one point, optional
        Where the chain starts; in a `MultinomialSpace`, a row of abundances will do. By default
        a point that is likely under Gamma. Each later chain goes on from the last.
    log_pseudo_prior : callable, optional
        Maps a batch of points to how well each agrees with what you know, as a log density. By
        default it is flat within the constraints' bounds, with normal tails outside them.
    risk_draws : int, default=30
        The data sets behind each estimate of a risk. A point keeps its estimate while the chain
        stays there, so this noise leaves the stationary law unchanged.
    """

    start: Any = None
    log_pseudo_prior: Callable[[Any], Any] | None = None
    _: KW_ONLY
    risk_draws: int = 30

    def _check(self) -> None:
        check_whole("MCMCGrid's risk_draws", self.risk_draws)
        wanted = "log_pseudo_prior must be a function of a batch of points"
        check_kind(self.log_pseudo_prior, Callable | None, wanted)

    def _grow(
        self, game: Game, gamma: Gamma, payoff: Payoff, count: int, last: Grid | None
    ) -> Grid:
        """The next `count` distinct points of the chain."""
        start = self._start(game, gamma) if last is None else last.points[-1:]
        remedy = "Give a start with fewer categories, or use the solver's default grid."
        check_memory("The chain's grid", 16 * count * game.backend.chain_width(start), remedy)
        spread = gamma.fresh(400, np.random.default_rng(0)).quantities.std(axis=0) / 2

        def log_target(point: np.ndarray) -> float:
            if (density := self._pseudo_prior(game, gamma, spread, point)) == -np.inf:
                return density
            risk = game.draws.risks(gamma.band, point, int(self.risk_draws), payoff)[0]
            return density + float(np.log(max(risk, 1e-300)))

        visited = [start]
        for point in islice(
            walk(game.backend, start, log_target, game.rng), _STEPS_PER_POINT * count
        ):
            if point is not visited[-1]:
                visited.append(point)
            if len(visited) > count:
                break
        return gamma.grid(join_points(*visited[-count:]))

    def _start(self, game: Game, gamma: Gamma) -> np.ndarray:
        if self.start is None:
            likely = gamma.fresh(200, game.rng)
            widths = [game.backend.chain_width(point[None]) for point in likely.points]
            outside = gamma.knowledge.distances(likely).sum(axis=1)
            return likely.points[np.lexsort((np.abs(np.subtract(widths, 200)), outside))[:1]]
        start = game.backend.store(self.start, "MCMCGrid's start")
        if len(start) != 1:
            raise ValueError(f"MCMCGrid's start must be one point; got {len(start)}.")
        return start

    def _pseudo_prior(
        self, game: Game, gamma: Gamma, spread: np.ndarray, point: np.ndarray
    ) -> float:
        """Its log. By default its tails have this `spread`, beyond each constraint's bounds."""
        if self.log_pseudo_prior is None:
            distances = gamma.knowledge.distances(gamma.grid(point))
            return -0.5 * float(np.sum((distances / np.where(spread > 0, spread, 1)) ** 2))
        value = np.asarray(self.log_pseudo_prior(game.backend.view(point)), dtype=float)
        if value.size != 1 or not value.item() < np.inf:
            raise ValueError(
                f"log_pseudo_prior must return a number or -inf for each point; got {value}."
            )
        return value.item()


def walk(
    backend: Backend,
    point: np.ndarray,
    log_target: Callable[[np.ndarray], float],
    rng: np.random.Generator,
) -> Iterator[np.ndarray]:
    """The chain's states. The space's moves are reversible, so only the target's ratio counts."""
    height = log_target(point)
    if height == -np.inf:
        raise ValueError("log_pseudo_prior is -inf at the chain's start. Give another start.")
    while True:
        proposal = backend.propose(point, rng)
        proposed = log_target(proposal)
        if proposed - height > -rng.exponential():
            point, height = proposal, proposed
        yield point
