"""Statistics statistics of data sets that are lists of observations.

Data sets come standardised, in the shape (rows, columns, observations).
"""

from __future__ import annotations

import math

import numpy as np

from .._utils import jit

_RANKS = np.array([0.05, 0.15, 0.25, 0.375, 0.625, 0.75, 0.85, 0.95])
_KNOTS = np.array([-1.5, -0.6, 0.0, 0.6, 1.5])
_LAGS = 4


@jit
def _quantile(ordered: np.ndarray, rank: float) -> float:
    place = rank * (len(ordered) - 1)
    below = int(place)
    above = min(below + 1, len(ordered) - 1)
    return ordered[below] + (place - below) * (ordered[above] - ordered[below])


@jit
def marginal(ordered: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Location, spread, shape and a soft histogram of each sorted column.

    `floors` keeps logs and ratios finite on a constant column.
    """
    rows, columns, n = ordered.shape
    out = np.empty((rows, columns, 10 + len(_RANKS) + len(_KNOTS)))
    for row in range(rows):
        for column in range(columns):
            x, o = ordered[row, column], out[row, column]
            mean, median = x.mean(), _quantile(x, 0.5)
            second = third = fourth = absolute = 0.0
            for value in x:
                gap = value - mean
                second += gap * gap
                third += gap * gap * gap
                fourth += gap * gap * gap * gap
                absolute += abs(value - median)
            spread = math.sqrt(second / n) + floors[column]
            o[0], o[1], o[2], o[3], o[4] = mean, median, x[0], x[-1], second / n
            o[5], o[6], o[7] = math.log(spread), absolute / n, third / n / spread**3
            o[8] = math.sqrt(fourth / n) / spread**2
            o[9] = math.log(_quantile(x, 0.75) - _quantile(x, 0.25) + floors[column])
            for k in range(len(_RANKS)):
                o[10 + k] = _quantile(x, _RANKS[k]) - median
            for k in range(len(_KNOTS)):
                total = 0.0
                for value in x:
                    total += (value - _KNOTS[k]) / (0.5 + abs(value - _KNOTS[k]))
                o[10 + len(_RANKS) + k] = total / n
    return out.reshape(rows, -1)


def joint(data: np.ndarray, floors: np.ndarray, ridges: np.ndarray) -> np.ndarray:
    """How columns vary together: covariances, correlations, slopes, and means of ridge functions.

    The regression of each column on the others is included: a small network finds a matrix
    inverse hard to learn.
    """
    _, columns, n = data.shape
    centred = data - data.mean(axis=2, keepdims=True)
    covariance = centred @ centred.swapaxes(1, 2) / n + np.diag(floors**2)
    first, second = np.triu_indices(columns, 1)
    pairs = covariance[:, first, second]
    parts = [pairs, np.tanh(ridges[:, :-1] @ data + ridges[:, -1:]).mean(axis=2)]
    if columns <= 8:
        variance = np.einsum("ijj->ij", covariance)
        precision = np.linalg.inv(covariance + 1e-6 * variance[..., None] * np.eye(columns))
        diagonal = np.einsum("ijj->ij", precision)
        parts += [
            pairs / np.sqrt(variance[:, first] * variance[:, second]),
            precision[:, first, second] / diagonal[:, first],
            precision[:, first, second] / diagonal[:, second],
            np.log(diagonal),
        ]
    return np.hstack(parts)


def serial(data: np.ndarray, floors: np.ndarray, segments: int) -> np.ndarray:
    """What depends on order: segment means, the two ends, and products and steps at short lags."""
    rows, columns, n = data.shape
    edges = np.linspace(0, n, segments + 1).astype(int)
    ends = np.clip([0, 1, n - 3, n - 2, n - 1], 0, n - 1)
    parts = [np.add.reduceat(data, edges[:-1], axis=2) / np.diff(edges), data[..., ends]]
    centred = data - data.mean(axis=2, keepdims=True)
    variance = (centred**2).mean(axis=2, keepdims=True) + floors[:, None] ** 2
    power = (data**2).mean(axis=2, keepdims=True) + floors[:, None] ** 2
    squares = centred**2 / variance - 1
    for lag in range(1, _LAGS + 1):
        for series, unit in ((centred, variance), (data, power), (squares, 1)):
            products = np.einsum("ijk,ijk->ij", series[..., lag:], series[..., :-lag])
            parts.append(products[..., None] / n / unit)
    steps = (np.diff(data, axis=2) ** 2).sum(axis=2, keepdims=True) / n
    parts.append(np.log(steps + floors[:, None] ** 2))
    if 1 < columns <= 8:
        unit = centred / np.sqrt(variance)
        parts.append(unit[..., 1:] @ unit[..., :-1].swapaxes(1, 2) / n)
    return np.hstack([part.reshape(rows, -1) for part in parts])
