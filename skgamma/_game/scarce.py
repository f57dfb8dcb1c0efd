"""The search for a worst prior when data sets are few.

Evolution would spread them too thinly to rank its points. A Gaussian process of the log risk pools
them instead, sends each batch where the worst case may still be, and knows how unsure it is.
"""

from __future__ import annotations

import numpy as np
from scipy.stats import rankdata
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern

from .._utils import allot
from .draws import Order, Payoff
from .game import Game
from .knowledge import priors
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid

_FRESH, _STARTS = 260, 60  # points among which the search chooses
_SURVEY, _EACH = 0.35, 8  # the share of data sets that is spread widely, and those at each point
_ROUNDS, _GUESSES = 5, 16  # batches after that; draws from the process that steer each
_LENGTHS = (0.4, 0.9, 2.0)  # over which a risk may change, in ranges of a parameter
_FLOOR = 0.1  # of the mean loss, added to every risk so that the lowest do not steer the process
_CONFIDENCE = 0.9  # of the margin


def locate(
    game: Game, gamma: Gamma, payoff: Payoff, draws: int, starts: Grid | None
) -> tuple[Grid, np.ndarray, float]:
    """Points, the worst prior found on them, and the share by which a worse one may exceed it."""
    rng, grid = game.rng, gamma.fresh(4 * _FRESH, game.rng)
    grid = gamma.core + _extremes_first(game, gamma, grid)[:_FRESH]
    grid = grid if starts is None else grid + starts[:_STARTS]
    process = _Process(game.backend.coordinates(grid.points, gamma.band.centre))
    surveyed = rng.permutation(len(grid))[: max(int(_SURVEY * draws) // _EACH, 1)]
    shares, count = np.bincount(surveyed, minlength=len(grid)) / len(surveyed), _SURVEY * draws
    for _ in range(_ROUNDS + 1):
        counts = allot(max(count, 2) * shares, rng)
        rows = game.draws.order([Order(gamma.band, grid.points, counts, "own")])()
        process.update(np.repeat(np.arange(len(grid)), counts), payoff(rows)[0][:, 0])
        guesses = process.guess(_GUESSES, rng)
        worst = np.array([priors.least_favourable(risks, grid.rows)[0] for risks in guesses])
        stakes = (worst * guesses).sum(axis=0)
        shares, count = stakes / stakes.sum(), (1 - _SURVEY) * draws / _ROUNDS
    weights = priors.least_favourable(process.risks, grid.rows)[0]
    shortfalls = (worst * guesses).sum(axis=1) / (guesses @ weights) - 1
    return grid, weights, float(np.quantile(shortfalls, _CONFIDENCE))


def _extremes_first(game: Game, gamma: Gamma, grid: Grid) -> Grid:
    """Distinct points. Those on many faces of the space, where worst cases lie, tend to lead."""
    values = game.backend.coordinates(grid.points, gamma.band.centre)
    distinct = np.unique(values, axis=0, return_index=True)[1]
    faces = ((values == values.min(axis=0)) | (values == values.max(axis=0))).sum(axis=1)
    return grid[distinct[np.argsort(-faces[distinct] - game.rng.gumbel(size=len(distinct)))]]


class _Process:
    """Positive risks at fixed points: they are measured from the least loss, plus a floor."""

    def __init__(self, coordinates: np.ndarray) -> None:
        self.places = rankdata(coordinates, axis=0) / len(coordinates)
        self.owners, self.losses = np.zeros(0, dtype=int), np.zeros(0)

    def update(self, owners: np.ndarray, losses: np.ndarray) -> None:
        self.owners, self.losses = np.r_[self.owners, owners], np.r_[self.losses, losses]
        seen, which, counts = np.unique(self.owners, return_inverse=True, return_counts=True)
        losses = self.losses - self.losses.min()
        losses = losses / (losses.mean() or 1) + _FLOOR
        means = np.bincount(which, losses) / counts
        scatter = np.sum((losses / means[which] - 1) ** 2) / max(len(losses) - len(seen), 1)
        noise = (scatter + 1e-6) / counts
        logs = np.log(means) + noise / 2
        level, size = logs.mean(), ConstantKernel(max(logs.var() - noise.mean(), noise.mean() / 8))
        fits = [
            GaussianProcessRegressor(
                size * Matern(length) + size, alpha=noise, optimizer=None, random_state=0
            ).fit(self.places[seen], logs - level)
            for length in _LENGTHS
        ]
        best = max(fits, key=lambda fit: fit.log_marginal_likelihood_value_)
        centres, covariance = best.predict(self.places, return_cov=True)
        self.risks = np.exp(level + centres)
        self._root = np.linalg.cholesky(covariance + 1e-7 * np.eye(len(covariance)))

    def guess(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Risks as they may be, one row a guess."""
        return self.risks * np.exp(rng.standard_normal((count, len(self.risks))) @ self._root.T)
