"""What the displays share that compare estimators along a summary of the points."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .._estimands.base import Estimand
from .._fitted.answering import Fitted
from .._game.bands import Band
from .._spaces.base import backend_of
from .._utils import check_kind, check_whole, name_of
from .base import as_text, band_key, function_name, key, label_of

OURS = "Gamma-minimax"
_ERRORS = 1.96  # standard errors on each side of a 95% band


def size_of(model: Fitted, sample_size: int | None) -> Band:
    n = model.sizes.centre if sample_size is None else sample_size
    n = check_whole("sample_size", n, *model.sizes)
    return Band(n, n)


def read_others(others: Any) -> dict[str, Any]:
    check_kind(others, Mapping | None, 'others must be a dict, such as {"Usual": function}')
    return dict(others or {})


def draw_curve(
    ax: Any, index: int, name: str, values: np.ndarray, dots: np.ndarray, line: tuple[Any, ...]
) -> None:
    """One estimator's dots, and its line, with a band if that has standard errors."""
    (x, y, errors), colour = line, f"C{index}"
    ax.scatter(values, dots, s=5, alpha=0.15, color=colour, linewidths=0)
    ax.plot(x, y, "o-", markersize=3, color=colour, label=as_text(str(name)))
    if errors is not None:
        ends = y - _ERRORS * errors, y + _ERRORS * errors
        ax.fill_between(x, *ends, color=colour, alpha=0.3, linewidth=0)


def draw_legend(ax: Any, line: str, banded: bool) -> None:
    """With entries for the dots, the lines and any bands."""
    dots = key("At one point of the space", linestyle="", marker=".", markersize=4, alpha=0.5)
    handles = [*ax.get_legend_handles_labels()[0], dots, key(line, marker="o", markersize=3)]
    if banded:
        handles.append(band_key("Simulation error, 95%"))
    ax.legend(handles=handles, ncols=2, fontsize="small")


def axis_of(model: Fitted, along: Any, output: int) -> tuple[Any, str]:
    """The summary on the horizontal axis, and its name."""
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
