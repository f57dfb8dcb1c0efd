"""How columns vary together. Data has the shape (rows, columns, observations).

A small network finds a matrix inverse or an iterated fit hard to learn, so those are given.
"""

from __future__ import annotations

import math

import numpy as np

from .._utils import jit_fast

_NEWTON_STEPS = 6  # enough to come well within a standard error of the optimum
_PENALTY = 0.02  # on a generalised slope in its column's own units: finite under separation


def regressions(data: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """Covariances, correlations, and the least-squares fit of each column on the others."""
    _, columns, n = data.shape
    means = data.mean(axis=2)
    centred = data - means[..., None]
    covariance = centred @ centred.swapaxes(1, 2) / n
    variance = np.einsum("ijj->ij", covariance) + floors**2
    first, second = np.triu_indices(columns, 1)
    pairs = covariance[:, first, second]
    parts = [pairs, pairs / np.sqrt(variance[:, first] * variance[:, second])]
    # With too few observations the fit would be wild, so it is shrunk.
    ridge = variance * (1e-9 if n > columns + 1 else 0.1) + (0.02 * floors) ** 2
    precision = np.linalg.inv(covariance + ridge[..., None] * np.eye(columns))
    diagonal = np.einsum("ijj->ij", precision)
    slopes = precision / diagonal[..., None]
    intercepts = np.einsum("ijk,ik->ij", slopes, means)
    off = slopes[:, ~np.eye(columns, dtype=bool)]
    return np.hstack([*parts, off, intercepts, np.log(diagonal), diagonal**-0.5])


@jit_fast
def conditionals(
    data: np.ndarray, keys: np.ndarray, knots: np.ndarray, centres: np.ndarray, scales: np.ndarray
) -> np.ndarray:
    """Each column's mean and spread among observations where another's key is low.

    "Low" has the soft edge 1 / (1 + (key / knot)**2), for each of a column's knots.
    """
    rows, columns, n = data.shape
    out = np.empty((rows, columns * knots.shape[1] * (3 * columns - 2)))
    weights = np.empty(n)
    for row in range(rows):
        place = 0
        for by in range(columns):
            for knot in knots[by]:
                total, key, inverse = 0.0, keys[row, by], 1 / knot
                for at in range(n):
                    weights[at] = 1 / (1 + (key[at] * inverse) ** 2)
                    total += weights[at]
                out[row, place] = math.log(total / n + 1e-12)
                place += 1
                for of in range(columns):
                    if of == by:
                        continue
                    x, centre, scale = data[row, of], centres[row, of], scales[row, of]
                    first = second = 0.0
                    for at in range(n):
                        first += weights[at] * (x[at] - centre)
                        second += weights[at] * (x[at] - centre) ** 2
                    shift = first / (total + 1e-100)
                    spread = max(second / (total + 1e-100) - shift * shift, 0.0) / scale**2
                    out[row, place], out[row, place + 1] = shift, shift / scale
                    out[row, place + 2] = math.log(spread + 1e-3)
                    place += 3
    return out


def generalised(data: np.ndarray, response: np.ndarray, column: int, binary: bool) -> np.ndarray:
    """The logistic or log-linear fit of one column on the others: coefficients, log variances."""
    response = np.clip(response, 0, 1 if binary else np.inf)
    others = np.delete(data, column, axis=1)
    means = others.mean(axis=2, keepdims=True)
    units = others.std(axis=2, keepdims=True) + 1e-3
    design = np.ones(data.shape, np.float32)
    design[:, 1:] = (others - means) / units
    y, level = response.astype(np.float32), response.mean(axis=1) + 0.5 / data.shape[2]
    beta = np.zeros(data.shape[:2])
    beta[:, 0] = np.log(level / (1 - level + 1 / data.shape[2]) if binary else level)
    for _ in range(_NEWTON_STEPS):
        link = np.einsum("ij,ijk->ik", beta.astype(np.float32), design)
        variances = _newton(design, y, np.exp(np.clip(link, -30, 30)), binary, beta)
    slopes = beta[:, 1:] / units[..., 0]
    intercept = beta[:, :1] - (slopes * means[..., 0]).sum(axis=1, keepdims=True)
    return np.hstack([intercept, slopes, np.log(variances)])


@jit_fast
def _newton(
    design: np.ndarray, y: np.ndarray, odds: np.ndarray, binary: bool, beta: np.ndarray
) -> np.ndarray:
    """One step on `beta`, in place. Returns the diagonal of the inverse curvature."""
    rows, size, n = design.shape
    variances, system = np.empty((rows, size)), np.empty((size, 2 * size + 1))
    weights, residuals = np.empty(n, np.float32), np.empty(n, np.float32)
    one = np.float32(1)
    for row in range(rows):
        for at in range(n):
            rest = one / (one + odds[row, at]) if binary else one
            residuals[at] = y[row, at] - odds[row, at] * rest
            weights[at] = odds[row, at] * rest * rest
        system[:] = 0
        for a in range(size):
            score = np.float32(0)
            for at in range(n):
                score += design[row, a, at] * residuals[at]
            for b in range(a + 1):
                total = np.float32(0)
                for at in range(n):
                    total += design[row, a, at] * design[row, b, at] * weights[at]
                system[a, b] = system[b, a] = total
            system[a, a] += _PENALTY + 1e-5 * system[a, a]
            system[a, size + a], system[a, -1] = 1, score - _PENALTY * beta[row, a]
        for a in range(size):  # Gauss-Jordan; the curvature is positive definite
            pivot = 1 / max(system[a, a], _PENALTY / 2)
            for c in range(2 * size + 1):
                system[a, c] *= pivot
            for b in range(size):
                factor = system[b, a] * (b != a)
                for c in range(2 * size + 1):
                    system[b, c] -= factor * system[a, c]
        longest = 1.0  # an exponential overshoots after a longer step
        for a in range(size):
            longest = max(longest, abs(system[a, -1]) * (0.3 if binary else 1))
        for a in range(size):
            beta[row, a] += system[a, -1] / longest
            variances[row, a] = max(system[a, size + a], 1e-30)
    return variances
