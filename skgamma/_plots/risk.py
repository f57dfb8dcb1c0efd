"""The risks of several estimators over the space."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np

from .._arguments import with_arguments
from .along import OURS, axis_of, draw_curve, draw_legend, read_others, size_of
from .base import Display, model_of, risk_name
from .scales import choose_x_scale, even_cuts

_HEADROOM = 1.4  # room for the legend, which would otherwise hide the highest line
_WIDE = 30  # lines whose heights differ by more than this factor call for a log axis
_DECADES = 8  # the log axis covers these and all above 1, but no more: a risk can be 0


@with_arguments
class RiskDisplay(Display):
    """Risk against the estimand or another summary, for several estimators on the same points.

    Each faint dot is a rough risk at one point of the space, from 500 data sets of its own. A line
    joins the riskiest point that a short search finds in each of 20 bins and at both ends, measured
    again on 5,000 fresh data sets. Its band has a 95% interval for the risk at each of those
    points, so a wiggle within the band may be noise. A bin may hold riskier points than the search
    found. An axis whose values span decades is logarithmic.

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
    ylabel : str, default="Risk"
        The name of the risk.
    """

    values: np.ndarray
    risks: dict[str, np.ndarray]
    label: str
    _: KW_ONLY
    peaks: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]] | None = None
    ylabel: str = "Risk"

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
        xlabel: str | None = None,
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
        xlabel : str, optional
            The name of the horizontal axis. By default that of the parameter or the function.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        RiskDisplay
        """
        from .._game.game import open_game
        from .curves import Sweep

        model = model_of(estimator)
        summary, label = axis_of(model, along, output or 0)
        named = {OURS: estimator}
        if model.problem.baseline is not None:
            named["Baseline"] = model.problem.baseline
        named |= read_others(others)
        with open_game(model.problem, size_of(model, sample_size), random_state, None) as game:
            values, risks, peaks = Sweep(game, named, summary, output).risks()
        return cls(values, risks, xlabel or label, peaks=peaks, ylabel=risk_name(model)).plot(ax)

    def _draw(self, ax: Any) -> None:
        choose_x_scale(ax, self.values)
        heights = []
        for index, (name, risks) in enumerate(self.risks.items()):
            line = self._line(name)
            draw_curve(ax, index, name, self.values, risks, line)
            heights.append(line[1])
        ax.set(xlabel=self.label, ylabel=self.ylabel)
        _scale_risks(ax, np.concatenate(heights), np.concatenate(list(self.risks.values())))

    def _line(self, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
        if self.peaks and name in self.peaks:
            return self.peaks[name]
        risks = self.risks[name]
        bins = np.digitize(self.values, even_cuts(self.values))
        tops = [np.where(bins == each, risks, -np.inf).argmax() for each in np.unique(bins)]
        return self.values[tops], risks[tops], None

    def _legend(self, ax: Any) -> None:
        draw_legend(ax, "Highest found", bool(self.peaks))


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
