"""The table that goes into a paper: estimates, intervals and p-values, by name."""

from __future__ import annotations

import math
import textwrap
import warnings
from typing import Any

import numpy as np

from .._estimands.base import are_names
from .._fitted.answering import Fitted
from .._game.problem import EXPECTED_COST
from .._intervals.family import Intervals
from .._results import title_of
from .._text import aligned, printable

_STABLE = (
    0.15  # of a half-width: about what another seed may move an end by, and a last digit's most
)
_MOST_DECIMALS, _WIDTH = 8, 88  # beyond which a number gets an exponent; characters in a line


def table(estimator: Any, model: Fitted, X: Any, value: Any) -> str:
    """Any warning about the data is given once, and repeated under the table."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        header, rows, notes = _cells(estimator, model, X, value)
    for warning in {str(item.message): item for item in caught}.values():
        warnings.warn(warning.message, stacklevel=3)
        notes.append(f"Warning: {warning.message}")
    lines = aligned(list(zip(header, *rows, strict=True)), 1)
    return "\n".join([*lines, *(textwrap.fill(printable(note), _WIDTH) for note in notes)])


def _cells(
    estimator: Any, model: Fitted, X: Any, value: Any
) -> tuple[list[str], list[list[str]], list[str]]:
    answers = estimator.predict(X)
    if model.problem.loss == EXPECTED_COST:
        return ["", "Action"], [[f"Row {k}", printable(str(a))] for k, a in enumerate(answers)], []
    names, estimates = _names(model, len(answers)), answers.ravel()
    if not model.has_intervals:
        rows = [[name, f"{estimate:.3g}"] for name, estimate in zip(names, estimates, strict=True)]
        return ["", "Estimate"], rows, ["For intervals, set confidence_level and fit again."]
    header, rows = (
        ["", "Estimate", f"{100 * (model.level or estimator.confidence_level):g}% interval"],
        [],
    )
    for name, estimate, ends in zip(
        names, estimates, estimator.predict_interval(X).reshape(-1, 2), strict=True
    ):
        middle, lower, upper = _rounded(estimate, *ends)
        rows.append([name, middle, f"({lower}, {upper})"])
    if not isinstance(family := getattr(model, "intervals", None), Intervals):
        return header, rows, []
    for row, p in zip(rows, estimator.pvalue(X, value).ravel(), strict=True):
        row.append(rounded_pvalue(p, family.floor))
    notes = [f"The p-value is two-sided, and tests the value {np.asarray(value).tolist()}."]
    if family.unguarded is not None:
        notes.append(
            "The interval and the p-value keep their promise on average over any prior that fits "
            "the knowledge, and not at every point. If the knowledge is wrong, the interval misses "
            f"up to {family.unguarded:.0%} of the time."
        )
    return [*header, "p-value"], rows, notes


def _names(model: Fitted, count: int) -> list[str]:
    estimand = model.problem.estimand
    names = list(estimand) if are_names(estimand) else [title_of(estimand)]
    names = ["target"] if names == [title_of(lambda: None)] else names
    if len(names) < model.outputs:
        names = [f"{names[0]}[{k}]" for k in range(model.outputs)]
    return [printable(f"Row {k}: " * (count > 1) + name) for k in range(count) for name in names]


def _rounded(estimate: float, lower: float, upper: float) -> list[str]:
    """The ends are rounded outwards, so that the printed interval covers too."""
    half = (upper - lower) / 2
    if not 0 < half < math.inf:
        return [f"{number:.3g}" for number in (estimate, lower, upper)]
    digits = -math.floor(math.log10(_STABLE * half))
    steps = np.round(np.array([estimate, lower, upper]) * 10.0**digits, 6)
    numbers = (
        np.array([np.rint(steps[0]), np.floor(steps[1]), np.ceil(steps[2])]) / 10.0**digits + 0
    )
    if digits > _MOST_DECIMALS:
        return [f"{number:.15g}" for number in numbers]
    return [f"{number:.{max(digits, 0)}f}" for number in numbers]


def rounded_pvalue(p: float, floor: float) -> str:
    """Rounded up: to two decimals, or to one digit below 0.01."""
    if not p > 0:
        return "nan"
    digits = max(-math.floor(math.log10(p)), 2)
    return "<" * bool(p <= floor) + f"{math.ceil(round(p * 10**digits, 6)) / 10**digits:.{digits}f}"
