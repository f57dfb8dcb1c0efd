"""From all the statistics of a data set to the few that a pivot needs, by linear regressions.

For each output they are an estimate and its log standard error, on an even scale. Then come
estimates of the parameters, which tell the pivot where among the nuisance parameters it is.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr
from scipy.stats import rankdata

from .._encoding.encoder import Encoder, units_of
from .._encoding.rows import Rows
from .._encoding.sparse import fitted, sparse_fit
from .._spaces.backend import Sample
from .scales import Scale, evenest, evenly, on_scales

_EVIDENCE = 12  # the F statistic of a term that is kept
_ROUNDS = 8, 8, 4, 1  # of reweighting. Each takes one row in so many
_ENOUGH = 8000  # rows, short of which a round takes them all
_MOST_PARAMETERS = 12  # principal components of their estimates, that are kept
_LEAST_WEIGHT = 0.02  # of a data set near the edge of a range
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
        return fitted(self.extended(statistics), self.coefficients).astype(statistics.dtype)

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


def learn_reduction(rows: Rows, parameters: np.ndarray) -> Reduction:
    """The rows come in a random order, each with the `parameters` of its point."""
    statistics, parameters = rows.features, parameters[:, np.ptp(parameters, axis=0) > 0]
    some = slice(_ENOUGH)
    first = np.column_stack([_regress(statistics[some], y)[:, 0] for y in rows.targets[some].T])
    scales = list(map(evenest, rows.targets.T, fitted(statistics, first).T))
    reduction = Reduction(scales, first, rows.targets.min(axis=0) / 4, first)
    statistics = reduction.extended(statistics)
    own = [_regress(statistics, y) for y in on_scales(scales, rows.targets).T]
    some, units = slice(2 * _ENOUGH), units_of(parameters, 0)
    scores = (parameters[some] - units[0]) * units[1]
    others = sparse_fit(statistics[some], scores, np.ones(len(scores)), _EVIDENCE)
    axes = np.linalg.svd(fitted(statistics[some], others), full_matrices=False)[2]
    others = others @ axes[:_MOST_PARAMETERS].T if len(axes) > _MOST_PARAMETERS else others
    return replace(reduction, coefficients=np.hstack([*np.transpose(own, (2, 1, 0)), others]))


def _regress(statistics: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The coefficients of an estimate and of its log standard error, each weighted by the other.

    Near the edge of a range a regression leans inwards, which would make the pivot depend on that
    range. So data sets count little if their estimate or their standard error is extreme.
    """
    both, limits, (low, high) = None, np.zeros(2), (targets.min(), targets.max())
    weights = evenly(targets[:, None])[:, 0]
    for thinning in _ROUNDS:
        some = slice(max(len(targets) // thinning, _ENOUGH))
        basis, y, shares, errors = statistics[some], targets[some], weights[some], np.ones(1)
        if both is not None:
            estimates, logs = fitted(basis, both).T
            errors = np.exp(logs.clip(*limits))
            inside = ndtr((high - estimates) / errors - 1) - ndtr((low - estimates) / errors + 1)
            shares = shares * (_LEAST_WEIGHT + np.maximum(inside, 0) ** 2)
        centre = sparse_fit(basis, y[:, None], shares / errors**2, _EVIDENCE)
        sizes = np.abs(y - fitted(basis, centre)[:, 0]) + 1e-6 * ((high - low) or abs(high) or 1)
        if both is None:
            aims = np.log((sizes + np.median(sizes) / 10) / _MEAN_SIZE)
        else:  # a step of Fisher scoring
            aims = np.log(errors) + np.minimum(sizes / errors / _MEAN_SIZE, _OUTLIER) - 1
            shares = shares * (_LEAST_WEIGHT + np.sin(np.pi * rankdata(errors) / len(y)) ** 2)
        both = np.hstack([centre, sparse_fit(basis, aims[:, None], shares, _EVIDENCE)])
        limits = np.quantile(fitted(basis, both)[:, 1], [0.001, 0.999])
    assert both is not None
    return both
