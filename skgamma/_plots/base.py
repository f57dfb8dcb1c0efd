"""What the displays share."""

from __future__ import annotations

from inspect import isfunction
from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._estimands.base import are_names
from .._fitted.answering import Fitted
from .._game.problem import EXPECTED_COST
from .._text import printable
from .._utils import check_whole, need

_RISKS = {
    "squared_error": "Mean squared error",
    "absolute_error": "Mean absolute error",
    EXPECTED_COST: "Expected cost",
}


class Display:
    def plot(self, ax: Any = None) -> Self:
        """Draw the picture.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default a new figure is made.

        Returns
        -------
        self
        """
        need("matplotlib", "plot")
        from matplotlib import pyplot

        self.ax_ = self._new_axes(pyplot) if ax is None else ax
        self.figure_ = np.ravel(self.ax_)[0].figure
        self._draw(self.ax_)
        self._legend(self.ax_)
        return self

    def _new_axes(self, pyplot: Any) -> Any:
        return pyplot.subplots(layout="constrained")[1]

    def _draw(self, ax: Any) -> None:
        raise NotImplementedError

    def _legend(self, ax: Any) -> None:
        if ax.get_legend_handles_labels()[0]:
            ax.legend(fontsize="small")


def key(label: str, **style: Any) -> Any:
    """A grey entry for a legend, which says what one style means in every colour."""
    from matplotlib.lines import Line2D

    return Line2D([], [], **{"color": "0.35", "label": label, **style})


def band_key(label: str) -> Any:
    return key(label, linewidth=8, alpha=0.3, solid_capstyle="butt")


def interval_name(level: float | None) -> str:
    return "Interval" if level is None else f"{100 * level:g}% interval"


def level_of(estimator: Any) -> float | None:
    """The level of the intervals that a fitted estimator gives unasked."""
    return model_of(estimator).level or estimator.confidence_level


def model_of(estimator: Any) -> Fitted:
    if not hasattr(estimator, "_problem"):
        raise TypeError(
            f"Pass a fitted skgamma estimator, such as a pipeline's last step; got {estimator!r}."
        )
    check_is_fitted(estimator)
    return estimator._model


def label_of(model: Fitted, output: int) -> str:
    check_whole("output", output, 0, model.outputs - 1)
    estimand, classes = model.problem.estimand, model.problem.classes
    if model.problem.loss == EXPECTED_COST:
        action = f"action {output}" if classes is None else repr(classes.tolist()[output])
        return as_text(f"Cost of {action}")
    if isinstance(estimand, str) or are_names(estimand):
        return as_text(np.ravel(estimand)[output])
    name = repr(estimand) if type(estimand).__module__ == "skgamma.estimands" else "Estimand"
    name = function_name(estimand) or name
    return as_text(f"{name}, output {output}" if model.is_vector else name)


def function_name(function: Any) -> str:
    """As words. Empty for a lambda, or for what is no function."""
    named = isfunction(function) and function.__name__.isidentifier()
    return function.__name__.replace("_", " ").strip() if named else ""


def risk_name(model: Fitted) -> str:
    problem = model.problem
    if callable(problem.loss):
        name = f"Mean {function_name(problem.loss) or 'loss'}"
    else:
        name = _RISKS.get(problem.loss, f"Mean loss for the {problem.quantile:g} quantile")
    if model.outputs > 1 and problem.loss != EXPECTED_COST:
        name += ", all outputs"
    if problem.relative_to is None:
        return name
    return f"{name} / {'baseline' if isinstance(problem.relative_to, str) else 'reference'} risk"


def as_text(name: str) -> str:
    """A user's name, which matplotlib is not to read as a formula, or to hide for its first "_"."""
    return "\u200b" * name.startswith("_") + printable(name).replace("$", r"\$")
