"""Format 1's statistics of data sets that are lists of observations.

Data sets come standardised, in the shape (rows, columns, observations).
"""

from __future__ import annotations

import numpy as np

_RANKS = np.array([0.05, 0.15, 0.25, 0.375, 0.625, 0.75, 0.85, 0.95])
_KNOTS = np.array([-1.5, -0.6, 0.0, 0.6, 1.5])
_LAGS = 4


def marginal(data: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Location, spread, shape and a soft histogram of each column.

    `floors` keeps logs and ratios finite on a constant column.
    """
    mean, variance = data.mean(axis=2), data.var(axis=2)
    least, lower, median, upper, most = np.quantile(data, np.linspace(0, 1, 5), axis=2)
    spread, gaps = np.sqrt(variance) + floors, data - mean[..., None]
    parts = [mean, median, least, most, variance, np.log(spread)]
    parts += [
        np.abs(data - median[..., None]).mean(axis=2),
        (gaps**3).mean(axis=2) / spread**3,
        np.sqrt((gaps**4).mean(axis=2)) / spread**2,
        np.log(upper - lower + floors),
        *(np.quantile(data, _RANKS, axis=2) - median),
        *(((data - knot) / (0.5 + np.abs(data - knot))).mean(axis=2) for knot in _KNOTS),
    ]
    return np.dstack(parts).reshape(len(data), -1)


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
