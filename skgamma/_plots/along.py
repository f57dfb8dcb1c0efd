"""What the displays share that compare estimators along a summary of the points."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from .._estimands.base import Estimand
from .._fitted.answering import Fitted
from .._spaces.base import backend_of
from .._utils import check_kind, check_whole, name_of
from .base import as_text, band_key, function_name, key, label_of
from .scales import even_cuts

if TYPE_CHECKING:
    from .._evaluation.curves import Axis

OURS = "Gamma-minimax"
BINS = 20  # enough for a line to show a shape
_ERRORS = 1.96  # standard errors on each side of a 95% band


def axis_of(model: Fitted, along: Any, output: int | None) -> tuple[Axis, str]:
    """The horizontal axis, and its name."""
    from .._evaluation.curves import Axis

    summary, label = _summary(model, along, output or 0)
    return Axis(summary, output, partial(even_cuts, count=BINS)), label


def size_of(model: Fitted, sample_size: int | None) -> int:
    n = model.sizes.centre if sample_size is None else sample_size
    return check_whole("sample_size", n, model.sizes.low, model.sizes.high)


def read_others(others: Any) -> dict[str, Any]:
    check_kind(others, Mapping | None, 'others must be a dict, such as {"Usual": function}')
    return dict(others or {})


def draw_dots(ax: Any, x: np.ndarray, y: np.ndarray, colour: str) -> None:
    ax.scatter(x, y, s=5, alpha=0.15, color=colour, linewidths=0)


def draw_line(
    ax: Any, x: np.ndarray, y: np.ndarray, errors: np.ndarray | None, colour: str, name: str
) -> None:
    ax.plot(x, y, "o-", markersize=3, color=colour, label=as_text(str(name)))
    if errors is not None:
        ends = y - _ERRORS * errors, y + _ERRORS * errors
        ax.fill_between(x, *ends, color=colour, alpha=0.3, linewidth=0)


def keys(line: str, banded: bool) -> list[Any]:
    """The legend's entries for the dots, the lines and any bands."""
    dots = key("At one point of the space", linestyle="", marker=".", markersize=4, alpha=0.5)
    return [dots, key(line, marker="o", markersize=3)] + [
        band_key("Simulation error, 95%")
    ] * banded


def _summary(model: Fitted, along: Any, output: int) -> tuple[Any, str]:
    if along is None:
        return model.problem.estimand, label_of(model, output)
    if isinstance(along, str) and backend_of(model.problem.space).names:
        return along, as_text(along)
    if isinstance(along, Integral):
        return _column(along), f"Parameter {along}"
    if not isinstance(along, Estimand) and (isinstance(along, type) or not callable(along)):
        raise TypeError(
            "along must be the name or number of a parameter, an estimand such as "
            f"Entropy(), or a function of a batch of points; got {along!r}."
        )
    name = function_name(along) or name_of(along).replace("<lambda>", "Summary of the parameters")
    return along, f"{name}, output {output}" if output else name


def _column(index: Any) -> Callable[[Any], np.ndarray]:
    def column(points: Any) -> np.ndarray:
        if not isinstance(points, np.ndarray | dict):
            raise ValueError(
                f"The points of this space are {type(points).__name__}, which have no columns. "
                "Give along= an estimand, or a function of a batch of points."
            )
        columns = np.reshape(np.asarray(points), (len(points), -1))
        return columns[:, check_whole("along", index, 0, columns.shape[1] - 1)]

    return column
