"""How many new categories further draws will show."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import bdtrc

from ..._utils import check_whole
from ..statistics import classical, profile
from ..statistics.tables import Table
from .rows import further_draws, per_row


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
        settings, setting = np.unique(n + 1j * further_draws(n_new, table) / n, return_inverse=True)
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
            rows, tail = table.tail
            new += np.bincount(rows, weight(setting[rows], tail), len(table))
        return new

    return per_row(counts, estimate)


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
        j = profile.TIMES
        kinds, mass, pairs = np.array([j**0, j, j * (j - 1)]) @ table.profiles[:, 1:11].T
        n, f1, mass = table.profiles[:, 0], table.profiles[:, 1], np.maximum(mass, 1)
        covered = np.maximum(mass - f1, 1) / mass  # never 0, even with singletons alone
        variation = np.maximum(kinds / covered * pairs / np.maximum(mass * (mass - 1), 1) - 1, 0)
        unseen = (kinds * (1 - covered) + f1 * variation) / covered
        chance = np.divide(f1 / n, unseen, out=np.zeros(len(n)), where=unseen > 0)
        return classical.extrapolate(unseen, chance, further_draws(n_new, table))

    return per_row(counts, estimate)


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
        n, f1, f2 = table.profiles[:, :3].T
        return classical.chao_new(n, f1, f2, further_draws(n_new, table))

    return per_row(counts, estimate)
