"""The risks of several estimators over the space."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np

from .._estimands.base import Estimand
from .._fitted.answering import Fitted
from .._spaces.base import backend_of
from .._utils import check_whole, name_of
from .base import Display, as_text, label_of, model_of
from .scales import choose_x_scale, even_cuts

_BINS = 20
_ERRORS = 1.96  # standard errors on each side of a 95% band
_HEADROOM = 1.3  # room for the legend, which would otherwise hide the highest line
_WIDE = 30  # lines whose heights differ by more than this factor call for a log axis
_DECADES = 8  # the log axis covers these and all above 1, but no more: a risk can be 0


class RiskDisplay(Display):
    """Risk against the estimand or another summary, for several estimators on the same points.

    Each faint dot is a rough risk at one point of the space, from 500 data sets of its own. A line
    joins the riskiest point that a short search finds in each of 20 bins, measured again on 5,000
    fresh data sets. Its band has a 95% interval for the risk at each of those points, so a wiggle
    within the band may be noise. A bin may hold riskier points than the search found. An axis
    whose values span decades is logarithmic.

    Parameters
    ----------
    values : ndarray of shape (points,)
        The summary at each point.
    risks : dict of str to ndarray of shape (points,)
        Each estimator's risk there.
    label : str
        The name of the summary.
    peaks : dict of str to tuple of three ndarrays, optional
        Each estimator's line: the summaries, the risks and their standard errors. Without it,
        `risks` are taken as exact, and a line with no band joins the highest in each bin.
    """

    def __init__(
        self,
        values: np.ndarray,
        risks: dict[str, np.ndarray],
        label: str,
        *,
        peaks: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]] | None = None,
    ) -> None:
        self.values = values
        self.risks = risks
        self.label = label
        self.peaks = peaks

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        others: Mapping[str, Any] | None = None,
        *,
        along: Any = None,
        sample_size: int | None = None,
        output: int = 0,
        random_state: Any = 0,
        ax: Any = None,
    ) -> Self:
        """Compare a fitted estimator with its `baseline`, if it has one, and with others.

        Parameters
        ----------
        estimator : fitted skgamma estimator
            It supplies the space, estimand, constraints and loss.
        others : dict of str to callable or fitted estimator, optional
            The estimators to compare it with, by name.
        along : int, str, estimand or callable, optional
            What goes on the horizontal axis: a column of the parameters, counted from 0, an
            estimand, or a function of a batch of points. By default the estimator's estimand.
        sample_size : int, optional
            By default the middle of the estimator's range.
        output : int, default=0
            The output that goes on the horizontal axis, if there are several.
        random_state : int, default=0
            The seed.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        RiskDisplay
        """
        from .._evaluation.curves import risk_curves

        model = model_of(estimator)
        summary, label = _axis(model, along, output)
        n = model.sizes.centre if sample_size is None else sample_size
        n = check_whole("sample_size", n, model.sizes.low, model.sizes.high)
        named = {"Gamma-minimax": estimator}
        if model.problem.baseline is not None:
            named["Baseline"] = model.problem.baseline
        if not isinstance(others, Mapping | None):
            raise TypeError(f'others must be a dict, such as {{"Mean": function}}; got {others!r}.')
        named |= others or {}
        cuts_of = partial(even_cuts, count=_BINS)
        values, risks, peaks = risk_curves(
            named, model.problem, n, random_state, summary, output, cuts_of
        )
        return cls(values, risks, label, peaks=peaks).plot(ax)

    def _draw(self, ax: Any) -> None:
        choose_x_scale(ax, self.values)
        heights = []
        for index, (name, risks) in enumerate(self.risks.items()):
            (x, y, errors), colour = self._line(name), f"C{index}"
            ax.scatter(self.values, risks, s=5, alpha=0.15, color=colour, linewidths=0)
            ax.plot(x, y, "o-", markersize=3, color=colour, label=name)
            if errors is not None:
                ends = y - _ERRORS * errors, y + _ERRORS * errors
                ax.fill_between(x, *ends, color=colour, alpha=0.3, linewidth=0)
            heights.append(y)
        ax.set(xlabel=self.label, ylabel="Risk")
        _scale_risks(ax, np.concatenate(heights), np.concatenate(list(self.risks.values())))

    def _line(self, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        if self.peaks and name in self.peaks:
            return self.peaks[name]
        risks = self.risks[name]
        bins = np.digitize(self.values, even_cuts(self.values, _BINS))
        tops = [np.where(bins == each, risks, -np.inf).argmax() for each in np.unique(bins)]
        return self.values[tops], risks[tops], None

    def _legend(self, ax: Any) -> None:
        ax.legend(
            title="95% bands for simulation error" if self.peaks else None, title_fontsize="small"
        )


def _scale_risks(ax: Any, heights: np.ndarray, risks: np.ndarray) -> None:
    top = ax.dataLim.y1  # of all that is drawn: dots, bands, and any earlier picture
    if risks.min() < 0 or top == 0:
        ax.autoscale(axis="y")
    # A few heights near 0, as at the ends of a space, are no reason for a log axis.
    elif 0 < _WIDE * np.quantile(heights, 0.25) < heights.max():
        bottom = min(heights.min(), np.quantile(risks, 0.1))
        ax.set(yscale="log", ylim=(max(bottom / 2, min(top / 10**_DECADES, 1)), 2 * top))
    else:
        ax.set_ylim(0, _HEADROOM * top)


def _axis(model: Fitted, along: Any, output: int) -> tuple[Any, str]:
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
    name = name_of(along).replace("<lambda>", "Function of the point")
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
