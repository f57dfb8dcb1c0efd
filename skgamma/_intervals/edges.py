"""A scan of a box's edges, where discrete data sets pile up on a few outcomes.

One outcome can then miss far too often, though it lies only just beyond an end. A climb follows a
blurred miss, to which that looks harmless, so the scan reads the quantiles themselves.
"""

from __future__ import annotations

import numpy as np

from .._game.calibration import at_scores, quantile_error, quantiles
from .._game.draws import Payoff
from .._game.evolution import Bins, corners
from .._game.game import Game
from .._game.knowledge.gamma import Gamma
from .._game.knowledge.grid import Grid
from .._game.knowledge.priors import ranks_within

_FEWEST = 400  # data sets at a point, which show an outcome whose chance is a few per cent
_SEEN = np.linspace(0.8, 2.3, 7)  # the scores that so few can measure
# The share of points at a corner, and how near to one the others come, in half-ranges. The first
# event of n trials matters at a chance of about 0.05 / n.
_EXACT, _NEAREST = 0.05, 0.001
_FEW = 8  # points that join the finalists of a calibration
_ERRORS = 1.5  # standard errors by which a quantile must stand out


def scan_share(gamma: Gamma, share: float) -> float:
    """How much of a share of the data sets to spend. A vast box has too many edges to scan."""
    return share * (1 - gamma.vastness) * (gamma.backend.box is not None)


def suspects(game: Game, gamma: Gamma, statistic: Payoff, pairs: int, draws: int) -> Grid:
    """The few points at which a one-sided limit most plainly misses too often, worst first."""
    grid, excess = _scan(game, gamma, statistic, pairs, draws)
    if not len(grid):
        return grid
    highest = _highest(excess, np.zeros(excess.shape[:2], int))
    chosen = highest > _ERRORS
    return grid[chosen][np.argsort(-highest[chosen])[:_FEW]]


def suspects_in_bins(
    game: Game, gamma: Gamma, statistic: Payoff, pairs: int, draws: int, bins: Bins
) -> Grid:
    """Each bin's suspects, and in any case its point that is worst over all levels.

    If outcomes are listed, all points are returned, since they take no draws from the others.
    """
    grid, excess = _scan(game, gamma, statistic, pairs, draws)
    if not len(grid) or game.draws.may_list(gamma.band):
        return grid
    places = bins(grid)[:, pairs:]
    highest = _highest(excess, places)
    chosen = (highest > _ERRORS) | _is_worst(excess.mean(axis=2), places).any(axis=1)
    return grid[chosen][np.argsort(-highest[chosen])]


def _scan(
    game: Game, gamma: Gamma, statistic: Payoff, pairs: int, draws: int
) -> tuple[Grid, np.ndarray]:
    """Points on the edges, and by how many standard errors each one-sided limit's quantiles are
    too high there, in the shape (points, limits, levels)."""
    each = max(int(draws**0.5), _FEWEST)
    grid = corners(gamma, draws // each, game.rng, _EXACT, _NEAREST)
    if not len(grid):
        return grid, np.zeros(0)
    found = at_scores(quantiles(game, gamma, grid.points, each, statistic, pairs)[:, pairs:], _SEEN)
    # The points share their random numbers, so a median above the score is mostly their noise.
    return grid, (found - np.maximum(np.median(found, axis=0), _SEEN)) / quantile_error(_SEEN, each)


def _highest(excess: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each point's highest excess over the limits and levels at which it is its place's worst."""
    worst = np.dstack([_is_worst(values, places) for values in np.moveaxis(excess, 2, 0)])
    return np.where(worst, excess, 0).max(axis=(1, 2), initial=0)


def _is_worst(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Whether each value is the highest of its column among those in the same place."""
    return np.transpose(list(map(ranks_within, values.T, places.T))) == 0
