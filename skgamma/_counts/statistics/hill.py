"""Hill numbers of known populations, given as blocks of equally likely categories.

`sizes` and `masses` have a row for each population, and `totals` a column for each sample size.
At a sample size, a Hill number is that of the expected frequency counts (Chao et al. 2014).
"""

from __future__ import annotations

import numpy as np

from ..._utils import bisect

ENDLESS = 1e30  # a total that stands for the whole population
_BISECTIONS = 36  # enough for nine digits
_STEP = 0.7  # of the trapezoid rule in `log_shannon`, whose error is about exp(-pi ** 2 / step)


def log_absence(sizes: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """The log of the chance that one draw misses a given category of each block."""
    return np.log1p(-np.minimum(masses / np.maximum(sizes, 1), 1 - 1e-16))


def expected_sum(
    terms: np.ndarray, sizes: np.ndarray, masses: np.ndarray, totals: np.ndarray
) -> np.ndarray:
    """Over the categories that are seen: of `sizes`, the richness; of `masses`, the coverage."""
    seen = -np.expm1(log_absence(sizes, masses)[..., None] * totals[:, None])
    return np.einsum("pb,pbt->pt", terms, seen)


def total_at_coverage(sizes: np.ndarray, masses: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The least total, from 1 on, whose expected coverage is each of those `wanted`."""

    def reached(logs: np.ndarray) -> np.ndarray:
        return expected_sum(masses, sizes, masses, np.exp(logs)) >= wanted

    low = np.zeros(wanted.shape)
    return np.exp(bisect(reached, low, low + np.log(ENDLESS), _BISECTIONS))


def log_shannon(sizes: np.ndarray, masses: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """The log of the Hill number of order 1: the expected plug-in entropy.

    That is log(total) - E log(1 + Y), where Y counts the other draws of a random draw's category.
    The expectation is Frullani's integral of Y's generating function.
    """
    chances = masses / np.maximum(sizes, 1)
    # Once a category is this common in the sample, a larger sample adds nothing to its term.
    others = np.minimum(totals[:, None] - 1, 1e7 / np.maximum(chances, 1e-300)[..., None])
    s = np.exp(np.arange(-32, 3.5, _STEP))
    logs = np.log1p(chances[..., None] * np.expm1(-s))
    mean_log = -np.expm1(others[..., None] * logs[:, :, None]) @ (_STEP * np.exp(-s))
    return np.einsum("pb,pbt->pt", masses, np.log1p(others) - mean_log)


def log_simpson(sizes: np.ndarray, masses: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """The log of the Hill number of order 2."""
    same = (masses**2 / np.maximum(sizes, 1)).sum(axis=1, keepdims=True)
    return -np.log(1 / totals + (1 - 1 / totals) * same)
