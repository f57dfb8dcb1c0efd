"""Sparse least squares. A start with few terms is exact where one statistic is all that counts."""

from __future__ import annotations

from itertools import zip_longest

import numpy as np

# The least F statistic of a new term. An error has heavier tails than a signal.
_EVIDENCE, _SIGNAL_EVIDENCE = 20, 13
_MOST_PER_SIGNAL = 24


class _Candidates:
    """Centred, weighted columns, from which forward selection picks."""

    def __init__(self, basis: np.ndarray, weights: np.ndarray) -> None:
        self.shares = weights / weights.sum()
        self.means, self.roots = self.shares @ basis, np.sqrt(self.shares)
        self.columns = basis - self.means.astype(basis.dtype)
        self.columns *= self.roots[:, None].astype(basis.dtype)
        self.sizes = np.einsum("ij,ij->j", self.columns, self.columns, dtype=float)

    def centre(self, values: np.ndarray) -> np.ndarray:
        return (values - self.shares @ values) * self.roots

    def select(self, values: np.ndarray, most: int, evidence: float) -> list[int]:
        columns, sizes, left = self.columns, self.sizes, self.centre(values)
        rounding = 1e-9 if columns.dtype == np.float64 else 1e-4
        least, axes, chosen = rounding * sizes + 1e-300, np.empty((0, len(left))), list[int]()
        links = left.astype(columns.dtype) @ columns
        while len(chosen) < min(most, len(left) // 10):
            gains = np.where(sizes > least, links**2 / np.maximum(sizes, least), 0)
            best = int(gains.argmax())
            if gains[best] * len(left) <= evidence * (left @ left) or gains[best] <= 0:
                break
            axis = columns[:, best] - (axes @ columns[:, best]) @ axes
            axis /= np.linalg.norm(axis)
            overlaps, step = axis.astype(columns.dtype) @ columns, axis @ left
            left, links, sizes = left - step * axis, links - step * overlaps, sizes - overlaps**2
            axes, chosen = np.vstack([axes, axis]), [*chosen, best]
        return chosen


def forward_fit(
    basis: np.ndarray, values: np.ndarray, weights: np.ndarray, most: int
) -> np.ndarray:
    """An intercept and slopes, of which at most `most` are not 0, by forward selection."""
    candidates, slopes = _Candidates(basis, weights), np.zeros(basis.shape[1])
    chosen = candidates.select(values, most, _EVIDENCE)
    columns = candidates.columns[:, chosen].astype(float)
    slopes[chosen] = np.linalg.lstsq(columns, candidates.centre(values), rcond=None)[0]
    return np.r_[candidates.shares @ values - candidates.means @ slopes, slopes]


def informative(
    features: np.ndarray, given: np.ndarray, signals: list[np.ndarray], share: float
) -> list[int]:
    """The features that, as they are or by their size, add to `given` in predicting a signal.

    Each must explain at least `share` of what is left of it.
    """
    evidence = max(_SIGNAL_EVIDENCE, share * len(features))
    axes = np.linalg.qr(given)[0].astype(np.float32)
    basis = np.hstack([features, np.abs(features)], dtype=np.float32)
    basis -= axes @ (axes.T @ basis)
    candidates = _Candidates(basis, np.ones(len(basis)))
    lefts = (signal - axes @ (signal @ axes) for signal in signals)
    picks = [candidates.select(left, _MOST_PER_SIGNAL, evidence) for left in lefts]
    first = (column for columns in zip_longest(*picks) for column in columns if column is not None)
    return list(dict.fromkeys(column % features.shape[1] for column in first))
