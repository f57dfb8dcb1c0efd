"""Neyman's construction: each tested value's critical values are the worst over all else."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import grey_closing
from scipy.signal import savgol_filter
from scipy.special import ndtr, ndtri

from .._encoding.rows import Rows
from .._game.calibration import RARITY, at_scores, joined, quantile_error, quantiles
from .._game.draws import Payoff
from .._game.evolution import corners, evolve
from .._game.game import Game
from .._game.knowledge.gamma import Gamma
from .._game.knowledge.grid import Grid
from .._game.knowledge.priors import ranks_within
from .edges import scan_share, suspects_in_bins
from .root import SCORES, Table, Tables

_MEASURED = SCORES[:-1]  # the last goes on with the mean slope of these
_DIP, _WINDOW = 4, 7  # knots: narrower dips are filled; a parabola through so many removes noise
_FLATTEST = 0.3  # the least rise of a critical value for each unit of score
_ROOTS_PER_KNOT, _FEWEST_KNOTS = 40, 4  # of the data sets; with fewer, all values share a table
_SURVEYING, _SURVEYED = (
    0.08,
    8,
)  # the share of the data sets for a first table; points for each knot
_PASSES = (0.16, 0.18), (0.2, 0.37)  # the shares that then explore and measure, pass by pass
_SCANNING = 0.45  # the share of that exploring which goes to the edges
_STEPS = 4  # between two scores of a table, at which its straight line is checked
_HINGE, _BLUR = 1.3, 0.4  # a climb follows the mean excess of a score over the first, made smooth

Statistic = Callable[[Tables], Payoff]  # its columns are the scores of `Tables.score`


def neyman_tables(
    game: Game, gamma: Gamma, statistic: Statistic, draws: int, starts: Grid
) -> tuple[Tables, Grid]:
    """The tables, and the worst points that were found for them."""
    count = int(draws**0.5 / _ROOTS_PER_KNOT / gamma.dimension**0.25 / game.outputs**0.4)
    if count < _FEWEST_KNOTS:
        return Tables.shared(game.outputs), starts

    def values(grid: Grid) -> np.ndarray:
        return game.target.value(grid.points, gamma.band.centre)

    pool = corners(gamma, _SURVEYED * count // 2, game.rng) + starts[:count] + gamma.pool
    knots = np.array([_knots(column, count) for column in values(pool).T])
    cuts, tables = (knots[:, 1:] + knots[:, :-1]) / 2, Tables.plain(knots)

    def bins(grid: Grid) -> np.ndarray:
        return np.tile(np.column_stack(list(map(np.searchsorted, cuts, values(grid).T))), 3)

    def measure(grid: Grid, share: float) -> np.ndarray:
        """The worst quantiles at each knot, of shape (3, outputs, knots, scores)."""
        each = max(int(share * draws) // len(grid), 2)
        found = quantiles(game, gamma, grid.points, each, statistic(tables), game.outputs)
        found = found.reshape(len(grid), 3, game.outputs, -1)
        found = np.hstack([_above(found[:, :1], _both_tails), _above(found[:, 1:], np.asarray)])
        parts = knots, values(grid).T, bins(grid).T[: game.outputs]
        return np.array(
            [list(map(_envelope, *parts, kind)) for kind in found.transpose(1, 2, 0, 3)]
        )

    def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        found, errors = statistic(tables)(rows)
        excess = np.logaddexp(0, (np.minimum(found, SCORES[-1]) - _HINGE) / _BLUR)
        return joined(excess, game.outputs), errors

    order = -np.arange(len(pool))  # so that corners and worst points come first
    ranks = np.min([ranks_within(order, own) for own in bins(pool).T[: game.outputs]], axis=0)
    grid, scanning = pool[np.argsort(ranks)[: _SURVEYED * count]], scan_share(gamma, _SCANNING)
    for done, (exploring, measuring) in enumerate([(0, _SURVEYING), *_PASSES]):
        last = done == len(_PASSES)
        if climbing := int((1 - scanning) * exploring * draws):
            grid = evolve(game, gamma, payoff, climbing, grid, bins=bins, rarity=RARITY)
        if last:
            saved = int(scanning * draws * sum(share for share, _ in _PASSES))
            grid += suspects_in_bins(game, gamma, statistic(tables), game.outputs, saved, bins)
            grid = grid.distinct()
        both, lower, upper = measure(grid, measuring)
        exact = game.draws.may_list(gamma.band)
        noise = quantile_error(_MEASURED, np.inf if exact else measuring * draws / len(grid))
        one_sided = _corrected(tables.one_sided, upper, lower, noise)
        # Until the two ends are in balance, the two-sided family just takes equal tails.
        tables = Tables(
            _corrected(tables.two_sided, both, both, noise) if last else one_sided, one_sided
        )
    return tables, grid


def _both_tails(scores: np.ndarray) -> np.ndarray:
    return ndtri(np.maximum(1 - 2 * ndtr(-scores), 0.01))


def _above(found: np.ndarray, level_of: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Quantiles at the table's scores, raised so that the lines between them are nowhere too low.

    With discrete data they rise in steps, whose corners a straight line would cut off.
    """
    values = at_scores(found, level_of(_MEASURED))
    shares, lifts = np.linspace(0, 1, _STEPS + 1), np.zeros(values.shape)
    for k in np.flatnonzero(_MEASURED[:-1] > 0):
        between = at_scores(found, level_of(_MEASURED[k] + shares * np.diff(_MEASURED)[k]))
        line = between[..., :1] + shares * (between[..., -1:] - between[..., :1])
        short = (between - line).max(axis=-1, keepdims=True)
        lifts[..., k : k + 2] = np.maximum(lifts[..., k : k + 2], short)
    return values + lifts


