"""Statistics of one column at a time. Data has the shape (rows, columns, observations)."""

from __future__ import annotations

import math

import numpy as np

from .._utils import jit_fast

# A sorted column is averaged between these ranks, which is less noisy than its quantiles.
_EDGES = np.array([0, 0.04, 0.1, 0.2, 0.32, 0.44, 0.56, 0.68, 0.8, 0.9, 0.96, 1])
_BINS = len(_EDGES) - 1
_SCALARS = 14
WIDTH = _SCALARS + 2 * (_BINS + 1)
MEAN, CENTRE, LEAST, MOST, LOG_SPREAD, SCALE, SPREAD, VARIANCE = range(8)
MOMENTS = [MEAN, LOG_SPREAD, SPREAD, VARIANCE]


@jit_fast
def shape(ordered: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Each sorted column's location and scale; then its shape, in the data's units and its own.

    `floors` keeps logs and ratios finite on a constant column.
    """
    rows, columns, n = ordered.shape
    out, means = np.empty((rows, columns, WIDTH)), np.empty(_BINS)
    for row in range(rows):
        for column in range(columns):
            x, o, floor = ordered[row, column], out[row, column], floors[column]
            mean = 0.0
            for k in range(_BINS):
                low, high = _EDGES[k] * n, _EDGES[k + 1] * n
                first, last = int(low), min(int(high), n - 1)
                total = (high - last) * x[last] - (low - first) * x[first]
                for at in range(first, last):
                    total += x[at]
                means[k] = total / (high - low)
                mean += total / n
            centre = means[_BINS // 2]
            second = third = fourth = absolute = lowest = highest = 0.0
            for at in range(n):
                gap = x[at] - mean
                second += gap * gap
                third += gap * gap * gap
                fourth += gap * gap * gap * gap
                absolute += abs(x[at] - centre)
                lowest += x[at] == x[0]
                highest += x[at] == x[n - 1]
            deviation = math.sqrt(second / n)
            spread = math.sqrt(second / n + floor * floor)
            # The middle's width is deaf to heavy tails; the rest keeps it above 0 under ties.
            scale = (means[-3] + means[-4] - means[2] - means[3]) / 3 + 0.05 * absolute / n + floor
            o[0], o[1], o[2], o[3], o[4], o[5] = mean, centre, x[0], x[-1], math.log(spread), scale
            o[6], o[7], o[8], o[9] = deviation, second / n, absolute / n, math.log(scale)
            o[10], o[11] = third / n / spread**3, math.sqrt(fourth / n) / spread**2
            o[12], o[13] = lowest / n, highest / n
            means[_BINS // 2] = mean
            for k in range(_BINS):
                o[_SCALARS + k] = means[k] - centre
            o[_SCALARS + _BINS] = x[-1] - centre
            for k in range(_BINS + 1):
                own = o[_SCALARS + k] / scale
                o[_SCALARS + _BINS + 1 + k] = own / math.sqrt(math.sqrt(1 + own * own / 4))
    return out


def logs(values: np.ndarray, means: np.ndarray, least: np.ndarray, n: int) -> np.ndarray:
    """Of columns that are never negative, which often span orders of magnitude.

    `values` are the logs of the observations, and `least` is a small amount for each column.
    """
    log_mean, mean_log = np.log(np.maximum(means, 0) + least / n), values.mean(axis=2)
    squares = np.einsum("ijk,ijk->ij", values, values) / n - mean_log**2
    log_spread = 0.5 * np.log(np.maximum(squares, 0) + 1e-8)
    skew = np.log(np.abs(log_mean - mean_log) + 1e-8)  # sufficient for a gamma's shape
    parts = [log_mean, mean_log, np.exp(log_spread), log_spread, skew]
    return np.stack([*parts, values.min(axis=2), values.max(axis=2)], axis=2)
