"""The course of a fit."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np

from .._arguments import with_arguments
from .base import Display, model_of, risk_name

_WIDE = 5  # a risk above this multiple of the median would flatten the rest on a linear axis
_DEEP = 100  # one that is this many times below it would squeeze them on a log axis
_UNTRAINED = (
    "This fit has no history of training.\n"
    "With default settings, the estimators for counts\nand surveys only load packaged weights."
)


@with_arguments
class HistoryDisplay(Display):
    """The Bayes risk over a fit, with the solver's lower and upper figures for the game's value.

    Every figure is in view; the axis is logarithmic if some lie far above the rest. A fit that
    only loaded packaged weights has no history, and the picture says so.

    Parameters
    ----------
    history : list of dict
        An estimator's ``history_``.
    ylabel : str, default="Risk"
        The name of the risk.
    """

    history: list[dict[str, float]]
    _: KW_ONLY
    ylabel: str = "Risk"

    @classmethod
    def from_estimator(cls, estimator: Any, *, ax: Any = None) -> Self:
        """Draw a fitted `estimator`'s history, on `ax` if given."""
        model = model_of(estimator)
        return cls(model.attributes()["history_"], ylabel=risk_name(model)).plot(ax)

    def _draw(self, ax: Any) -> None:
        if not self.history:
            ax.text(0.5, 0.5, _UNTRAINED, ha="center", va="center", transform=ax.transAxes)
            ax.set(xticks=[], yticks=[])
            return
        steps = np.arange(1, len(self.history) + 1)
        risk, upper, lower = (
            np.array([record.get(key, np.nan) for record in self.history])
            for key in ("risk", "upper", "lower")
        )
        lone = len(steps) == 1  # a line of one point draws nothing
        if not np.array_equal(risk, lower):
            style = "o" if lone else "-"
            ax.plot(steps, risk, style, color="0.4", linewidth=1, label="Under the prior in play")
        for values, marker, name in (
            (upper, "v", "Worst case found"),
            (lower, "^", "Best response to the prior"),
        ):
            if not np.isnan(values).all():
                ax.plot(
                    steps, values, marker if lone or np.isnan(values).any() else "-", label=name
                )
        ax.set(xlabel="Iteration", ylabel=self.ylabel)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)
        _scale_risks(ax)


def _scale_risks(ax: Any) -> None:
    risks = np.concatenate([line.get_ydata() for line in ax.lines])  # an earlier picture's too
    risks = risks[np.isfinite(risks)]
    usual = np.median(np.abs(risks))
    if 0 < _WIDE * usual < np.abs(risks).max():
        if _DEEP * risks.min() > usual:
            ax.set_yscale("log")
        else:
            ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(usual)))
    elif risks.min() >= 0 < risks.max() and ax.get_yscale() == "linear":
        ax.set_ylim(0, 1.15 * risks.max())
        return
    ax.autoscale(axis="y")