def _knots(values: np.ndarray, count: int) -> np.ndarray:
    """They follow both the values and their range, and crowd at its ends, where most changes."""
    distinct = np.unique(values)
    mixed = np.r_[distinct, np.linspace(distinct[0], distinct[-1], len(distinct))]
    return np.quantile(mixed, (1 - np.cos(np.linspace(0, np.pi, count))) / 2)


def _envelope(
    knots: np.ndarray, values: np.ndarray, bins: np.ndarray, found: np.ndarray
) -> np.ndarray:
    """For each score, a line through the highest point of each bin, raised above all points."""
    members, lines = [np.flatnonzero(bins == each) for each in np.unique(bins)], []
    around = np.searchsorted(knots, values, "right") - 1, np.searchsorted(knots, values)
    sides = np.clip(around, 0, len(knots) - 1)
    for column in found.T:
        tops = [own[column[own].argmax()] for own in members]
        line = np.interp(knots, values[tops], column[tops])
        short, lift = column - np.interp(values, knots, line), np.zeros(len(knots))
        for side in sides:
            np.maximum.at(lift, side, short)
        lines.append(line + lift)
    return np.transpose(lines)


def _corrected(table: Table, upper: np.ndarray, lower: np.ndarray, noise: np.ndarray) -> Table:
    """The table in which the scores that were measured, under this one, become `SCORES`."""
    scores = np.array([upper, lower[:, ::-1]])
    below = np.clip(np.searchsorted(SCORES, scores) - 1, 0, len(SCORES) - 2)
    first, second = (np.take_along_axis(table.values, at, axis=3) for at in (below, below + 1))
    values = first + (scores - SCORES[below]) / np.diff(SCORES)[below] * (second - first)
    # A narrow dip is more likely a worst point that was missed than a true one.
    values = grey_closing(values, (1, 1, _DIP, 1), mode="nearest")
    smooth = savgol_filter(values, _WINDOW, 2, axis=2, mode="nearest")
    values = np.clip(smooth, values - noise, values + 2 * noise)
    values = _FLATTEST * _MEASURED + np.maximum.accumulate(values - _FLATTEST * _MEASURED, axis=3)
    slope = (values[..., -1:] - values[..., -3:-2]) / (_MEASURED[-1] - _MEASURED[-3])
    far = values[..., -1:] + slope * (SCORES[-1] - _MEASURED[-1])
    return replace(table, values=np.concatenate([values, far], axis=3))
