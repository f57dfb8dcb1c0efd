"""Critical values by tested value: the pivot's highest quantiles over the nuisance parameters.

They matter where no pivot exists, as near the ends of a range with discrete data. So they are one
constant, with a smooth rise wherever the quantiles stand out by more than noise could explain.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.ndimage import grey_closing

from .._encoding.rows import Rows
from .._game.bands import Band
from .._game.calibration import RARITY, at_scores, peaks, quantile_error, quantiles
from .._game.evolution import edges, evolve
from .._game.game import Game
from .._game.knowledge.gamma import Gamma
from .._game.knowledge.grid import Grid
from .._game.knowledge.priors import ranks_within
from .scales import Scale
from .scoring import Scorer
from .tables import SCORES, Table

_MEASURED = SCORES[:-1]  # the last score follows these
_SEEN = slice(3, -1)  # those of them that a short scan shows
_ROOTS_PER_KNOT, _FEWEST_KNOTS = 43, 4  # of the data sets; with fewer, all values share a table
_CANDIDATES = 8  # points for each knot, from which the search starts
_KNOTS_PER_BIN = 4  # since the top of a bin moves with the score
_STANDING = 0.8  # the share of the quantiles above which one stands out
_EXPLORING, _SCANNING, _MEASURING = 0.2, 0.4, 0.4  # shares of the data sets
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
        scores, errors = scorer.scores([plain], rows)
        return scores[:, :2].reshape(len(rows), -1), errors

    def excess(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        scores, errors = statistic(rows)
        return np.logaddexp(0, (np.minimum(scores, SCORES[-1]) - _HINGE) / _BLUR), errors

    def measure(grid: Grid, each: int) -> tuple[np.ndarray, np.ndarray]:
        """The quantiles, and their standard errors. The sample size is a nuisance parameter too."""
        each = max(each // len(sizes), 2)
        found, worth = zip(
            *(quantiles(game, own, grid.points, each, statistic, 0) for own in sizes), strict=True
        )
        highest = at_scores(np.max(found, axis=0), _MEASURED).swapaxes(0, 1)
        return highest, quantile_error(_MEASURED, min(worth))

    def leaders(grid: Grid, each: int) -> Grid:
        """The highest of each bin, where that stands out."""
        found = np.moveaxis(measure(grid, each)[0][..., _SEEN], 2, 0)
        highest = np.array([list(map(ranks_within, own, bins(grid).T)) for own in found]) == 0
        high = found >= np.quantile(found, _STANDING, axis=(1, 2), keepdims=True)
        return grid[(highest & high).any(axis=(0, 1))]

    sizes = [gamma.in_band(Band(n, n)) for n in sorted({*gamma.band, gamma.band.centre})]
    pool = starts[:count] + gamma.pool + edges(gamma, _CANDIDATES * count, game.rng)
    scales = scorer.pivot.reduction.scales * 2
    knots = np.array([_knots(*pair, count) for pair in zip(values(pool), scales, strict=True)])
    ranks = np.min([ranks_within(-np.arange(len(pool)), own) for own in bins(pool).T], axis=0)
    grid = pool[np.argsort(ranks)[: _CANDIDATES * count]]
    grid = evolve(game, gamma, excess, int(_EXPLORING * draws), grid, bins=bins, rarity=RARITY)
    grid = (grid + peaks(gamma, grid, leaders, int(_SCANNING * draws), game.rng)).distinct()
    found, noise = measure(grid, max(int(_MEASURING * draws) // len(grid), 2))
    missed = _MISSED if gamma.dimension > 1 else _BETWEEN
    tops = list(map(_tops, bins(grid).T, found))
    heights = [np.take_along_axis(own, at, axis=0) for own, at in zip(found, tops, strict=True)]
    places = list(map(np.take, values(grid), tops))
    lines = map(partial(_line, _KNOTS_PER_BIN * count), places, shrunk(heights, noise, missed))
    knots, curves = map(np.array, zip(*lines, strict=True))
    (upper, lower), (first, second) = np.split(curves, 2), np.split(knots, 2)
    table = Table(np.array([first, -second[:, ::-1]]), np.array([upper, lower[:, ::-1]]))
    return table, (grid + starts).shuffled(game.rng)


def _knots(values: np.ndarray, scale: Scale, count: int) -> np.ndarray:
    """They follow both the values and their range, and crowd at its ends, where most changes."""
    distinct = np.unique(values)
    low, high = scale.to(distinct[[0, -1]])
    evenly = scale.back(np.linspace(low, high, len(distinct)))
    return np.quantile(np.r_[distinct, evenly], (1 - np.cos(np.linspace(0, np.pi, count))) / 2)


def _tops(bins: np.ndarray, found: np.ndarray) -> np.ndarray:
    """The point with the highest quantile, for each bin and each score."""
    members = [np.flatnonzero(bins == each) for each in np.unique(bins)]
    return np.array([own[found[own].argmax(axis=0)] for own in members])


def _line(count: int, places: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Knots, and the critical values there. The highest tops are knots, so no peak is cut off."""
    ranked = places.ravel()[np.argsort((heights.min(axis=0) - heights).ravel(), kind="stable")]
    firsts = np.sort(np.unique(ranked, return_index=True)[1])
    knots = np.sort(np.resize(ranked[firsts], count))
    lines = np.transpose(list(map(partial(np.interp, knots), places.T, heights.T)))
    steeper = np.maximum.accumulate(lines - _FLATTEST * _MEASURED, axis=1)
    critical = _FLATTEST * _MEASURED + steeper
    return knots, np.c_[critical, critical[:, -1] + SCORES[-1] - _MEASURED[-1]]


def shrunk(curves: list[np.ndarray], noise: np.ndarray, missed: float) -> list[np.ndarray]:
    """From noisy quantiles, each of shape (bins, scores), to critical values, by firm shrinkage.

    All curves share one level, and leave it only where they clearly differ.
    """
    curves = [grey_closing(own, (_DIP, 1), mode="nearest") for own in curves]
    medians = np.array([np.median(own, axis=0) for own in curves])
    least, usual = np.hypot(_ERRORS * noise, missed), medians.mean(axis=0)

    def share(rises: np.ndarray) -> np.ndarray:
        """None of a rise that noise could explain, and all of one that is twice that."""
        return np.clip(rises / least - 1, 0, 1)

    levels = usual + share(np.abs(medians - usual)) * (medians - usual)
    rises = [own - median for own, median in zip(curves, medians, strict=True)]
    # A true peak gets a margin, or else the worst of them would raise all critical values later.
    return [level + share(own) * (own + least) for level, own in zip(levels, rises, strict=True)]
