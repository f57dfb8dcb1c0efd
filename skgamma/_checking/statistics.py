"""The statistics that are checked, each under a name that a user can read.

They are taken of residuals, which have the shape (rows, columns, observations). There are few,
since each one that is added costs the others some power.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from .._spaces.backend import Sample
from .._spaces.design import Design
from .._spaces.names import data_by_name
from .._summaries import marginal
from .._summaries.parts import Summary, name_of_summary, statistics_of

_SKEWNESS, _KURTOSIS = 10, 11  # their places in `marginal.shape`
_FLOOR = 0.05  # of a spread of residuals, which keeps its log finite
FEWEST = 8  # observations that have a shape, or an order worth checking
_MOST_PAIRED, _MOST_COVARIATES = 8, 8  # columns that are correlated; and those of a design
_LAGS = 6  # of which the later ones are summed, to show a slow drift

Named = dict[str, np.ndarray]  # a name has {} for the column, and its values a column for each


def of_shape(residuals: np.ndarray, data: np.ndarray, whole: np.ndarray) -> Named:
    if residuals.shape[2] == 1:
        return {"{}": np.where(whole, data[..., 0], residuals[..., 0])}
    shapes = marginal.shape(np.sort(residuals), np.full(residuals.shape[1], _FLOOR))
    centres, logs = shapes[..., marginal.MEAN], shapes[..., marginal.LOG_SPREAD]
    found = {"the mean of {}": centres, "the spread of {}": logs}
    if residuals.shape[2] < FEWEST:
        return found
    return found | {
        "the skewness of {}": shapes[..., _SKEWNESS],
        "the weight of the tails of {}": np.log(shapes[..., _KURTOSIS] + _FLOOR),
        "the lowest value of {}": (shapes[..., marginal.LEAST] - centres) / np.exp(logs),
        "the highest value of {}": (shapes[..., marginal.MOST] - centres) / np.exp(logs),
    }


def of_order(residuals: np.ndarray, data: np.ndarray) -> Named:
    own, time = _scores(residuals), np.linspace(-1, 1, residuals.shape[2])
    sizes = _scores(np.abs(own))
    lagged = [(own[..., k:] * own[..., :-k]).sum(axis=2) / len(time) for k in range(1, _LAGS + 1)]
    return {
        "the autocorrelation of {}": lagged[0],
        "the autocorrelation of {} at lag 2": lagged[1] - lagged[0] ** 2,
        "the autocorrelation of {} at longer lags": sum(lagged[2:]),
        "the roughness of {}": (np.diff(data, 2) ** 2).mean(axis=2) ** 0.125,
        "the trend of {}": _correlation(own, time),
        "the trend in the spread of {}": _correlation(sizes, time),
        "the clustering of large swings in {}": _correlation(sizes[..., 1:], sizes[..., :-1]),
    }


def of_fit(residuals: np.ndarray, means: np.ndarray) -> Named:
    """Where each observation has a fitted mean of its own."""
    return {
        "the curvature of {} in its fitted mean": _correlation(residuals, _bend(means)),
        "the rise in the spread of {} with its fitted mean": _correlation(abs(residuals), means),
    }


def of_design(residuals: np.ndarray, design: Design) -> Named:
    found = {}
    for name, values in list(design.columns.items())[:_MOST_COVARIATES]:
        levels = np.unique(values)
        if 1 < len(levels) < len(values) and (values.dtype.kind == "U" or name == design.groups):
            members = values[:, None] == levels
            between = (_scores(residuals) @ members) ** 2 / members.sum(axis=0)
            found[f"the variation of {{}} between levels of `{name}`"] = between.mean(axis=2) ** 0.5
        elif len(levels) > 1 and values.dtype.kind != "U":
            numbers = (values - levels[0]).astype(float)
            found[f"the slope of {{}} in `{name}`"] = _correlation(residuals, numbers)
            found[f"the curvature of {{}} in `{name}`"] = _correlation(residuals, _bend(numbers))
    return found


def by_column(found: Named, residuals: np.ndarray, titles: list[str], measured: int) -> Named:
    """One value a name; and the correlations. Columns after the `measured` ones are masks."""
    named = {
        name.replace("{}", title, 1): values[:, k]
        for k, title in enumerate(titles)
        for name, values in found.items()
    }
    if measured > 1:
        squares = residuals[:, :measured] ** 2
        named["the spread of all columns"] = squares.mean(axis=(1, 2)) ** 0.25
    if len(titles) <= _MOST_PAIRED and residuals.shape[2] >= FEWEST:
        for one, other in combinations(range(len(titles)), 2):
            name = f"the correlation of {titles[one]} with {titles[other]}"
            named[name] = _correlation(residuals[:, one], residuals[:, other])
    return named


def of_summaries(summaries: list[Summary], sample: Sample) -> Named:
    """The user's own, which are taken of the data."""
    named = {}
    for number, summary in enumerate(summaries):
        values = statistics_of(summary, data_by_name(sample.columns, sample.data.copy()))
        name = name_of_summary(summary).replace("<lambda>", f"summaries[{number}]")
        for k, column in enumerate(values.T):
            named[f"`{name}`" + f"[{k}]" * (values.shape[1] > 1)] = column
    return named


def _scores(values: np.ndarray) -> np.ndarray:
    centred = values - values.mean(axis=-1, keepdims=True)
    return centred / np.sqrt((centred**2).mean(axis=-1, keepdims=True) + 1e-18)


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (_scores(first) * _scores(second)).mean(axis=-1)


def _bend(values: np.ndarray) -> np.ndarray:
    """The part of their squares that no straight line explains."""
    own = _scores(values)
    return np.round(own**2 - own * (own**3).mean(axis=-1, keepdims=True), 6)
