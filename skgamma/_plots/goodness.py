"""A data set's statistics, among those that the model gives where it fits best."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from .._arguments import with_arguments
from .._utils import check_whole
from .base import Display, as_text

_NEAREST, _SHOWN = 300, 12  # simulated data sets; statistics, of which the most extreme are drawn
_SCATTER = 0.25  # of the space between two statistics, over which their dots are spread


@with_arguments
class GoodnessOfFitDisplay(Display):
    """Each statistic of a data set, among those simulated at the points that fit it best.

    All are drawn as normal scores, the most extreme first. The p-value is below 0.05 if one of the
    data set's lies outside the shaded band.

    Parameters
    ----------
    names : list of str
        The statistics.
    observed : ndarray of shape (statistics,)
        The data set's scores.
    simulated : ndarray of shape (simulations, statistics)
        Those of the simulations.
    limit : float
        Half the width of the band.
    """

    names: list[str]
    observed: np.ndarray
    simulated: np.ndarray
    limit: float

    @classmethod
    def from_result(cls, result: Any, *, row: int = 0, ax: Any = None) -> Self:
        """Draw the data set in this `row` of a `~skgamma.GoodnessOfFit`, on `ax` if given."""
        if not hasattr(result, "_simulated"):
            raise TypeError(f"Pass what goodness_of_fit returned; got a {type(result).__name__}.")
        row, pilot = check_whole("row", row, 0, len(result.pvalue) - 1), result._simulated
        nearest = np.argsort(((pilot.inputs - result._estimates[row]) ** 2).sum(axis=1))[:_NEAREST]
        parts = result.scores[row], pilot.features[nearest], result.limits[row]
        return cls(result.names, *parts).plot(ax)

    def _draw(self, ax: Any) -> None:
        shown = np.argsort(-np.abs(self.observed))[:_SHOWN]
        places, others = np.arange(len(shown)), self.simulated[:, shown]
        scatter = np.random.default_rng(0).uniform(-_SCATTER, _SCATTER, others.shape)
        ax.axvspan(-self.limit, self.limit, color="0.93", label="Agrees with the model")
        ax.scatter(others, places + scatter, s=4, color="C0", alpha=0.3, lw=0, label="Simulated")
        ax.plot(self.observed[shown], places, "D", color="C3", label="Observed")
        ax.set_yticks(places, [as_text(self.names[k].replace("`", "")) for k in shown])
        ax.set(xlabel="Normal score", ylim=(len(shown) - 0.5, -0.5))

    def _legend(self, ax: Any) -> None:
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize="x-small")
