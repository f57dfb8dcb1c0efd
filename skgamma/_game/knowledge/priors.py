"""Priors on a finite grid. Every function takes the constraints as ``weights @ rows <= 0``."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, linprog, minimize
from scipy.special import softmax

TOLERANCE = 1e-9
_RESTARTS = 12
_NUMERICAL_TROUBLE = 4  # the status that linprog gives for it
_LARGEST_COST = 1e7  # beyond which the linear program's solver can lose its way


def _program(
    costs: np.ndarray, rows: np.ndarray, total: np.ndarray, bounds: ArrayLike = (0, np.inf)
) -> OptimizeResult:
    for method in "highs", "highs-ipm":  # the simplex method now and then loses its way
        result = linprog(
            costs,
            A_ub=rows.T,
            b_ub=np.zeros(rows.shape[1]),
            A_eq=total[None],
            b_eq=[1],
            bounds=bounds,
            method=method,
            options={"presolve": False, "primal_feasibility_tolerance": TOLERANCE},
        )
        if result.status != _NUMERICAL_TROUBLE:
            break
    if not result.success:
        raise ValueError(
            f"No prior on the grid meets the constraints to within rounding ({result.message}). "
            "Loosen any constraint that only just leaves room for a prior."
        )
    return result


def least_favourable(risks: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The prior with the largest Bayes risk, and each point's risk net of constraint prices."""
    if not rows.shape[1]:
        return (np.arange(len(risks)) == np.argmax(risks)).astype(float), risks
    unit = max(np.median(np.abs(risks)), np.abs(risks).max() / _LARGEST_COST) or 1.0
    result = _program(-risks / unit, rows - TOLERANCE, np.ones(len(risks)))
    weights = np.maximum(result.x, 0)
    return weights / weights.sum(), risks + unit * rows @ result.ineqlin.marginals


def least_violation(rows: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The smallest violation that a prior reaches, that prior, and each constraint's price."""
    count = len(rows)
    slack = np.r_[np.zeros(count), 1]
    bounds = np.c_[-slack, np.full(count + 1, np.inf)]
    result = _program(slack, np.vstack([rows, -np.ones(rows.shape[1])]), 1 - slack, bounds=bounds)
    return float(result.fun), result.x[:-1], -result.ineqlin.marginals


def tilt(
    logits: np.ndarray, rows: np.ndarray, prices: np.ndarray | None = None, *, exact: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """The prior in Gamma nearest to softmax(logits) in Kullback-Leibler divergence, and its prices.

    Unless `exact`, it meets the constraints only closely.
    """
    if not rows.shape[1]:
        return softmax(logits), np.zeros(0)

    prices = np.zeros(rows.shape[1]) if prices is None else prices
    units = np.ones(len(prices))
    for _ in range(_RESTARTS):
        prices = _prices(logits, rows / units, prices * units, exact) / units
        weights = softmax(logits - rows @ prices)
        means = weights @ rows
        if np.where(prices > 0, np.abs(means), means).max() < (1e-4 if exact else 0.05):
            break
        # A heavy tail stalls the descent. Each restart in the tail's own units cuts more of it off.
        units = np.maximum(np.sqrt(weights @ rows**2), 1e-6)
    return (_repair(weights, rows) if exact else weights), prices


def even(rows: np.ndarray, *, exact: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The prior in Gamma nearest to an even one, and its prices."""
    return tilt(np.zeros(len(rows)), rows, exact=exact)


def _prices(logits: np.ndarray, rows: np.ndarray, start: np.ndarray, exact: bool) -> np.ndarray:
    def dual(prices: np.ndarray) -> tuple[float, np.ndarray]:
        net = logits - rows @ prices
        weights = np.exp(net - net.max())
        return net.max() + np.log(weights.sum()), -(weights @ rows) / weights.sum()

    return minimize(
        dual,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, 1e7)] * len(start),
        options={"ftol": 0, "gtol": 1e-10 if exact else 3e-4, "maxiter": 300 if exact else 40},
    ).x


def _repair(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Hand the least possible share of the prior to points that bring it into Gamma."""
    if (weights @ rows).max() <= 2 * TOLERANCE:
        return weights
    kept = np.r_[np.zeros(len(rows)), 1]
    mixed = np.vstack([rows, weights @ rows]) - TOLERANCE
    shares = np.maximum(_program(-kept, mixed, np.ones(len(kept))).x, 0)
    weights = shares[:-1] + shares[-1] * weights
    return weights / weights.sum()


def log(weights: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(weights, 1e-300))


def effective_size(weights: np.ndarray) -> float:
    return float(1 / (weights @ weights))


def ranks_within(values: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Each value's rank in its group, where the highest has 0."""
    order, ranks = np.lexsort((-values, groups)), np.empty(len(values), dtype=int)
    ranks[order] = np.arange(len(values)) - np.searchsorted(groups[order], groups[order])
    return ranks
