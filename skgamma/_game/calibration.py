"""Critical values: how high a statistic goes under the worst prior, at every level at once.

A level is carried as its normal score s, which stands for the tail probability Phi(-s).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import expit, ndtr, ndtri

from .._encoding.rows import Rows
from .._utils import in_parts
from .adjustment import adjusted
from .base import BaseGame
from .draws import Payoff
from .evolution import across_values, best, edges, evolve, standings
from .knowledge import priors
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid
from .search import shortfall
from .tables import held_out, typical_weights

SCORES = np.linspace(-3, 5, 81)  # at which a distribution is kept, as its quantiles
# Shares of the data sets.
_SURVEYING, _EXPLORING, _SCANNING, _CHOOSING, _MEASURING = 0.02, 0.22, 0.28, 0.17, 0.3
_SCANNED = 500  # data sets at a point of an edge, which show an outcome of a few per cent
_STEPS, _CHILDREN = (0.15, 0.08, 0.04), 3  # the longest from the peaks of a scan; moves from each
_SURVEYED, _FINALISTS, _SWEPT = 32, 6, 3  # points, at most
_SEEN = np.linspace(0.8, 2.6, 10)  # the scores at which the edges are compared
_SURE, _CHORD = 2, 4  # standard errors in a quantile's lower limit; half a chord, in `SCORES`
_EVENTS = 8  # beyond a quantile, short of which it is extrapolated
_PER_POINT = 6  # such events that a point must expect, or else fewer points are compared
_ERRORS = 0.7  # standard errors that are added to a tail; for two tails together, that makes 1
# A search misses more of a tail that is rarer than its aim: as this power, up to this share of it.
_USUAL_TAIL, _RARER, _MOST_MISSED = 0.04, 1.6, 2
_VISIBLE = 2.4  # the highest score that a climb can follow with few draws at each point
RARITY = 4  # times the draws of a squared error, that a blurred miss needs
_BLUR = 0.3  # in scores: a blurred miss gives a climb a slope
_NUMBERS = 2e7  # that are held at once
_SUMMED_PER_DRAW, _MOST_SUMMED = 40, 1_500_000  # outcomes that are listed, in place of simulating
_ROW_WORTH = 8  # data sets of a search, since a table's held-out row serves at many points
_PROGRAMS = 40  # thresholds at which the worst prior is solved for, under constraints
_RISE = 1e-9 * np.arange(len(SCORES))  # added to quantiles, so that they can be inverted


@dataclass(frozen=True)
class Critical:
    """No prior that was found takes a statistic above ``values[column, k]`` more often than the
    tail probability of ``SCORES[k]``. Below the probability `floor`, that is an extrapolation."""

    values: np.ndarray
    floor: float
    grid: Grid  # the worst points
    summed: bool = False  # whether their tails were exact sums over the outcomes


def critical_values(
    game: BaseGame,
    gamma: Gamma,
    statistic: Payoff,
    aims: np.ndarray,
    draws: int,
    starts: Grid | None = None,
    pairs: int = 0,
    groups: np.ndarray | None = None,
    scores: np.ndarray = SCORES,
) -> Critical:
    """For each column of a statistic. The worst priors are sought at the scores `aims`.

    The first `pairs` columns and the next as many are the two tails of one statistic each.
    Statistics with the same number in `groups`, which rises, share the highest of their values.
    One who wants a single level gives its `scores`, since each interpolation rounds a jump up.
    """
    if game.backend.is_table:
        return _on_table(game, gamma, statistic, float(np.median(aims)), pairs, scores)
    typical, rare, members = None, ndtr(-max(aims)), slice(None) if groups is None else groups

    def pooled(found: np.ndarray) -> np.ndarray:
        if groups is None:
            return found
        return np.maximum.reduceat(found, np.unique(groups, return_index=True)[1], axis=-2)

    def risks_of(means: np.ndarray) -> np.ndarray:
        return pooled(means.reshape(len(means), -1, len(aims))).reshape(len(means), -1)

    if gamma.typical is not None:
        count = draws // 4
        values = statistic(game.draws.independent(gamma.band, gamma.typical.prior, count))[0]
        typical = pooled(_columns(values, None, len(values), True, pairs))
        draws = int(min(draws - count, draws * gamma.share / rare))

    def compare(grid: Grid, share: float, final: bool = False) -> tuple[np.ndarray, float]:
        each = max(int(share * draws) // len(grid), 2)
        found, worth = quantiles(game, gamma, grid.points, each, statistic, pairs, final)
        return pooled(found), worth

    def afford(share: float, most: int) -> int:
        return int(np.clip(share * draws * rare / _PER_POINT, 1, most))

    def ranks_of(grid: Grid, found: np.ndarray, aims: np.ndarray) -> np.ndarray:
        if grid.rows.size:  # points are then compared by their chances, which a prior averages
            marks = at_scores(_worst(found, grid, gamma, typical), aims)
            risks = np.hstack([_tails(found[:, k], marks[k]) for k in range(len(marks))])
        else:
            risks = at_scores(found, aims).reshape(len(grid), -1)
        return standings(gamma, grid, risks, None, None)[0]

    survey = gamma.core + gamma.fresh(int(np.clip(draws**0.5 / 10, 2, _SURVEYED)), game.rng)
    starts = survey[:0] if starts is None else starts
    survey += starts[: len(survey)]
    rough = _worst(compare(survey, _SURVEYING)[0], survey, gamma, typical)
    payoff = _blurred(statistic, rough[members], np.minimum(aims, _VISIBLE), pairs)
    grid = evolve(game, gamma, payoff, int(_EXPLORING * draws), starts, risks_of, rarity=RARITY)
    seen, count = _SEEN if pairs else aims, afford(_CHOOSING, _SURVEYED // 2)

    def leaders(grid: Grid, each: int) -> Grid:
        found = pooled(quantiles(game, gamma, grid.points, each, statistic, pairs)[0])
        return best(grid, ranks_of(grid, found, seen), count)

    grid += peaks(gamma, grid + starts, leaders, int(_SCANNING * draws), game.rng)
    grid += across_values(game, gamma, grid.distinct()[:_SWEPT])
    found, compared = compare(grid := grid.distinct(), _CHOOSING)
    ranks = ranks_of(grid, found, aims)
    finalists = best(grid, ranks, afford(_MEASURING, _FINALISTS * (1 + grid.rows.shape[1])))
    values, measured = compare(finalists, _MEASURING, final=True)
    floor = _EVENTS / max(int(_MEASURING * draws) // len(finalists), 2 * _EVENTS)
    values = _worst(values, finalists, gamma, typical)
    if pairs and not grid.rows.size and typical is None:
        # The worst point of discrete data moves with the level, so the others count too, less
        # their noise. Between the peaks of their quantiles lie those of points that were not tried.
        sure = SCORES - _SURE * quantile_error(SCORES, compared)
        values = _bridged(np.maximum(values, at_scores(found, sure).max(axis=0)))
    values = _with_margin(values, gamma, draws / 2, float(np.median(aims)), scores)
    return Critical(values[members], floor, best(grid, ranks, len(grid)), np.isinf(measured).item())


def _with_margin(
    values: np.ndarray, gamma: Gamma, draws: float, aim: float, scores: np.ndarray
) -> np.ndarray:
    """Quantiles of tails that are larger, by what a search for the worst prior may have missed."""
    tails, usual = ndtr(-scores), min(ndtr(-aim), _USUAL_TAIL)
    missed = shortfall(gamma, int(draws * usual / _USUAL_TAIL))
    missed = np.minimum(missed * np.maximum(usual / tails, 1) ** _RARER, _MOST_MISSED)
    found = at_scores(values, -ndtri(tails / (1 + missed)))
    return found + _RISE[: len(scores)]


def peaks(
    gamma: Gamma,
    starts: Grid,
    leaders: Callable[[Grid, int], Grid],
    draws: int,
    rng: np.random.Generator,
) -> Grid:
    """Scan the edges of a box, and then climb from the `leaders` on so many data sets each.

    With discrete data a quantile is highest where one outcome is only just likely enough to count.
    A chance of missing is low there, so no climb on that chance finds such a peak.
    """
    if not len(grid := edges(gamma, draws // 2 // _SCANNED, rng)):
        return grid
    grid = grid + gamma.core + starts[: len(grid) // 2]
    grid = scanned = leaders(grid, max(draws // 2 // len(grid), 2))
    for step in _STEPS:
        parents = grid[np.arange(len(grid)).repeat(_CHILDREN)]
        grid = (grid + gamma.neighbours(parents, step * rng.random(len(parents)), rng)).distinct()
        grid = leaders(grid, max(draws // 2 // len(_STEPS) // len(grid), 2))
    return (grid + scanned).distinct()  # the climb's few draws may lose sight of a rare outcome


def _bridged(values: np.ndarray) -> np.ndarray:
    """Rising quantiles that are nowhere below a short chord between two of these."""
    found = values.copy()
    for left, right in product(range(1, _CHORD), repeat=2):
        chords = right * values[:, : -left - right] + left * values[:, left + right :]
        found[:, left:-right] = np.maximum(found[:, left:-right], chords / (left + right))
    return np.maximum.accumulate(found, axis=1) + _RISE


def _blurred(statistic: Payoff, critical: np.ndarray, aims: np.ndarray, pairs: int) -> Payoff:
    """Whether each column is above its critical value at each of the scores, made smooth."""
    critical = np.vstack([critical[:pairs], critical])
    marks = at_scores(critical, aims)
    widths = _BLUR * (marks - at_scores(critical, aims - 1))

    def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        values, errors = statistic(rows)
        misses = expit((values[..., None] - marks) / widths)
        misses[:, pairs : 2 * pairs] += misses[:, :pairs]  # the two tails of each pair add up
        return misses[:, pairs:].reshape(len(misses), -1), errors

    return payoff


def quantiles(
    game: BaseGame,
    gamma: Gamma,
    points: np.ndarray,
    draws: int,
    statistic: Payoff,
    pairs: int,
    final: bool = False,
) -> tuple[np.ndarray, float]:
    """At each point, of shape (points, columns, scores); and the draws that they are worth.

    All points share their random numbers. If the figures are `final`, every tail is taken to be
    larger by its noise. Data sets that can be listed are not simulated, and have no noise.
    """
    found, worth, start = [], np.inf, game.rng.bit_generator.state
    # A final figure is worth a long sum, and fewer outcomes matter at a single point.
    step = 1 if final else max(int(_NUMBERS / draws / game.outputs), 1)
    most = _MOST_SUMMED if final else _SUMMED_PER_DRAW * draws
    for part in in_parts(points, step):
        game.rng.bit_generator.state = start
        if listed := game.draws.listed(gamma.band, part, draws, most):
            found += [_columns(statistic(r)[0], odds, np.inf, final, pairs) for r, odds in listed]
            continue
        drawn, worth = game.draws.payoffs(gamma.band, part, draws, statistic), draws
        found += [_columns(values, None, draws, final, pairs) for values in drawn]
    return np.array(found), worth


def _columns(
    values: np.ndarray, chances: np.ndarray | None, count: float, final: bool, pairs: int
) -> np.ndarray:
    """The quantiles of each column. A pair's two tails are made smooth before they are added,
    since with discrete data their sum has spikes that no search would find."""
    found = np.array([_quantiles(column, chances, count, final) for column in values.T])
    for k in range(pairs):
        thresholds = np.unique(both := found[[k, pairs + k]])
        found[pairs + k] = _inverse(_tails(both, thresholds).sum(axis=0), thresholds)
    return found[pairs:]


def _inverse(tails: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """From the chances of passing rising thresholds to quantiles."""
    scores = np.maximum.accumulate(-ndtri(tails.clip(1e-300, 1 - 1e-9)))
    return np.interp(SCORES, scores, thresholds) + _RISE


def _quantiles(
    values: np.ndarray, chances: np.ndarray | None, count: float, final: bool
) -> np.ndarray:
    """The tail P(statistic >= t) is interpolated between the values that occur.

    With discrete data that is smooth in the parameters, and gives Clopper and Pearson's limits.
    """
    if chances is None:
        values, tails = np.sort(values), np.arange(len(values), 0, -1) / len(values)
    else:
        order = np.argsort(values)
        values, tails = values[order], np.cumsum(chances[order[::-1]])[::-1].clip(0, 1)
    # Values that differ only by rounding are one.
    new = np.r_[True, np.diff(values) > 1e-5 * np.abs(values[1:])] & (tails > 0)
    values, tails = values[new], tails[new]
    least = np.clip(_EVENTS / count, ndtr(-SCORES[-1]), 0.25)
    kept = int(np.count_nonzero(tails >= least))
    # The next value closes the list. If there is none, the last one bounds all that are not rare.
    top = values[kept] if kept < len(values) else values[-1] + 1e-4 * (abs(values[-1]) + 1)
    values, tails = np.r_[values[:kept], top], np.r_[tails, least / 2][: kept + 1]
    kept += 1
    if final:
        noise = np.sqrt(tails * (1 - tails) / count) + 1 / count
        tails = np.minimum.accumulate(tails + _ERRORS * noise)
    picks = np.searchsorted(-tails, -ndtr(-SCORES)).clip(1, kept) - 1
    picks = np.unique(np.r_[0, picks, np.minimum(picks + 1, kept - 1), kept - 1])
    values, scores = values[picks], -ndtri(tails[picks].clip(1e-300, ndtr(-SCORES[0] + 1)))
    slope = values[-1] - np.interp(scores[-1] - 1, scores, values)
    beyond = max(slope, 1) * np.maximum(SCORES - scores[-1], 0)
    return np.interp(SCORES, scores, values) + beyond + _RISE


def quantile_error(scores: np.ndarray, draws: float) -> np.ndarray:
    """The standard error of a normal sample's quantiles."""
    return np.sqrt(ndtr(scores) * ndtr(-scores) * 2 * np.pi / draws) * np.exp(scores**2 / 2)


