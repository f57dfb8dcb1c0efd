"""A fixed list of weighted data sets for each point, on which every risk is a plain sum."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..._encoding.rows import Rows
from ..._game.draws import Order
from ..._game.game import Game
from ..._game.knowledge import priors
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from ..._game.rule import Head


@dataclass(frozen=True)
class RiskTable:
    """Covers a grid's points, and then those of any typical prior."""

    game: Game
    gamma: Gamma
    grid: Grid
    rows: Rows
    chances: np.ndarray  # (points, data sets of each)
    exact: bool

    def risks(self, head: Head) -> np.ndarray:
        """Each point's risk, before any clipping."""
        game, rows = self.game, self.rows
        estimates = rows.offset + rows.scale * head(rows.inputs)
        if game.loss.custom:  # it may be undefined outside the target's range
            estimates = game.target_range.within(rows, estimates)
        losses = game.loss(estimates, rows.targets).sum(axis=1)
        return (self.chances * losses.reshape(self.chances.shape)).sum(axis=1)

    def whole(self, weights: np.ndarray) -> np.ndarray:
        """The weights of all points, given the adversary's on the grid."""
        return self.gamma.whole(self.grid.points, weights, thin=True)[1]

    def worst(self, risks: np.ndarray) -> tuple[np.ndarray, float]:
        weights = priors.least_favourable(risks[: len(self.grid)], self.grid.rows)[0]
        return weights, float(self.whole(weights) @ risks)

    def weighted(self, weights: np.ndarray) -> tuple[Rows, np.ndarray]:
        """The rows that can occur under the adversary's prior, and their probabilities."""
        chances = (self.whole(weights)[:, None] * self.chances).ravel()
        possible = np.flatnonzero(chances > 1e-14)
        return self.rows[possible], chances[possible]


def exact_table(game: Game, gamma: Gamma, grid: Grid) -> RiskTable | str:
    """From a closed form or a listed sample space; otherwise the reason that there is none."""
    if gamma.band.varies:
        return "sample_size is a range"
    points, n = gamma.support(grid), gamma.band.low
    target, listed = game.target, None
    if game.encoder.kind == "linear" and game.loss.squared and not target.simulated:
        listed = game.backend.match_moments(points, n)
    found = listed or game.backend.outcomes(points, n, target.needs_with(game.encoder))
    if isinstance(found, str):
        return found
    return RiskTable(game, gamma, grid, game.draws.encoded(points, n, *found), found[1], exact=True)


def simulated_table(game: Game, gamma: Gamma, grid: Grid, draws: int) -> RiskTable:
    points = gamma.support(grid)
    # Each point must meet the same sizes, so the draws are ordered size by size.
    pieces = gamma.band.pieces(min(4, draws), game.rng)
    counts = np.full(len(points), draws // len(pieces))
    rows = game.draws.order([Order(piece, points, counts) for piece in pieces])()
    by_point = np.hstack(list(np.arange(len(rows)).reshape(len(pieces), len(points), -1)))
    chances = np.full(by_point.shape, 1 / by_point.shape[1])
    return RiskTable(game, gamma, grid, rows[by_point.ravel()], chances, exact=False)
