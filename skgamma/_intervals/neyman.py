"""Critical values by tested value: the pivot's highest quantiles over the nuisance parameters.

They matter where no pivot exists, as near the ends of a range with discrete data. So they are one
constant, with a smooth rise wherever the quantiles stand out by more than noise could explain.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import grey_closing

from .._encoding.rows import Rows
from .._game.calibration import RARITY, SCANNED, at_scores, quantile_error, quantiles
from .._game.evolution import edges, evolve
from .._game.game import Game
from .._game.knowledge.gamma import Gamma
from .._game.knowledge.grid import Grid
from .._game.knowledge.priors import ranks_within
from .scales import Scale
from .scoring import Scorer
from .tables import SCORES, Table

_MEASURED, _SEEN = SCORES[:-1], [1, 2, 3]  # the last score follows these; those that a scan shows
_ROOTS_PER_KNOT, _FEWEST_KNOTS = 32, 4  # of the data sets; with fewer, all values share a table
_CANDIDATES = 8  # points for each knot, from which the search starts
_EXPLORING, _SCANNING, _MEASURING = 0.25, 0.25, 0.5  # shares of the data sets
_HINGE, _BLUR = 1.3, 0.4  # a climb follows the mean excess of a score over the first, made smooth
_DIP = 4  # knots. A narrower dip is more likely a worst point that was missed than a true one
_ERRORS, _MISSED = 2, 0.08  # a rise must pass so many standard errors, and what a search may miss
_BETWEEN = 0.01  # what it may miss with no nuisance parameter, only between its points
_FLATTEST = 0.5  # the least rise of a critical value for each unit of score


def neyman_table(
    game: Game, scorer: Scorer, draws: int, gamma: Gamma, starts: Grid
) -> tuple[Table, Grid]:
    """The table, and the worst points that were found for it."""
    count = int(draws**0.5 / _ROOTS_PER_KNOT / gamma.dimension**0.25 / game.outputs**0.4)
    plain = Table.shared(game.outputs)
    if count < _FEWEST_KNOTS:
        return plain, starts

    def values(grid: Grid) -> np.ndarray:
        """One row for each output's upper end, and then for each one's lower end."""
        return np.tile(game.target.value(grid.points, gamma.band.centre).T, (2, 1))

    def bins(grid: Grid) -> np.ndarray:
        cuts = (knots[:, 1:] + knots[:, :-1]) / 2
        return np.column_stack(list(map(np.searchsorted, cuts, values(grid))))

    def statistic(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        scores, errors = scorer.statistic(plain)(rows)
        both = scores.reshape(len(rows), 4, -1)[:, :2, : game.outputs]
        return both.reshape(len(rows), -1), errors

    def excess(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        scores, errors = statistic(rows)
        return np.logaddexp(0, (np.minimum(scores, SCORES[-1]) - _HINGE) / _BLUR), errors

    def measure(grid: Grid, each: int) -> np.ndarray:
        found = quantiles(game, gamma, grid.points, each, statistic, 0)
        return at_scores(found, _MEASURED).swapaxes(0, 1)

    scanned = edges(gamma, int(_SCANNING * draws) // SCANNED, game.rng)
    pool = starts[:count] + gamma.pool + scanned
    scales = scorer.pivot.reduction.scales * 2
    knots = np.array([_knots(*pair, count) for pair in zip(values(pool), scales, strict=True)])
    ranks = np.min([ranks_within(-np.arange(len(pool)), own) for own in bins(pool).T], axis=0)
    grid = pool[np.argsort(ranks)[: _CANDIDATES * count]]
    grid = evolve(game, gamma, excess, int(_EXPLORING * draws), grid, bins=bins, rarity=RARITY)
    if len(scanned):
        for found in np.moveaxis(measure(scanned, SCANNED)[..., _SEEN], 2, 0):
            highest = np.array(list(map(ranks_within, found, bins(scanned).T))) == 0
            grid += scanned[(highest & (found > np.quantile(found, 0.75))).any(axis=0)]
        grid = grid.distinct()
    each = max(int(_MEASURING * draws) // len(grid), 2)
    curves = np.array(list(map(_envelope, knots, values(grid), bins(grid).T, measure(grid, each))))
    noise = quantile_error(_MEASURED, np.inf if game.draws.may_list(gamma.band) else each)
    missed = _MISSED if gamma.dimension > 1 else _BETWEEN
    (upper, lower), own = np.split(shrunk(curves, noise, missed), 2), knots[: game.outputs]
    table = Table(np.array([own, -own[:, ::-1]]), np.array([upper, lower[:, ::-1]]))
    return table, (grid + starts).shuffled(game.rng)


def _knots(values: np.ndarray, scale: Scale, count: int) -> np.ndarray:
    """They follow both the values and their range, and crowd at its ends, where most changes."""
    distinct = np.unique(values)
    low, high = scale.to(distinct[[0, -1]])
    evenly = scale.back(np.linspace(low, high, len(distinct)))
    return np.quantile(np.r_[distinct, evenly], (1 - np.cos(np.linspace(0, np.pi, count))) / 2)


def _envelope(
    knots: np.ndarray, values: np.ndarray, bins: np.ndarray, found: np.ndarray
) -> np.ndarray:
    """For each score, a line through the highest point of each bin."""
    members = [np.flatnonzero(bins == each) for each in np.unique(bins)]
    tops = np.transpose([own[found[own].argmax(axis=0)] for own in members])
    return np.transpose([np.interp(knots, values[at], found[at, k]) for k, at in enumerate(tops)])


def shrunk(curves: np.ndarray, noise: np.ndarray, missed: float = _MISSED) -> np.ndarray:
    """From noisy quantiles, of shape (curves, knots, scores), to critical values at all `SCORES`.

    Each rise above a curve's median is shrunk by Breiman's non-negative garrote.
    """
    curves = grey_closing(curves, (1, _DIP, 1), mode="nearest")
    rises, least = (
        curves - np.median(curves, axis=1, keepdims=True),
        np.hypot(_ERRORS * noise, missed),
    )
    rises = np.maximum(rises, least)
    steeper = rises - least**2 / rises + (1 - _FLATTEST) * _MEASURED
    values = _FLATTEST * _MEASURED + np.maximum.accumulate(steeper, axis=2)
    return np.dstack([values, values[..., -1:] + SCORES[-1] - _MEASURED[-1]])