def at_scores(values: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Quantiles at other scores, along the last axis."""
    places = np.interp(scores, SCORES, np.arange(len(SCORES)))
    below = np.minimum(places.astype(int), len(SCORES) - 2)
    return values[..., below] + (places - below) * (values[..., below + 1] - values[..., below])


def _tails(found: np.ndarray, thresholds: np.ndarray) -> np.ndarray:
    """From each point's quantiles to its chance of passing each threshold."""
    return ndtr(-np.array([np.interp(thresholds, row, SCORES) for row in found]))


def _worst(found: np.ndarray, grid: Grid, gamma: Gamma, typical: np.ndarray | None) -> np.ndarray:
    """From the points' quantiles to those under the worst prior on them, level by level."""
    highest = found.max(axis=0)
    if not grid.rows.size and typical is None:
        return highest
    for k, column in enumerate(np.moveaxis(found, 1, 0)):
        own = column if typical is None else np.vstack([column, typical[k]])
        thresholds = np.unique(np.quantile(own, np.linspace(0, 1, _PROGRAMS)))
        for _ in range(2):  # the second pass is spread evenly over the levels
            worst = np.array(
                [priors.least_favourable(t, grid.rows)[0] @ t for t in _tails(column, thresholds).T]
            )
            if typical is not None:
                worst = gamma.share * worst + (1 - gamma.share) * _tails(own[-1:], thresholds)[0]
            highest[k] = _inverse(worst, thresholds)
            thresholds = highest[k, :: len(SCORES) // _PROGRAMS]
    return highest


def _on_table(
    game: BaseGame, gamma: Gamma, statistic: Payoff, aim: float, pairs: int, scores: np.ndarray
) -> Critical:
    """A point's data sets are the nearest rows, held out or not, adjusted to it."""
    held, rows = held_out(game, gamma)
    grid, samples, chances = adjusted(game, gamma, held, rows)
    count = len(chances)
    found = np.array([_columns(statistic(own)[0], chances, count, True, pairs) for own in samples])
    typical = None
    if gamma.typical is not None:
        weights = typical_weights(gamma, held)
        typical = _columns(statistic(rows)[0], weights, priors.effective_size(weights), True, pairs)
    found = _worst(found, grid, gamma, typical)
    found = _with_margin(found, gamma, _ROW_WORTH * len(rows), aim, scores)
    return Critical(found, _EVENTS / count, grid[:0])
