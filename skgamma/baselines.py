"""The classical estimators for counts, to compare with and to build on.

Each takes a table with one sample a row, in any form that the estimators' ``predict`` takes,
and returns one estimate a row. Entropies are in nats. A row with a total of 0 gives NaN. Here a
list for `n_new` gives each row its own number of draws; in the estimators it lists horizons.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import bdtrc, digamma, xlogy

from ._counts import classical, polynomial, profile
from ._counts.screening import list_rows
from ._counts.tables import Table, read_table
from ._utils import check_number, check_whole, warn

__all__ = ["chao_shen", "chao_wang_jost", "inext", "jvhw", "osw", "scl"]


def _per_row(counts: Any, estimate: Callable[[Table], np.ndarray]) -> np.ndarray:
    table = read_table(counts)
    empty = np.flatnonzero(table.profiles[:, 0] == 0)
    if len(empty):
        warn(f"The total is 0 in {list_rows(table, empty)}, so the estimate there is NaN.")
        table.profiles[empty, :2] = 1  # any valid row will do; its estimate is dropped
    estimates = estimate(table)
    estimates[empty] = np.nan
    return estimates


def _draws(n_new: Any, table: Table) -> np.ndarray:
    draws = np.asarray(n_new, dtype=float)
    if draws.shape not in ((), (len(table),)):
        raise ValueError(f"n_new must be one number, or one for each of the {len(table)} rows.")
    check_number("n_new", float(draws.min()), 0)
    check_number("n_new", float(draws.max()), 0)
    return np.broadcast_to(draws, len(table))


def _distinct(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, and where each value is among them."""
    if (values == values[0]).all():
        return values[:1], np.zeros(len(values), dtype=int)
    return np.unique(values, return_inverse=True)


def _total(table: Table, term: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
    """For each row, the sum of ``term(row, count)`` over its categories."""
    rows, counts, kinds = table.frequencies()
    return np.bincount(rows, kinds * term(rows, counts), len(table)).astype(float)


def osw(counts: Any, n_new: Any, terms: int | None = None) -> np.ndarray:
    """New categories by the smoothed Good-Toulmin series (Orlitsky, Suresh and Wu 2016).

    Parameters
    ----------
    counts : table
        One sample a row.
    n_new : float or array-like of shape (rows,)
        The number of further draws. Up to a row's total, the series is not smoothed.
    terms : int, optional
        The number of terms of the binomial smoothing. By default it is
        ``floor(log3(n t**2 / (t - 1)) / 2)`` with ``t = n_new / n``. The tables of Qiu and
        Luedtke use 4 at n = 100, and 6 at n = 1,008.

    Returns
    -------
    ndarray of shape (rows,)
        The series' sum, which can be negative.
    """
    if terms is not None:
        check_whole("terms", terms, 1, 100)

    def estimate(table: Table) -> np.ndarray:
        n = table.profiles[:, 0]
        # The weights depend on a row only through n and t, which rows usually share.
        settings, setting = _distinct(n + 1j * _draws(n_new, table) / n)
        n, t = settings.real, settings.imag
        smooth = t > 1
        natural = np.log(n * t**2 / (t - 1 + 2 * ~smooth) + ~smooth) / np.log(9)
        k = np.floor(natural + 1e-12).astype(int) if terms is None else np.full(len(t), int(terms))

        def weight(at: np.ndarray, j: np.ndarray) -> np.ndarray:
            within = np.minimum(j, k[at] + 1).astype(int)
            smoothed = t[at] ** within * bdtrc(within - 1, k[at], 2 / (t[at] + 2))
            return (2 * (j % 2) - 1) * np.where(smooth[at], smoothed, np.minimum(t[at], 1) ** j)

        rare = weight(np.arange(len(t))[:, None], np.arange(1, profile.RARE + 1))
        new = np.einsum("ij,ij->i", rare[setting], table.profiles[:, 1 : profile.RARE + 1])
        if not smooth.all() or k.max() > profile.RARE:
            rows, tail = table.tail()
            new += np.bincount(rows, weight(setting[rows], tail), len(table))
        return new

    return _per_row(counts, estimate)


def scl(counts: Any, n_new: Any) -> np.ndarray:
    """New categories from the abundance-based coverage estimator (Shen, Chao and Lin 2003).

    Categories seen at most 10 times count as rare.

    Parameters
    ----------
    counts : table
        One sample a row.
    n_new : float or array-like of shape (rows,)
        The number of further draws.

    Returns
    -------
    ndarray of shape (rows,)
    """

    def estimate(table: Table) -> np.ndarray:
        j = np.arange(1.0, 11)
        kinds, mass, pairs = np.array([j**0, j, j * (j - 1)]) @ table.profiles[:, 1:11].T
        n, f1, mass = table.profiles[:, 0], table.profiles[:, 1], np.maximum(mass, 1)
        covered = np.maximum(mass - f1, 1) / mass  # never 0, even with singletons alone
        variation = np.maximum(kinds / covered * pairs / np.maximum(mass * (mass - 1), 1) - 1, 0)
        unseen = (kinds * (1 - covered) + f1 * variation) / covered
        chance = np.divide(f1 / n, unseen, out=np.zeros(len(n)), where=unseen > 0)
        return classical.extrapolate(unseen, chance, _draws(n_new, table))

    return _per_row(counts, estimate)


def inext(counts: Any, n_new: Any) -> np.ndarray:
    """New categories by extrapolation from Chao1 (Chao et al. 2014), as in the R package iNEXT.

    Parameters
    ----------
    counts : table
        One sample a row.
    n_new : float or array-like of shape (rows,)
        The number of further draws.

    Returns
    -------
    ndarray of shape (rows,)
    """

    def estimate(table: Table) -> np.ndarray:
        unseen, chance = classical.chao_unseen(table.profiles), classical.chao_rate(table.profiles)
        return classical.extrapolate(unseen, chance, _draws(n_new, table))

    return _per_row(counts, estimate)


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

    def estimate(table: Table) -> np.ndarray:
        n, f1 = table.profiles[:, :2].T
        seen = _total(table, lambda row, x: x / n[row] * (digamma(n[row]) - digamma(x)))
        pairs, which = _distinct(n + 1j * classical.chao_rate(table.profiles))
        parts = np.array_split(pairs, len(pairs) // 4096 + 1)
        return seen + f1 / n * np.concatenate([_series(p.real, p.imag) for p in parts])[which]

    return _per_row(counts, estimate)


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

        return _total(table, term)

    return _per_row(counts, estimate)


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
                unbiased = polynomial.estimate(order, x[at], n[row[at]], limit[row[at]])
                terms[at] = share[at] * terms[at] + (1 - share[at]) * unbiased
            return np.maximum(terms, 0)

        return _total(table, term)

    return _per_row(counts, estimate)
