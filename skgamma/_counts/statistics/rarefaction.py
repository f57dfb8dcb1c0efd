"""Rarefaction: what a random part of a sample would show, on average (Chao et al. 2014).

A *draw* is an individual in a table of counts, and a unit in a survey. A `size` or a coverage is
one number or one for each row, which gives shape (rows,); or it has shape (1, k) or (rows, k),
which gives (rows, k). As in iNEXT, a figure is linear between whole sizes. It is NaN at a size
below 1 or beyond the row's own, since nothing here extrapolates.

The standard errors are the jackknife's, which leaves out one draw at a time, in closed form. They
are those of a figure as an estimate of the population's own curve, and err on the large side
towards the end of the sample. They are NaN for fewer than three draws. For a survey of few units,
multiply them by a quantile of Student's t, with one degree of freedom fewer than units.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import xlog1py

from ..._utils import bisect
from .classical import chao_rate
from .frequencies import Frequencies
from .hypergeometric import expect, log_chance_to_miss

_SLOPE_STEP = 0.02  # slopes are taken over this share of the size, since one draw may be too few


def hill_number(seen: Frequencies, order: int, size: Any) -> np.ndarray:
    """The Hill number of order 0, 1 or 2 of `size` draws. Surveys have order 0 only."""
    return _curve(seen, partial(_hill, seen, order), size)


def coverage(seen: Frequencies, size: Any) -> np.ndarray:
    """The share of the population whose categories are in `size` draws.

    It is unbiased up to one draw short of the sample. The last draw takes Chao and Jost's (2012)
    estimate.
    """
    return 1 - _curve(seen, partial(_deficit, seen), size)


def size_at_coverage(seen: Frequencies, target: Any) -> np.ndarray:
    """The least size, from 1 on, with this coverage; infinity if the sample falls short of it."""
    return _by_column(seen, partial(_size_at, seen), target)


def hill_error(seen: Frequencies, order: int, size: Any) -> np.ndarray:
    """The standard error of `hill_number`."""
    return _error_curve(seen, partial(_hill_influence, seen, order), size)


def coverage_error(seen: Frequencies, size: Any) -> np.ndarray:
    """The standard error of `coverage`."""
    return _error_curve(seen, partial(_deficit_influence, seen), size)


def hill_error_at_coverage(seen: Frequencies, order: int, size: Any) -> np.ndarray:
    """The standard error of the Hill number at the coverage that is reached at `size`.

    It differs from `hill_error`, because the size that has a given coverage is itself estimated.
    """

    def influence(size: np.ndarray) -> np.ndarray:
        step = np.ceil(_SLOPE_STEP * size)
        low, high = np.maximum(size - step, 1), np.minimum(size + step, np.maximum(seen.draws, 1))
        gain = _hill(seen, order, high) - _hill(seen, order, low)
        fall = _deficit(seen, low) - _deficit(seen, high)
        slope = np.divide(gain, fall, out=np.zeros(len(seen)), where=fall > 0)[seen.rows]
        return _hill_influence(seen, order, size) + slope * _deficit_influence(seen, size)

    return _error_curve(seen, influence, size)


# The functions below that take a `size` want one whole number a row, from 1 to the row's draws.
_OfSize = Callable[[np.ndarray], np.ndarray]


def _by_column(seen: Frequencies, figure: _OfSize, values: Any) -> np.ndarray:
    values = np.asarray(values, dtype=float)
    if values.ndim < 2:
        return figure(np.broadcast_to(values, len(seen)))
    return np.column_stack([_by_column(seen, figure, column) for column in values.T])


def _curve(seen: Frequencies, figure: _OfSize, sizes: Any) -> np.ndarray:
    """A figure of whole sizes, at any sizes."""

    def between(size: np.ndarray) -> np.ndarray:
        within = (size >= 1) & (size <= seen.draws)
        share, whole = np.modf(np.where(within, size, 1))
        values = figure(whole)
        if share.any():
            values = values + share * (figure(whole + (share > 0)) - values)
        return np.where(within, values, np.nan)

    return _by_column(seen, between, sizes)


def _hill(seen: Frequencies, order: int, size: np.ndarray) -> np.ndarray:
    n, x, m = seen.draws[seen.rows], seen.counts, size[seen.rows]
    if order == 0:
        return seen.sum(-np.expm1(log_chance_to_miss(n, x, m)))
    if order == 1:
        # Entropy is the mean, over the draws, of minus the log of their own category's share.
        return size * np.exp(-seen.sum(x / n * expect(np.log1p, n - 1, x - 1, m - 1)))
    return size / (1 + (size - 1) * seen.sum(x / n * (x - 1) / np.maximum(n - 1, 1)))


def _deficit(seen: Frequencies, size: np.ndarray) -> np.ndarray:
    """One minus the coverage: the chance that what one more draw holds is new."""
    n, x = seen.draws[seen.rows], seen.counts
    missed = np.exp(log_chance_to_miss(n - 1, x - 1, np.minimum(size[seen.rows], n - 1)))
    last = size == seen.draws
    kept = np.where(last, 1 - chao_rate(*seen.rarest()), 1) if last.any() else 1
    return kept * seen.sum(x / n * missed) / seen.per_draw()


def _size_at(seen: Frequencies, target: np.ndarray) -> np.ndarray:
    """By bisection over whole sizes, and a straight line between the last two."""
    first, last = np.ones(len(seen)), np.maximum(seen.draws, 1)

    def covered(size: np.ndarray) -> np.ndarray:
        return 1 - _deficit(seen, np.ceil(size))

    steps = int(last.max()).bit_length()  # which narrow it to less than one
    low = np.ceil(bisect(lambda size: covered(size) >= target, first, last, steps))
    at_low = covered(low)
    rise = covered(np.minimum(low + 1, last)) - at_low
    share = np.divide(target - at_low, rise, out=np.zeros(len(seen)), where=rise > 0)
    size = np.where(target > covered(last), np.inf, low + share.clip(0, 1))
    return np.where(np.isnan(at_low + target), np.nan, size)


def _error_curve(seen: Frequencies, influence: _OfSize, sizes: Any) -> np.ndarray:
    """The jackknife. An influence is what a figure loses with one draw of a group's category."""
    n = np.maximum(seen.draws, 1)

    def error(size: np.ndarray) -> np.ndarray:
        lost, rows, times = influence(size), seen.rows, seen.kinds * seen.counts
        if seen.members is not None:  # a unit takes all its species along, however they clump
            lost = seen.members @ lost
            rows, times = np.zeros(len(lost), int), np.ones(len(lost))
        mean = np.bincount(rows, times * lost, len(n)) / n
        squares = np.bincount(rows, times * (lost - mean[rows]) ** 2, len(n))
        return np.where(n >= 3, np.sqrt((n - 1) / n * squares), np.nan)

    return _curve(seen, error, sizes)


