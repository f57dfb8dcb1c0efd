"""What the displays share."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._estimands.base import are_names
from .._fitted.answering import Fitted
from .._game.problem import EXPECTED_COST
from .._results import printable
from .._utils import check_whole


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
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError(
                "Plots need matplotlib. Install skgamma's 'plot' extra: pip install '.[plot]' in "
                "its source folder, or pip install matplotlib."
            ) from error
        self.ax_ = pyplot.subplots(layout="constrained")[1] if ax is None else ax
        self.figure_ = self.ax_.figure
        self._draw(self.ax_)
        self._legend(self.ax_)
        return self

    def _draw(self, ax: Any) -> None:
        raise NotImplementedError

    def _legend(self, ax: Any) -> None:
        if ax.get_legend_handles_labels()[0]:
            ax.legend()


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
        return as_text(
            f"Cost of action {output}"
            if classes is None
            else f"Cost of {classes.tolist()[output]!r}"
        )
    if isinstance(estimand, str) or are_names(estimand):
        return as_text(np.ravel(estimand)[output])
    name = repr(estimand) if type(estimand).__module__ == "skgamma.estimands" else "Estimand"
    return f"{name}, output {output}" if model.is_vector else name


def as_text(name: str) -> str:
    """A user's name, which matplotlib is not to read as a formula."""
    return printable(name).replace("$", r"\$")
