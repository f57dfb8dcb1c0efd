"""The best uniform polynomial approximation of -x ln x, and its unbiased estimate from a count."""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev
from scipy.special import xlogy


@cache
def best_approximation(order: int) -> np.ndarray:
    """Its coefficients on [0, 1], lowest power first, by Remez exchange."""
    x = np.sin(np.linspace(0, np.pi / 2, 40_001)) ** 2
    values, basis = -xlogy(x, x), chebyshev.chebvander(2 * x - 1, order)
    nodes = np.linspace(0, len(x) - 1, order + 2).astype(int)
    for _ in range(12):
        signs = (-1.0) ** np.arange(order + 2)
        weights = np.linalg.solve(np.column_stack([basis[nodes], signs]), values[nodes])[:-1]
        errors = values - basis @ weights
        runs = np.split(np.arange(len(x)), np.flatnonzero(np.diff(errors > 0)) + 1)
        nodes = np.array([run[np.abs(errors[run]).argmax()] for run in runs])
    return Chebyshev(weights, domain=[0, 1]).convert(kind=Polynomial).coef


def estimate(order: int, counts: np.ndarray, n: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """Of that approximation rescaled to [0, limit], from Poisson counts."""
    coefficients = best_approximation(int(order))
    total, step = np.zeros(len(counts)), 1 / (n * limit)
    for power in range(order, 0, -1):  # Horner's rule on falling factorials
        total = (total + coefficients[power]) * (counts - power + 1) * step
    return limit * (total + coefficients[0]) - counts / n * np.log(limit)
