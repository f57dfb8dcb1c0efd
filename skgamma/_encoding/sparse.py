"""Least squares with an adaptive ridge, which shrinks weak terms smoothly towards 0.

The fit is exact where one statistic is all that counts. Unlike a stepwise choice of terms, it moves
little when the simulations change.
"""

from __future__ import annotations

import numpy as np

_REWEIGHTINGS = 8  # of the ridge, each by the last slopes
_NEGLIGIBLE = 1e-3  # F statistic, below which a term is dropped
_ROUNDING = 1e-12  # of a variance


def sparse_fit(
    basis: np.ndarray, values: np.ndarray, weights: np.ndarray, evidence: float
) -> np.ndarray:
    """For each column of `values`, an intercept and then the slopes.

    A term fades away unless its F statistic is about `evidence` or more.
    """
    shares = weights / weights.sum()
    means, levels, roots = shares @ basis, shares @ values, np.sqrt(shares)[:, None]
    columns, left = basis - means, (values - levels) * roots
    columns *= roots
    moments, slopes = columns.T @ columns, np.zeros((len(means), len(levels)))
    for k, (links, total) in enumerate(zip(left.T @ columns, (left**2).sum(axis=0), strict=True)):
        slopes[:, k] = _slopes(moments, links, total, len(basis), evidence)
    return np.vstack([levels - means @ slopes, slopes])


def _slopes(
    moments: np.ndarray, links: np.ndarray, total: float, rows: int, evidence: float
) -> np.ndarray:
    sizes, noise = np.diag(moments), total / 10
    kept = np.flatnonzero((sizes > _ROUNDING**2) & (total > 0))
    slopes = np.sqrt(total / sizes[kept] / max(len(kept), 1))
    for _ in range(_REWEIGHTINGS):
        own = moments[np.ix_(kept, kept)]
        ridge = evidence / 4 * noise / rows / slopes**2 + _ROUNDING * sizes[kept]
        inverse = np.linalg.inv(own + np.diag(ridge))
        slopes = inverse @ links[kept]
        # The error on fresh data, by generalised cross-validation.
        spare = max(1 - (inverse * own).sum() / rows, 1 / rows)
        noise = max(total - slopes @ (2 * links[kept] - own @ slopes), _ROUNDING * total) / spare**2
        matters = slopes**2 * sizes[kept] * rows > _NEGLIGIBLE * noise
        kept, slopes = kept[matters], slopes[matters]
    return np.bincount(kept, slopes, len(sizes))


def fitted(basis: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
    return coefficients[0] + basis @ coefficients[1:].astype(basis.dtype)
