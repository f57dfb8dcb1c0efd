"""New categories against further sampling."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np

from ..._arguments import with_arguments
from ..._plots.base import Display, interval_name, level_of, model_of
from ..._spaces.base import backend_of
from ..._utils import check_whole, muted
from ..estimands.categories import NewCategories, further_draws
from ..estimands.surveys import NewSpecies
from ..estimators.counts import NewCategoriesRegressor
from ..estimators.packaged import PackagedModel
from ..estimators.surveys import SurveyRegressor
from .curves import answers

_STEPS = 50  # enough for a line to look smooth


@with_arguments
class AccumulationDisplay(Display):
    """New categories against further draws, with a marker at each of the estimator's horizons.

    Packaged weights answer at every horizon, which gives a whole curve and its band. A trained
    estimator answers only at its own. Its intervals are then bars, and the dotted line between
    them is the packaged curve, stretched to pass through its estimates.

    Parameters
    ----------
    draws, estimates : ndarray of shape (horizons,)
        The numbers of further draws, in rising order, and the new categories expected.
    intervals : ndarray of shape (horizons, 2), optional
        The intervals. Each covers on its own; the band need not hold the whole curve at once.
    curve : tuple of three, optional
        Draws, estimates and intervals, as above, on a finer grid. The intervals may be None. By
        default straight lines join the horizons.
    stretched : bool, default=False
        Whether `curve` only guides the eye, and does not hold the estimator's own answers.
    xlabel, ylabel : str, default="Further draws" and "New categories"
        The names of the axes.
    confidence_level : float, optional
        The intervals' level.
    """

    draws: np.ndarray
    estimates: np.ndarray
    intervals: np.ndarray | None = None
    _: KW_ONLY
    curve: tuple[np.ndarray, np.ndarray, np.ndarray | None] | None = None
    stretched: bool = False
    xlabel: str = "Further draws"
    ylabel: str = "New categories"
    confidence_level: float | None = None

    @classmethod
    def from_estimator(cls, estimator: Any, X: Any, *, row: int = 0, ax: Any = None) -> Self:
        """Draw the curve of one `row` of `X`, from an `estimator` of new categories or species."""
        model = model_of(estimator)
        estimand = model.problem.estimand
        if not isinstance(estimand, NewCategories):
            raise ValueError(
                "An accumulation curve needs an estimator of new categories, such as "
                "NewCategoriesRegressor(ratio=2)."
            )
        sizes = backend_of(model.problem.space).read(X).sizes
        row = check_whole("row", row, 0, len(sizes) - 1)
        if not sizes[row]:
            raise ValueError(f"Row {row} has a total of 0 or 1, and so no curve. Choose another.")
        draws = further_draws(estimand, sizes)[row]
        order = np.argsort(draws)
        with muted(UserWarning):  # reading X has given them
            draws, estimates = draws[order], np.ravel(estimator.predict(X)[row])[order]
            ends = None
            if model.has_intervals:
                ends = estimator.predict_interval(X)[row].reshape(-1, 2)[order]
            stretched = not isinstance(model, PackagedModel)
            level = model.level if isinstance(model, PackagedModel) else None
            fine, values, band = _packaged_curve(estimand, X, row, draws, level)
        values = np.interp(values, np.r_[0, np.interp(draws, fine, values)], np.r_[0, estimates])
        named: dict[str, Any] = {"confidence_level": level_of(estimator)}
        if isinstance(estimand, NewSpecies):
            named |= {"xlabel": "Further units", "ylabel": "New species"}
        curve = fine, values, band
        return cls(draws, estimates, ends, curve=curve, stretched=stretched, **named).plot(ax)

    def _draw(self, ax: Any) -> None:
        (dots,) = ax.plot(np.r_[0, self.draws], np.r_[0, self.estimates], "o", label="Estimate")
        colour, name = dots.get_color(), interval_name(self.confidence_level)
        draws, estimates, band = self.curve or (self.draws, self.estimates, self.intervals)
        style = {"label": "At other horizons" if self.curve else "Straight line between"}
        if self.stretched:
            style = {"linestyle": ":", "label": "Packaged curve, stretched"}
        draws = np.r_[0, draws]
        ax.plot(draws, np.r_[0, estimates], color=colour, **style)
        if band is not None:
            ends = np.vstack([[0, 0], band]).T
            ax.fill_between(draws, *ends, alpha=0.2, color=colour, linewidth=0, label=name)
        elif self.intervals is not None:
            ax.vlines(self.draws, *self.intervals.T, color=colour, label=name)
        ax.set(xlabel=self.xlabel, ylabel=self.ylabel)


def _packaged_curve(
    estimand: NewCategories, X: Any, row: int, draws: np.ndarray, level: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    steps = np.linspace(0, 1, _STEPS) ** 2  # closer together where the curve bends most
    fine = np.unique(np.r_[draws, np.rint(draws[-1] * steps)].clip(1)).astype(np.int64)
    model: Any = NewCategoriesRegressor(fine, realized=estimand.realized, confidence_level=level)
    if isinstance(estimand, NewSpecies):
        model = SurveyRegressor(fine, confidence_level=level)
    return fine, *answers(model, X, row)
