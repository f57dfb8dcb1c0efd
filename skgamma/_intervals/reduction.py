"""From all the statistics of a data set to the few that a pivot needs, by linear regressions.

For each output they are an estimate, its log standard error and a finer estimate, on an even scale.
Then come estimates of the parameters, which tell the pivot where among them it is.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from .._encoding.encoder import Encoder, units_of
from .._encoding.rows import Rows
from .._encoding.sparse import fitted, sparse_fit
from .._spaces.backend import Sample
from .scales import Scale, evenest, evenly, on_scales

_EVIDENCE, _SHARE = 12, 0.003  # a term's least F statistic, and share of the error that it removes
_OWN = 0.3  # of a data set's distance from the mean of its point's, that a regression sees
_ROUNDS = 8, 8, 4, 1  # of reweighting. Each takes one row in so many
_ENOUGH = 8000  # rows, short of which a round takes them all
_MOST_PARAMETERS = 12  # principal components of their estimates, that are kept
_OUTLIER = 6  # standard errors, beyond which an error counts no further
_MEAN_SIZE = (2 / np.pi) ** 0.5  # of a standard normal


@dataclass(frozen=True)
class Reduction:
    """`first` estimates each target on its own scale. Moved to the even one, that joins the
    statistics, since a root or logit of them is often what is wanted."""

    scales: list[Scale]
    first: np.ndarray
    least: np.ndarray  # of such an estimate, so that its log is no outlier
    coefficients: np.ndarray

    def __call__(self, statistics: np.ndarray) -> np.ndarray:
        return fitted(self.extended(statistics), self.coefficients)

    def extended(self, statistics: np.ndarray) -> np.ndarray:
        moved = on_scales(self.scales, np.maximum(fitted(statistics, self.first), self.least))
        moved = moved[:, [scale != Scale() for scale in self.scales]]
        return np.hstack([statistics, moved], dtype=statistics.dtype) if moved.size else statistics


@dataclass(frozen=True)
class Reducing:
    """An encoder whose rows have all the statistics as their features, or else their reduction."""

    encoder: Encoder
    reduction: Reduction | None = None

    @property
    def needs_data(self) -> bool:
        return self.encoder.needs_data

    @property
    def extra_cost(self) -> float:
        return self.encoder.extra_cost

    def __call__(self, sample: Sample, dtype: type = np.float32) -> Rows:
        rows = self.encoder.with_statistics(sample, dtype)
        return replace(rows, features=self.reduction(rows.features)) if self.reduction else rows


def learn_reduction(rows: Rows, parameters: np.ndarray, points: np.ndarray) -> Reduction:
    """Each row has the `parameters` and the number of its point. They lie point by point, and the
    points come in a random order."""
    statistics, some = rows.features, slice(_ENOUGH)
    first = np.transpose(
        [_regress(statistics[some], y, points)[:, 0] for y in rows.targets[some].T]
    )
    scales = list(map(evenest, rows.targets.T, fitted(statistics, first).T))
    reduction = Reduction(scales, first, rows.targets.min(axis=0) / 4, np.zeros(0))
    statistics, some = reduction.extended(statistics), slice(2 * _ENOUGH)
    own = [_regress(statistics, y, points) for y in on_scales(scales, rows.targets).T]
    units = units_of(parameters := parameters[some, np.ptp(parameters, axis=0) > 0], 0)
    scores, evidence = (parameters - units[0]) * units[1], max(_EVIDENCE, _SHARE * len(parameters))
    others = sparse_fit(statistics[some], scores, np.ones(len(scores)), evidence)
    if others.shape[1] > _MOST_PARAMETERS:
        axes = np.linalg.svd(fitted(statistics[some], others), full_matrices=False)[2]
        others = others @ axes[:_MOST_PARAMETERS].T
    return replace(reduction, coefficients=np.hstack([*np.transpose(own, (2, 1, 0)), others]))


def _regress(statistics: np.ndarray, targets: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The coefficients of an estimate, of its log standard error, and of a finer estimate.

    A plain regression shrinks towards the middle of every range, and so a pivot would rest on the
    ranges. Drawing each data set towards the mean of its point's makes bias count more than noise.
    The finer estimate is plain, and keeps weak terms too. The network learns how far to trust it.
    """
    both, limits, weights = np.zeros((0, 2)), np.zeros(2), evenly(targets)
    least = 1e-6 * (np.ptp(targets) or abs(targets[0]) or 1)

    def pooled(values: np.ndarray) -> np.ndarray:
        own = points[: len(values)]
        shares = (1 - _OWN) / np.bincount(own)[own]
        return (csr_array((shares, (own, range(len(own))))) @ values)[own] + _OWN * values

    for thinning in _ROUNDS:
        some = slice(max(len(targets) // thinning, _ENOUGH))
        own, y, shares = statistics[some], targets[some, None], weights[some]
        logs = fitted(own, both)[:, 1:].clip(*limits) if both.size else np.zeros(y.shape)
        basis, evidence = pooled(own), max(_EVIDENCE, _SHARE * len(y))
        centre = sparse_fit(basis, y, shares * np.exp(-2 * pooled(logs)[:, 0]), evidence)
        sizes = (np.abs(y - fitted(own, centre)) + least) / _MEAN_SIZE
        if both.size:  # a step of Fisher scoring
            aims = logs + np.minimum(sizes * np.exp(-logs), _OUTLIER) - 1
        else:
            aims = np.log(sizes + np.median(sizes) / 10)
        both = np.hstack([centre, sparse_fit(basis, pooled(aims), shares, evidence)])
        limits = np.quantile(fitted(own, both)[:, 1], [0.001, 0.999])
    return np.hstack([both, sparse_fit(own, y, shares * np.exp(-2 * logs[:, 0]), _EVIDENCE)])
