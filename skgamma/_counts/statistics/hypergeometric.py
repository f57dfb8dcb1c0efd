"""How often a category with `count` of `total` draws is in a subsample of `size` of them.

SciPy's distribution takes differences of log factorials, which lose every digit of a small
chance when the total is large, and it sums over the whole support.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import gammaln

_STIRLING_FROM = 30  # from here on, four terms of Stirling's series are exact to rounding
_SMOOTH_FROM = 200  # the mean from which three nodes give a mean logarithm to within 3e-8
_DEVIATIONS, _MARGIN = 6, 5  # about 1e-9 of the mass lies further than this from the mean
_BLOCK = 2**16  # terms summed at once, so that they stay in the cache


def log_chance_to_miss(total: np.ndarray, count: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The log of ``comb(total - count, size) / comb(total, size)``."""
    possible = count + size <= total
    a, b, whole = count * possible, size * possible, np.maximum(total, 0) + 1
    rest = whole - a - b
    # Stirling's formula for the four factorials, arranged so that nothing large cancels.
    log = (rest - 0.5) * np.log1p(a * b / (whole * rest))
    log += a * np.log1p(-b / whole) + b * np.log1p(-a / whole)
    log += (_remainder(whole - a) - _remainder(whole)) + (_remainder(whole - b) - _remainder(rest))
    return np.where(possible, log, -np.inf)


def _remainder(z: np.ndarray) -> np.ndarray:
    """What Stirling's formula leaves of log Gamma(z)."""
    square = 1 / (z * z)
    left = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / z
    at = np.flatnonzero(z < _STIRLING_FROM)
    left[at] = gammaln(z[at]) - (z[at] - 0.5) * np.log(z[at]) + z[at] - np.log(2 * np.pi) / 2
    return left


def expect(
    function: Callable[[np.ndarray], np.ndarray],
    total: np.ndarray,
    count: np.ndarray,
    size: np.ndarray,
) -> np.ndarray:
    """The mean of a function, as smooth as a logarithm, of the count in the subsample."""
    whole = np.maximum(total, 1)
    mean = count * size / whole
    variance = mean * (total - count) / whole * (total - size) / np.maximum(total - 1, 1)
    radius = _DEVIATIONS * np.sqrt(variance) + _MARGIN
    low = np.maximum(np.floor(mean - radius), np.maximum(count + size - total, 0))
    high = np.minimum(np.ceil(mean + radius), np.minimum(count, size))
    # Windows of like width are summed together. A width of 0 stands for the three nodes.
    widths = np.ceil(2 ** (np.ceil(2 * np.log2(high - low + 1)) / 2)) * (mean < _SMOOTH_FROM)
    means = np.empty(len(mean))
    for width in np.unique(widths).astype(int):
        alike = np.flatnonzero(widths == width)
        for at in np.array_split(alike, len(alike) * width // _BLOCK + 1):
            law = total[at], count[at], size[at]
            nodes, weights = (
                _window(*law, low[at], width) if width else _three_nodes(*law, variance[at])
            )
            means[at] = np.einsum("ij,ij->j", weights, function(nodes)) / weights.sum(axis=0)
    return means


def _window(
    total: np.ndarray, count: np.ndarray, size: np.ndarray, low: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray]:
    """The counts from `low` on, with weights in proportion to their chances."""
    nodes = low + np.arange(width)[:, None]
    weights, k = np.ones(nodes.shape), nodes[1:]
    ratios = (count + 1 - k) * (size + 1 - k) / (k * (total - count - size + k))
    np.cumprod(ratios, axis=0, out=weights[1:])
    return nodes, weights


def _three_nodes(
    total: np.ndarray, count: np.ndarray, size: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights with the right first three moments, and nearly the right fourth."""
    skew = (total - 2 * count) * (total - 2 * size) / (total * (total - 2))
    span = np.sqrt(12 * variance + skew**2) + np.finfo(float).eps
    up, down = (skew + span) / 2, (skew - span) / 2
    nodes = count * size / total + np.array([down, np.zeros(len(span)), up])
    return nodes, np.array([up, 2 * span, -down])
