"""The table that goes into a paper: estimates, intervals and p-values, by name."""

from __future__ import annotations

import math
import textwrap
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._estimands.base import are_names
from .._fitted.answering import Fitted, UntestedWarning
from .._game.problem import EXPECTED_COST
from .._intervals.family import Intervals
from .._results import title_of
from .._spaces.frames import group_keys
from .._text import aligned, printable, rounded_pvalue
from .._utils import check_output, muted

# Of a half-width: about what another seed may move an end by, and so the most for a last digit.
_STABLE = 0.15
_MOST_DECIMALS = 8  # beyond which a number gets an exponent
_WIDTH = 88  # characters in a line
_EDGE = (
    "* This end is no limit that the data give. The interval reaches the edge of the target's "
    "range there or, if you stated none, goes on beyond all that was simulated."
)


@dataclass
class Table:
    """Its `columns` are not rounded, and its `cells` are those that are printed."""

    names: list[str]
    columns: dict[str, np.ndarray]
    cells: dict[str, list[str]]
    notes: list[str]
    transform: str = ""  # its name, if the figures have been through one

    def __str__(self) -> str:
        names = [f"{self.transform}({name})" if self.transform else name for name in self.names]
        lines = aligned([[k, *cells] for k, cells in ({"": names} | self.cells).items()], 1)
        return "\n".join([*lines, *map(wrapped, self.notes)])


def wrapped(text: str, label: str = "") -> str:
    """A paragraph, whose lines all stand to the right of its label."""
    margin = " " * len(label)
    return textwrap.fill(printable(text), _WIDTH, initial_indent=label, subsequent_indent=margin)


def table(estimator: Any, X: Any, value: Any, transform: Callable[..., Any] | None) -> Table:
    """Any warning about the data is given once, and repeated under the table."""
    with warnings.catch_warnings(record=True) as caught, muted(UntestedWarning):
        warnings.simplefilter("always")
        found = _table(estimator, X, value, transform)
    for warning in {str(item.message): item for item in caught}.values():
        warnings.warn(warning.message, stacklevel=3)
        found.notes.append(f"Warning: {warning.message}")
    return found


def _table(estimator: Any, X: Any, value: Any, transform: Callable[..., Any] | None) -> Table:
    def shown(values: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            found = values if transform is None else transform(values)
        return check_output("transform", found, [values.shape], finite=False)

    model, answers = estimator._model, estimator.predict(X)
    rows = list(map(printable, group_keys(X) or (f"Row {k}" for k in range(len(answers)))))
    if model.problem.loss == EXPECTED_COST:
        cells = {"Action": [printable(str(action)) for action in answers]}
        return Table(rows, {"action": answers}, cells, [])
    estimates = shown(answers).ravel()
    blanks = dict.fromkeys(["lower", "upper", "pvalue"], np.nan * estimates)
    title = "" if transform is None else title_of(transform, "transform")
    found = Table(_names(model, rows), {"estimate": estimates} | blanks, {}, [], title)
    if not model.has_intervals:
        found.cells["Estimate"] = [f"{estimate:.3g}" for estimate in estimates]
        found.notes.append("For intervals, set confidence_level and fit again.")
        return found
    ends = estimator.predict_interval(X)
    edges = model.at_edges(X, ends).reshape(-1, 2)
    ends = np.column_stack([shown(ends[..., side]).ravel() for side in (0, 1)])
    falls = ends[:, :1] > ends[:, 1:]
    ends, edges = (np.where(falls, each[:, ::-1], each) for each in (ends, edges))
    found.columns["lower"], found.columns["upper"] = ends.T
    texts, marks = np.array(list(map(_rounded, estimates, *ends.T))), np.where(edges, "*", "")
    found.cells["Estimate"] = texts[:, 0].tolist()
    found.cells[f"{100 * (model.level or estimator.confidence_level):g}% interval"] = [
        f"({lower}, {upper})" for lower, upper in np.char.add(texts[:, 1:], marks)
    ]
    found.notes += [_EDGE] * bool(edges.any())
    if isinstance(family := getattr(model, "intervals", None), Intervals):
        _add_tests(found, estimator, family, X, value)
    return found


def _add_tests(found: Table, estimator: Any, family: Intervals, X: Any, value: Any) -> None:
    if family.calibration != "average":
        pvalues = found.columns["pvalue"] = estimator.pvalue(X, value).ravel()
        found.cells["p-value"] = [rounded_pvalue(p, family.floor) for p in pvalues]
        tested = dict(value) if hasattr(value, "keys") else np.asarray(value).tolist()
        scale = ", before the transform" if found.transform else ""
        note = f"The p-value is two-sided, and tests the value {tested}{scale}."
        if "untested" in found.cells["p-value"]:
            note += (
                " A value outside the range that was simulated is untested; pass another as value=."
            )
        found.notes.append(note)
    if family.unguarded is not None:
        found.notes.append(
            "These figures keep their promise only on average over any prior that fits the "
            f"knowledge{'' if family.is_average else ' of quantities other than the target'}. If "
            f"that is wrong, an interval misses up to {family.unguarded:.0%} of the time."
        )


def _names(model: Fitted, rows: list[str]) -> list[str]:
    estimand = model.problem.estimand
    names = list(estimand) if are_names(estimand) else [title_of(estimand, "target")]
    if len(names) < model.outputs:
        names = [f"{names[0]}[{k}]" for k in range(model.outputs)]
    return [printable(f"{row}: " * (len(rows) > 1) + name) for row in rows for name in names]


def _rounded(estimate: float, lower: float, upper: float) -> list[str]:
    """The ends are rounded outwards, so that the printed interval covers too."""
    figures = np.array([estimate, lower, upper])
    half = np.ptp(figures[np.isfinite(figures)]) / 2 if np.isfinite(estimate) else 0
    if not half > 0:
        return [f"{number:.3g}" for number in figures]
    digits = -math.floor(math.log10(_STABLE * half))
    steps = np.round(figures * 10.0**digits, 6)
    numbers = np.array([np.rint(steps[0]), np.floor(steps[1]), np.ceil(steps[2])]) / 10.0**digits
    if digits > _MOST_DECIMALS:
        return [f"{number:.15g}" for number in numbers + 0]
    return [f"{number:.{max(digits, 0)}f}" for number in numbers + 0]
