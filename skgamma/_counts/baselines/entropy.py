"""The entropy of the whole population."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import digamma, xlogy

from ..statistics import classical
from ..statistics.tables import Table
from . import polynomial as _polynomial
from .rows import per_row, sum_over_categories


def chao_wang_jost(counts: Any) -> np.ndarray:
    """Entropy from the slopes of the accumulation curve (Chao, Wang and Jost 2013).

    Parameters
    ----------
    counts : table
        One sample a row.

    Returns
    -------
    ndarray of shape (rows,)
    """
    return per_row(counts, entropy_from_slopes)


def entropy_from_slopes(table: Table) -> np.ndarray:
    """`chao_wang_jost` of a table that has been read."""
    n, f1 = table.profiles[:, :2].T
    seen = sum_over_categories(table, lambda row, x: x / n[row] * (digamma(n[row]) - digamma(x)))
    pairs, which = np.unique(n + 1j * classical.chao_rate(table.profiles), return_inverse=True)
    parts = np.array_split(pairs, len(pairs) // 4096 + 1)
    return seen + f1 / n * np.concatenate([_series(p.real, p.imag) for p in parts])[which]


def _series(n: np.ndarray, rate: np.ndarray) -> np.ndarray:
    """The sum over k >= 1 of (1 - rate)**k / (n - 1 + k), where the published form overflows.

    It is the integral over x > 0 of q exp(-n x) / (1 - q exp(-x)), with q = 1 - rate, taken by
    the trapezoid rule in log x.
    """
    x = np.exp(np.arange(-48, 4, 0.25)) / n[:, None]
    q = 1 - rate[:, None]
    return 0.25 * (x * q * np.exp(-n[:, None] * x) / (rate[:, None] - q * np.expm1(-x))).sum(axis=1)


def chao_shen(counts: Any) -> np.ndarray:
    """Entropy adjusted for the sample's coverage (Chao and Shen 2003).

    Parameters
    ----------
    counts : table
        One sample a row.

    Returns
    -------
    ndarray of shape (rows,)
    """

    def estimate(table: Table) -> np.ndarray:
        n, f1 = table.profiles[:, :2].T
        unit = np.maximum(n - f1, 1) / n**2  # coverage over n; never 0, even with singletons alone

        def term(row: np.ndarray, x: np.ndarray) -> np.ndarray:
            p = x * unit[row]
            return -xlogy(p, p) / classical.extrapolate(np.ones(1), p, n[row])

        return sum_over_categories(table, term)

    return per_row(counts, estimate)


def jvhw(counts: Any) -> np.ndarray:
    """Entropy by best polynomial approximation (Jiao, Venkat, Han and Weissman 2015).

    Parameters
    ----------
    counts : table
        One sample a row.

    Returns
    -------
    ndarray of shape (rows,)
    """

    def estimate(table: Table) -> np.ndarray:
        n, f1 = table.profiles[:, :2].T
        log_n, rarity = np.log(np.maximum(n, 2)), np.log(n / np.maximum(f1, 1))
        constant = np.where(
            (n >= 200) & (rarity <= 1.5),
            np.polyval([-0.530556, 1.097873, 0.184832], rarity),
            0.3303 * rarity + 0.4679,
        )
        # Without singletons the constant is undefined, and only the corrected plug-in is used.
        limit = np.where(f1 > 0, 4 * np.maximum(constant, 1 / (1.9 * log_n)) * log_n / n, 0.5 / n)
        orders = np.minimum(4 + np.ceil(1.2 * np.log(n)), 22).astype(int)

        def term(row: np.ndarray, x: np.ndarray) -> np.ndarray:
            p = x / n[row]
            terms, share = -xlogy(p, p) + 0.5 / n[row], np.clip(2 * p / limit[row] - 1, 0, 1)
            for order in np.unique(orders):
                at = np.flatnonzero((share < 1) & (orders[row] == order))
                unbiased = _polynomial.estimate(order, x[at], n[row[at]], limit[row[at]])
                terms[at] = share[at] * terms[at] + (1 - share[at]) * unbiased
            return np.maximum(terms, 0)

        return sum_over_categories(table, term)

    return per_row(counts, estimate)
