"""The coverage and width of several intervals over the space."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import partial
from typing import Any, Self

import numpy as np

from .._arguments import with_arguments
from .._utils import check_level, check_whole
from .along import OURS, axis_of, draw_curve, draw_legend, read_others, size_of
from .base import Display, level_of, model_of
from .scales import choose_x_scale

_SIZE = 6.4, 6.4  # inches: the usual width, and room for two panels
_ROOM = 0.4  # of a panel's lines, left free for its legend: below coverages, and above widths


@with_arguments
class CoverageDisplay(Display):
    """The coverage and the width of several intervals, against the estimand or a parameter.

    Each faint dot comes from 500 data sets at one point of the space. In the upper panel, a line
    joins the least coverages that a short search finds, as in `RiskDisplay`. In the lower one, a
    dot is a median width, and a line joins the medians over each bin's typical points, which for a
    `~skgamma.spaces.SampledSpace` are the sampler's draws. ``ax_`` holds both panels.

    Parameters
    ----------
    values : ndarray of shape (points,)
        The summary at each point.
    coverages, widths : dict of str to ndarray of shape (points,)
        Each interval's coverage there, and its median width, which is infinite for an open end.
    troughs, medians : dict of str to tuple of three ndarrays
        Each interval's lines: the summaries, the least coverages or the median widths, and their
        standard errors.
    confidence_level : float
        The nominal level.
    label : str
        The name of the summary.
    on_average : bool, default=False
        Whether the level rests on knowledge, and so is promised only on average over a prior.
    """

    values: np.ndarray
    coverages: dict[str, np.ndarray]
    widths: dict[str, np.ndarray]
    troughs: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]
    medians: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]
    confidence_level: float
    label: str
    _: KW_ONLY
    on_average: bool = False

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        others: Mapping[str, Any] | None = None,
        *,
        along: Any = None,
        confidence_level: float | None = None,
        sample_size: int | None = None,
        output: int = 0,
        random_state: Any = 0,
        xlabel: str | None = None,
        ax: Any = None,
    ) -> Self:
        """Compare a fitted estimator's intervals with others.

        Parameters
        ----------
        estimator : fitted skgamma regressor
            It needs a ``confidence_level``, and supplies the space, estimand and constraints.
        others : dict of str to callable or fitted estimator, optional
            The intervals to compare with, by name, as `~skgamma.audit` takes them under
            ``loss="miss"``. An skgamma estimator is asked for the level that is drawn. Set a
            function to that level yourself.
        confidence_level : float, optional
            By default the estimator's own.
        output : int, default=0
            The output whose intervals are judged, if there are several.
        along, sample_size, random_state, xlabel : optional
            As in `RiskDisplay.from_estimator`. `along` must give one number for each point.
        ax : pair of matplotlib Axes, optional
            Where to draw the coverage and the width.

        Returns
        -------
        CoverageDisplay
        """
        from .._evaluation.intervals import Ends
        from .._game.game import open_game
        from .curves import Sweep, of_misses

        model, ax = model_of(estimator), _pair(ax)
        if not model.has_intervals:
            raise ValueError(
                "This estimator has no intervals. Fit a regressor with a confidence_level, such "
                "as confidence_level=0.95."
            )
        level = level_of(estimator) if confidence_level is None else confidence_level
        level = check_level("confidence_level", level)
        output = check_whole("output", output, 0, model.outputs - 1)
        summary, label = axis_of(model, along, output if along is None else 0)
        named = {OURS: estimator} | read_others(others)
        named = {name: Ends(_interval(name, other, level)) for name, other in named.items()}
        problem = of_misses(model.problem, output)
        with open_game(problem, size_of(model, sample_size), random_state, None) as game:
            sweep = Sweep(game, named, summary, output if along is None else None)
            curves = sweep.coverages(output)
        family = getattr(model, "intervals", None)
        on_average = bool(problem.constraints) and getattr(family, "unguarded", 0) is not None
        return cls(*curves, level, xlabel or label, on_average=on_average).plot(ax)

    def plot(self, ax: Any = None) -> Self:
        """Draw the picture, on a pair of Axes `ax` if given, and return the display."""
        return super().plot(_pair(ax))

    def _new_axes(self, pyplot: Any) -> Any:
        return pyplot.subplots(2, sharex=True, figsize=_SIZE, layout="constrained")[1]

    def _draw(self, ax: Any) -> None:
        top, bottom = ax
        for panel, name in (top, "Coverage"), (bottom, "Width of the interval"):
            choose_x_scale(panel, self.values)
            shows_ticks = panel.xaxis.get_tick_params().get("labelbottom", True)
            panel.set(xlabel=self.label * shows_ticks, ylabel=name)
        for index, (name, coverages) in enumerate(self.coverages.items()):
            draw_curve(top, index, name, self.values, coverages, self.troughs[name])
            widths = self.widths[name]
            note = " (not drawn where infinite)" * bool(np.isinf(widths).any())
            draw_curve(bottom, index, f"{name}{note}", self.values, widths, self.medians[name])
        promise = f"Nominal {100 * self.confidence_level:g}%" + ", on average" * self.on_average
        top.axhline(self.confidence_level, color="black", linestyle="--", lw=1, label=promise)
        top.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.4g}%" * bool(share >= 0))
        least, widest = top.dataLim.y0, bottom.dataLim.y1  # of any earlier picture too
        top.set_ylim(least - _ROOM * (1 - least), 1 + top.margins()[1] * (1 - least))
        bottom.set_ylim(0, (1 + _ROOM) * widest if widest > 0 else None)

    def _legend(self, ax: Any) -> None:
        draw_legend(ax[0], "Least found", True)
        draw_legend(ax[1], "Median over typical points", True)


def _pair(ax: Any) -> Any:
    if ax is not None and np.shape(ax) != (2,):
        raise ValueError(
            "ax must be two Axes, for the coverage and the width, as pyplot.subplots(2)[1] is."
        )
    return ax


def _interval(name: str, other: Any, level: float) -> Any:
    interval = getattr(other, "predict_interval", other)
    if isinstance(other, type) or not callable(interval):
        raise TypeError(
            f"others[{name!r}] must be a function of X that returns the ends of intervals, or a "
            f"fitted estimator with predict_interval; got {other!r}."
        )
    ours = hasattr(getattr(interval, "__self__", None), "_problem")
    return partial(interval, confidence_level=level) if ours else interval
