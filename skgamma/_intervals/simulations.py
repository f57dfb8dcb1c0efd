"""The simulations on which a pivot trains: their points, and their data sets."""

from __future__ import annotations

import numpy as np

from .._encoding.rows import Rows
from .._game.draws import Order
from .._game.evolution import edges
from .._game.game import Game
from .._game.knowledge.gamma import Gamma
from .._game.knowledge.grid import Grid
from .._utils import allot, join_points

_POINTS, _FEWEST = 32_000, 16  # at most and at least
_COMPILED = 8  # times fewer, where a point costs more to draw than its data sets
_ON_EDGES = 0.06  # the share of them from `edges`
_PLAYED, _FREED = 0.3, 0.15  # with many parameters, the share near the estimator's worst points
_SIZES = 16  # over which a point's data sets are spread, in a band of several


class Simulations:
    """Those of one band. The points of `grid` come first, and then any of a typical prior."""

    def __init__(self, game: Game, gamma: Gamma, played: Grid, count: int) -> None:
        most = _POINTS / (game.outputs * len(game.bands)) ** 0.5 / _COMPILED**game.backend.compiled
        size = int(np.clip(count // 4, _FEWEST, most))
        if game.backend.is_table:  # it has one data set for each point
            grid = gamma.grid(np.unique(game.backend.draw(max(count, size), game.rng), axis=0))
            count = len(grid)
        else:
            grid = gamma.pool if gamma.knowledge.simulated else gamma.fresh(size, game.rng)
            share = _PLAYED * max(gamma.high_dimensionality, gamma.is_high_dimensional)
            grid += gamma.core + _around(game, gamma, played, grid, int(share * size) + 1)
            grid += edges(gamma, int(_ON_EDGES * size) * (not gamma.knowledge.simulated), game.rng)
        self.game, self.gamma, self.grid, self.points = game, gamma, grid, grid.points
        if gamma.typical is not None:
            self.points = join_points(grid.points, gamma.typical.draw(size, game.rng))
        counts = allot(np.full(len(self.points), count / len(self.points)), game.rng)
        self.counts = np.maximum(counts, 1)  # of the data sets that each point is to have
        self.owners = np.zeros(0, int)  # of those that it has
        self.parts: list[Rows] = []

    def simulate(self, most: float = np.inf) -> None:
        """Up to so many of the data sets that are still due, from points in a random order."""
        due = self.counts - np.bincount(self.owners, minlength=len(self.counts))
        game, wanted = self.game, int(min(most, due.sum()))
        order = game.rng.permutation(len(due))
        owners = game.rng.permutation(order.repeat(due[order])[:wanted])
        if wanted:
            pieces = self.gamma.band.pieces(_SIZES, game.rng)
            shares = [np.sort(part) for part in np.array_split(owners, len(pieces))]
            orders = [
                Order(piece, self.points, np.bincount(part, minlength=len(due)), "own")
                for piece, part in zip(pieces, shares, strict=True)
            ]
            self.owners = np.concatenate([self.owners, *shares])
            self.parts.append(game.draws.order(orders)())


def _around(game: Game, gamma: Gamma, played: Grid, wide: Grid, count: int) -> Grid:
    """The worst points and, in a box, points on the way from them to ordinary ones."""
    if game.backend.box is None or gamma.knowledge.simulated:
        return played[:count]
    rng = game.rng
    starts = played.points[(len(played) * rng.random(count) ** 3).astype(int)]
    aims = wide.points[rng.integers(len(wide), size=count)]
    # A parameter in a few goes all the way, so that a worst corner meets every target.
    shares = np.maximum(rng.random((count, 1)) ** 2, rng.random(starts.shape) < _FREED)
    return gamma.grid(game.backend.move(starts, starts + shares * (aims - starts), rng))
