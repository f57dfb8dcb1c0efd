"""The entropy of the whole population."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import digamma, xlogy

from ..._utils import in_parts
from ..statistics import classical
from ..statistics.tables import Table
from . import polynomial as _polynomial
from .rows import per_row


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
    (n, f1, f2), seen = table.profiles[:, :3].T, table.frequencies()
    totals, x = n[seen.rows], seen.counts
    pairs, which = np.unique(n + 1j * classical.chao_rate(n, f1, f2), return_inverse=True)
    series = np.concatenate([_series(part.real, part.imag) for part in in_parts(pairs, 4096)])
    return seen.sum(x / totals * (digamma(totals) - digamma(x))) + f1 / n * series[which]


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
        seen = table.frequencies()
        p = seen.counts * unit[seen.rows]
        return seen.sum(-xlogy(p, p) / classical.extrapolate(np.ones(1), p, n[seen.rows]))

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
        seen = table.frequencies()
        x, n, limit = seen.counts, n[seen.rows], limit[seen.rows]  # now for each group
        p = x / n
        terms, share = -xlogy(p, p) + 0.5 / n, np.clip(2 * p / limit - 1, 0, 1)
        for order in np.unique(orders):
            at = np.flatnonzero((share < 1) & (orders[seen.rows] == order))
            unbiased = _polynomial.estimate(order, x[at], n[at], limit[at])
            terms[at] = share[at] * terms[at] + (1 - share[at]) * unbiased
        return seen.sum(np.maximum(terms, 0))

    return per_row(counts, estimate)
