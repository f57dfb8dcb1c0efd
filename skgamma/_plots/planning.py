"""The results of a sensitivity analysis, and of a search for a sample size."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np

from .._arguments import with_arguments
from .._estimands.base import Target
from .._fitted.answering import Fitted
from .._spaces.base import backend_of
from .._utils import check_kind, muted
from .base import Display, interval_name, label_of, level_of, model_of, risk_name

_PROBES = 2000  # points at which a test's costs are read: enough to meet any sizeable region
_MARK = "C3"  # the colour of the answer, which stands out from the curve's


@with_arguments
class SensitivityDisplay(Display):
    """The estimate and its interval as a claim is loosened, with the breakdown value marked.

    Each fit has a dot and a bar, and straight lines join them. If there is no breakdown value among
    the fits, the legend says why.

    Parameters
    ----------
    values, estimates : ndarray of shape (values,)
        The claims, from the strongest to the weakest, and the estimates. NaN marks a missing fit.
    intervals : ndarray of shape (values, 2)
        The intervals.
    value : float
        The value of the target that the conclusion rules out.
    breakdown : float
        The claim at which the interval first takes in `value`, or NaN if it never does.
    xlabel, ylabel : str
        The names of the claim and of the target.
    confidence_level : float, optional
        The intervals' level.
    """

    values: np.ndarray
    estimates: np.ndarray
    intervals: np.ndarray
    value: float
    breakdown: float
    xlabel: str
    ylabel: str
    _: KW_ONLY
    confidence_level: float | None = None

    @classmethod
    def from_result(
        cls,
        result: Any,
        value: float = 0.0,
        *,
        output: int | None = None,
        xlabel: str = "Assumed bound",
        ax: Any = None,
    ) -> Self:
        """Draw what `~skgamma.planning.sensitivity` found.

        Parameters
        ----------
        result : Sensitivity
            What it returned.
        value : float, default=0.0
            A value of the target, such as "no effect".
        output : int, optional
            Which output, if there are several.
        xlabel : str, default="Assumed bound"
            The name of the number that ``make`` was given.
        ax : matplotlib Axes, optional
            Where to draw.

        Returns
        -------
        SensitivityDisplay
        """
        from .._planning.sensitivity import Sensitivity

        check_kind(result, Sensitivity, "Pass what skgamma.planning.sensitivity returned")
        with muted(UserWarning):  # the legend says it
            breakdown = result.breakdown(value, output=output)
        at, count = int(output or 0), len(result.values)
        fits = [fit for fit in result.estimators if fit is not None]
        levels = {level_of(fit) for fit in fits}
        return cls(
            result.values,
            result.estimates.reshape(count, -1)[:, at],
            result.intervals.reshape(count, -1, 2)[:, at],
            value,
            breakdown,
            xlabel,
            label_of(model_of(fits[0]), at),
            confidence_level=levels.pop() if len(levels) == 1 else None,
        ).plot(ax)

    def _draw(self, ax: Any) -> None:
        done = ~np.isnan(self.estimates)
        values, (lower, upper) = self.values[done], self.intervals[done].T
        (line,) = ax.plot(values, self.estimates[done], "o-", label="Estimate of each fit")
        name, colour = interval_name(self.confidence_level), line.get_color()
        ax.fill_between(values, lower, upper, color=colour, alpha=0.2, linewidth=0, label=name)
        ax.vlines(values, lower, upper, color=colour, alpha=0.5, linewidth=1)
        name = f"Tested value, {self.value:g}"
        if np.isnan(self.breakdown):
            name += ": outside every interval"
        elif lower[0] <= self.value <= upper[0]:
            name += ": inside from the start"
        else:
            label = f"Breakdown at {self.breakdown:.3g}"
            ax.axvline(self.breakdown, color=_MARK, linestyle=":", label=label)
        ax.axhline(self.value, color="black", linestyle="--", linewidth=1, label=name)
        if len(missing := self.values[~done]):
            ax.plot(missing, np.full(len(missing), self.value), "x", color="0.35", label="No fit")
        ax.set(xlabel=self.xlabel, ylabel=self.ylabel)


@with_arguments
class SampleSizeDisplay(Display):
    """Risk, width or power against the sample size, with the aim and the chosen size marked.

    Each dot is a fit. The lines between them only guide the eye.

    Parameters
    ----------
    sizes, figures : ndarray of shape (fits,)
        The sizes that were fitted, in rising order, and the risk, width or power at each.
    aim : float
        The figure that was asked for.
    size : int
        The size that was chosen.
    ylabel : str
        The name of the figures.
    """

    sizes: np.ndarray
    figures: np.ndarray
    aim: float
    size: int
    ylabel: str

    @classmethod
    def from_result(cls, plan: Any, *, ax: Any = None) -> Self:
        """Draw the `plan` that `~skgamma.planning.smallest_sample` returned, on `ax` if given.

        A test with a level is drawn by its power if that is 1 minus its risk: a missed effect
        costs 1, nothing else has a cost, and there are no constraints.
        """
        from .._planning.sample_size import SamplePlan

        check_kind(plan, SamplePlan, "Pass what skgamma.planning.smallest_sample returned")
        model, figures, aim = model_of(plan.estimator), plan.figures, plan.aim
        if plan.measure == "width":
            widest = "widest " * (model.outputs > 1)
            name = f"Median width of the {widest}{interval_name(level_of(plan.estimator))}"
        elif _risk_is_a_miss(model):
            figures, aim, name = 1 - figures, 1 - aim, "Power, in the worst case"
        else:
            name = f"{risk_name(model)}, in the worst case"
        return cls(plan.sizes, figures, aim, plan.size, name).plot(ax)

    def _draw(self, ax: Any) -> None:
        ax.plot(self.sizes, self.figures, "o-", label="Fit at each size tried")
        ax.axhline(self.aim, color="black", linestyle="--", linewidth=1, label=f"Aim, {self.aim:g}")
        ax.axvline(self.size, color=_MARK, linestyle=":", label=f"Chosen size, {self.size:,}")
        ax.set(xlabel="Sample size", ylabel=self.ylabel)
        ax.locator_params(axis="x", integer=True, min_n_ticks=1)


def _risk_is_a_miss(model: Fitted) -> bool:
    """Whether the risk is a test's chance of missing an effect. Its size alone cannot tell."""
    problem = model.problem
    if problem.level is None or problem.constraints or problem.relative_to is not None:
        return False
    backend = backend_of(problem.space)
    if (target := Target(problem.estimand, backend)).depends_on_data:
        return False
    costs = target.value(backend.draw(_PROBES, np.random.default_rng(0)), model.sizes.centre)
    return np.unique(costs, axis=0).tolist() in ([[1, 0]], [[0, 0], [1, 0]])