def _others(seen: Frequencies, size: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The law of a category's count among the rest of a subsample, with one draw left out."""
    total = np.maximum(seen.draws[seen.rows] - 2, 0)
    return total, np.minimum(seen.counts - 1, total), np.minimum(size[seen.rows] - 1, total)


def _richness_influence(seen: Frequencies, size: np.ndarray) -> np.ndarray:
    total, _, others = _others(seen, size)
    missed = np.exp(log_chance_to_miss(total, seen.counts - 1, others))
    return size[seen.rows] / (total + 1) * missed


def _hill_influence(seen: Frequencies, order: int, size: np.ndarray) -> np.ndarray:
    if order == 0:
        return _richness_influence(seen, size)
    hill, (total, count, others) = _hill(seen, order, size)[seen.rows], _others(seen, size)
    if order == 1:
        return -hill / (total + 1) * expect(_step_of_k_log_k, total, count, others)
    pairs = (seen.counts - 1) / ((total + 1) * np.maximum(total, 1))
    return -2 * hill**2 * (1 - 1 / size[seen.rows]) * pairs


def _step_of_k_log_k(k: np.ndarray) -> np.ndarray:
    return np.log1p(k) + xlog1py(k, 1 / np.maximum(k, 1))


def _deficit_influence(seen: Frequencies, size: np.ndarray) -> np.ndarray:
    """The deficit is the next step of the richness curve, over the categories in a draw."""
    size = np.maximum(np.minimum(size, seen.draws - 2), 1)
    step = _richness_influence(seen, size + 1) - _richness_influence(seen, size)
    dilution = _deficit(seen, size) / np.maximum(seen.draws - 1, 1)
    return (step - dilution[seen.rows]) / seen.per_draw()[seen.rows]
