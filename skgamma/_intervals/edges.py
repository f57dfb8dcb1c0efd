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


def suspects(
    game: Game, gamma: Gamma, statistic: Payoff, pairs: int, draws: int, bins: Bins | None = None
) -> Grid:
    """For each one-sided limit and level, the point at which it misses most, if that seems to be
    too often. The worst come first.

    With `bins`, each has its own, and in any case the point that is worst over all levels.
    If outcomes are listed too, all points are returned, since they take no draws from the others.
    """
    each = max(int(draws**0.5), _FEWEST)
    grid = corners(gamma, draws // each, game.rng, _EXACT, _NEAREST)
    if not len(grid):
        return grid
    found = at_scores(quantiles(game, gamma, grid.points, each, statistic, pairs)[:, pairs:], _SEEN)
    if bins is not None and game.draws.may_list(gamma.band):
        return grid
    # The points share their random numbers, so a median above the score is mostly their noise.
    excess = (found - np.maximum(np.median(found, axis=0), _SEEN)) / quantile_error(_SEEN, each)
    places = np.zeros(found.shape[:2], int) if bins is None else bins(grid)[:, pairs:]
    highest = np.zeros(len(grid))
    for values in np.moveaxis(excess, 2, 0):
        highest = np.maximum(highest, np.where(_is_worst(values, places), values, 0).max(axis=1))
    chosen = highest > _ERRORS
    if bins is not None:
        chosen |= _is_worst(excess.mean(axis=2), places).any(axis=1)
    return grid[chosen][np.argsort(-highest[chosen])[: None if bins else _FEW]]


def _is_worst(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Whether each value is the highest of its column among those in the same place."""
    return np.transpose(list(map(ranks_within, values.T, places.T))) == 0
