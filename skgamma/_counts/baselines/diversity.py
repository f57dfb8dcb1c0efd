"""Hill numbers and coverage as the R package iNEXT, version 3, gives them for counts."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import xlog1py

from ..._utils import check_whole
from ..statistics import classical, rarefaction
from ..statistics.frequencies import Frequencies
from ..statistics.tables import Table
from .entropy import entropy_from_slopes
from .rows import further_draws, per_row, row_values


def inext_diversity(
    counts: Any, order: int, *, size: Any = None, coverage: Any = None
) -> np.ndarray:
    """A Hill number at a size, at a coverage, or of the whole population (Chao et al. 2014).

    Within the sample it is exact rarefaction. Beyond, it moves towards the estimate for the whole
    population: Chao1, which is a lower bound, for order 0, and `chao_wang_jost` for order 1.

    Parameters
    ----------
    counts : table
        One sample a row.
    order : {0, 1, 2}
        Richness, the exponential of entropy, or the inverse of Simpson's concentration.
    size : float or array-like of shape (rows,), optional
        The number of draws in all, at least 1.
    coverage : float or array-like of shape (rows,), optional
        The coverage, between 0 and 1, in place of a size. With neither, the whole population.

    Returns
    -------
    ndarray of shape (rows,)
        The effective number of categories. For the whole population, order 2 is infinite if no
        category was seen twice.
    """
    order = check_whole("order", order, 0, 2)
    if size is not None and coverage is not None:
        raise ValueError("Give size or coverage, not both: each decides the other.")

    def estimate(table: Table) -> np.ndarray:
        seen = table.frequencies().grouped()
        if coverage is not None:
            sizes = _size_at(seen, row_values("coverage", coverage, table, 0, 1, strict=True))
        elif size is not None:
            sizes = row_values("size", size, table, 1)
        else:
            sizes = np.full(len(table), np.inf)
        within = rarefaction.hill_number(seen, order, np.minimum(sizes, seen.draws))
        return np.where(sizes > seen.draws, _extrapolate(table, seen, order, sizes), within)

    return per_row(counts, estimate)


def inext_coverage(counts: Any, n_new: Any = 0) -> np.ndarray:
    """The share of the population whose categories have been seen (Chao and Jost 2012).

    Parameters
    ----------
    counts : table
        One sample a row.
    n_new : float or array-like of shape (rows,), default=0
        The number of further draws. With 0, the coverage of the sample itself.

    Returns
    -------
    ndarray of shape (rows,)
    """

    def estimate(table: Table) -> np.ndarray:
        n, f1, f2 = table.profiles[:, :3].T
        steps = further_draws(n_new, table) + 1
        return 1 - f1 / n * np.exp(xlog1py(steps, -classical.chao_rate(n, f1, f2)))

    return per_row(counts, estimate)


def _size_at(seen: Frequencies, coverage: np.ndarray) -> np.ndarray:
    """Beyond the sample, `inext_coverage` solved for the number of draws."""
    sizes = rarefaction.size_at_coverage(seen, coverage)
    beyond = np.isinf(sizes)
    n, f1, f2 = seen.rarest()[:, beyond]
    rate = classical.chao_rate(n, f1, f2)
    sizes[beyond] = n - 1 + np.log((1 - coverage[beyond]) * n / f1) / np.log1p(-rate)
    return sizes


def _extrapolate(table: Table, seen: Frequencies, order: int, sizes: np.ndarray) -> np.ndarray:
    further = np.maximum(sizes - seen.draws, 0)
    if order == 0:
        n, f1, f2 = seen.rarest()
        return seen.sum(1) + classical.chao_new(n, f1, f2, further)
    if order == 1:
        now = rarefaction.hill_number(seen, 1, seen.draws)
        left = np.maximum(np.exp(entropy_from_slopes(table)) - now, 0)
        # Each further draw closes the same share of the gap as the sample's last draw did.
        step = -now * np.expm1(-_last_entropy_step(seen))
        rate = np.divide(step, step + left, out=np.ones(len(seen)), where=step > 0)
        return now + classical.extrapolate(left, rate, further)
    pairs = seen.sum(seen.counts * (seen.counts - 1)) / np.maximum(seen.draws * (seen.draws - 1), 1)
    with np.errstate(divide="ignore"):
        return 1 / (pairs + (1 - pairs) / sizes)


def _last_entropy_step(seen: Frequencies) -> np.ndarray:
    """What the last draw added to the entropy, which is too little to find by subtraction."""

    def shortfall(x: np.ndarray) -> np.ndarray:
        return 1 + xlog1py(x - 1, -1 / x)

    n = seen.draws
    mean = seen.sum(seen.counts * shortfall(seen.counts)) / n
    return (mean - shortfall(n)) / np.maximum(n - 1, 1)
