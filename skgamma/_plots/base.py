"""What the displays share."""

from __future__ import annotations

from typing import Any, Self

from sklearn.utils.validation import check_is_fitted

from .._fitted.answering import Fitted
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
    if classes is not None:
        return f"Cost of {classes.tolist()[output]!r}"
    name = repr(estimand) if type(estimand).__module__ == "skgamma.estimands" else "Estimand"
    return f"{name}, output {output}" if model.is_vector else name
