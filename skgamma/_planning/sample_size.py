"""The smallest sample that meets an aim, in the worst case."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri
from sklearn.exceptions import ConvergenceWarning

from .._estimators.checks import one_from_each
from .._estimators.progress import progress
from .._evaluation.intervals import typical_width
from .._spaces.base import backend_of
from .._utils import check_number, check_whole, warn
from .series import Series

_ERRORS, _SHORTFALL = 2, 0.01  # by which a size must meet the aim: noise, and what a search misses
_NEAR = 1.04  # a size within this factor of the smallest will do
_AIMED = 1.015  # times the size that should just do, so that the next fit is likely to be the last
_POWERS = -3, -0.25  # of the size, between which a figure is taken to fall
_USUAL_FITS = 4  # that the progress bar expects
_COMPARED = 16  # data sets, which show whether the size reaches the model
_GUESSES = 6  # by extrapolation, after which the sizes that are left are halved


@dataclass(frozen=True, eq=False, repr=False)
class SamplePlan:
    """What `smallest_sample` found.

    Attributes
    ----------
    size : int
        The smallest size that was found to meet the aim. Sizes within 4% of it are not told apart.
    estimator : estimator
        The fit at that size.
    aim : float
        The risk or width that was asked for.
    measure : {"risk", "width"}
        Which of the two it is.
    sizes, figures : ndarray of shape (fits,)
        All sizes that were fitted, in rising order, and the worst-case risk or typical width there.
    """

    size: int
    estimator: Any
    aim: float
    measure: str
    sizes: np.ndarray
    figures: np.ndarray

    def __repr__(self) -> str:
        name = "worst-case risk" if self.measure == "risk" else "typical width"
        reached = self.figures[self.sizes == self.size][0]
        return f"A size of {self.size:,} gives a {name} of {reached:.3g}; the aim is {self.aim:g}."


def smallest_sample(
    make: Callable[[int], Any],
    sizes: tuple[int, int],
    *,
    risk: float | None = None,
    width: float | None = None,
    n_jobs: int | None = None,
    memory: Any = None,
    verbose: int = 0,
) -> SamplePlan:
    """Find the smallest sample size whose fit meets an aim, by more than the search's noise.

    With discrete data a larger size is not always better, so only the returned size is vouched for.
    If a fit fails or is interrupted after some size has met the aim, a warning says so, and the
    best plan so far is returned.

    Parameters
    ----------
    make : callable
        ``make(size)`` returns an estimator for that size, which is not fitted.
    sizes : (int, int)
        The least and the most that the size may be.
    risk : float, optional
        The most that ``worst_case_risk_`` may be. For a test whose cost is 1 for a missed effect,
        0.2 asks for a power of 80% at every value of the other parameters.
    width : float, optional
        In place of `risk`, the most that the interval's median width may be, over data sets from
        the space's typical points. With several outputs, it is that of the widest.
    n_jobs, memory, verbose : optional
        As in `sensitivity`.

    Returns
    -------
    SamplePlan

    Raises
    ------
    ValueError
        If the largest size does not meet the aim. The message says how near it came.
    """
    if (risk is None) == (width is None):
        raise TypeError("smallest_sample needs either risk= or width=.")
    measure, given = ("risk", risk) if width is None else ("width", width)
    aim = check_number(measure, given, -np.inf if width is None else 0, strict=True)
    if np.shape(sizes) != (2,):
        raise ValueError(f"sizes must be (least, most); got {sizes!r}.")
    low = check_whole("The least of sizes", sizes[0])
    high, series = check_whole("The most of sizes", sizes[1], low), Series(make, n_jobs, memory)
    ends = series.estimator(low), series.estimator(high)
    if width is not None and not all(getattr(end, "confidence_level", None) for end in ends):
        raise ValueError("width= needs make to return a regressor with a confidence_level.")
    if low < high and _are_alike(*ends):
        raise ValueError(
            f"make ignores the size: it gives the same model for {low:,} as for {high:,}. Pass the "
            "size on, as sample_size or to the simulator or the design."
        )
    trials = _Trials(aim, low, high)
    with progress(_USUAL_FITS, verbose, "fit") as report:
        while size := trials.next_size():
            try:
                trials.add(size, series.fit(size, series.estimator(size)), measure)
            except (Exception, KeyboardInterrupt) as error:
                if trials.best is None:
                    error.add_note(f"It came from the size {size:,}. So far: {trials.figures}.")
                    raise
                warn(f"The fit of size {size:,} stopped with {error!r}. A smaller size may do.")
                break
            report(trials.figures[size])
    shown = trials.best or high
    for warning in series.warning_texts[shown]:
        warn(f"At the size {shown:,}: {warning}", ConvergenceWarning)
    if trials.best is None:
        raise ValueError(
            f"No size up to {high:,} meets {measure}={aim:g} beyond noise: that size reaches "
            f"{trials.figures[high]:.3g}. Allow larger sizes, or ask for less."
        )
    tried, figures = map(np.array, zip(*sorted(trials.figures.items()), strict=True))
    return SamplePlan(trials.best, series.fits[trials.best], aim, measure, tried, figures)


def _are_alike(one: Any, other: Any) -> bool:
    """Whether they have one sample size, and simulate the same data from one seed."""
    first, second = (each._sizes(each._problem(), None, None) for each in (one, other))

    def simulated(estimator: Any) -> np.ndarray:
        backend = backend_of(estimator._problem().space)
        backend.open()
        points = backend.draw(_COMPARED, np.random.default_rng(0))
        return one_from_each(backend, points, first.low, 0)

    return first == second and np.array_equal(simulated(one), simulated(other), equal_nan=True)


class _Trials:
    """The sizes that were tried. A figure falls about as a power of the size."""

    def __init__(self, aim: float, low: int, high: int) -> None:
        self.aim, self.low, self.high = aim, low, high
        self.figures: dict[int, float] = {}
        self._excess: dict[int, float] = {}  # the log of the factor by which each misses the aim

    def add(self, size: int, estimator: Any, measure: str) -> None:
        if measure == "width":
            figure, error = typical_width(estimator)
        else:
            figure, error = estimator.worst_case_risk_, estimator.worst_case_std_error_
        bound = figure + _ERRORS * error + _SHORTFALL * abs(figure)
        found, aim = (_falling(x, getattr(estimator, "level", None)) for x in (bound, self.aim))
        self.figures[size] = figure
        excess = math.log(found / aim) if min(found, aim) > 0 else math.inf
        self._excess[size] = math.copysign(
            min(abs(excess), math.log(2 * self.high)), bound - self.aim
        )

    @property
    def best(self) -> int | None:
        return min((size for size, excess in self._excess.items() if excess < 0), default=None)

    def next_size(self) -> int | None:
        if not self._excess:
            return round(math.sqrt(self.low * self.high))
        best = self.best
        most = self.high if best is None else best - 1
        least = max([self.low, *(size + 1 for size in self._excess if size <= most)])
        guessing = len(self._excess) < _GUESSES
        needed = self._needed() if guessing else math.sqrt(least * most)
        if least > most or (best and best <= round(_NEAR * max(least, needed * guessing))):
            return None
        return int(np.clip(math.ceil(_AIMED * needed), least, most))

    def _needed(self) -> float:
        """From the size that came nearest, at the slope that the sizes far from it show."""
        sizes, excess = np.log(list(self._excess)), np.array(list(self._excess.values()))
        at, slope = np.abs(excess).argmin(), -1.0
        if np.ptp(sizes) > math.log(_NEAR**4):
            slope = np.clip(np.polyfit(sizes, excess, 1)[0], *_POWERS)
        return math.exp(min(sizes[at] - excess[at] / slope, math.log(2 * self.high)))


def _falling(figure: float, level: float | None) -> float:
    """A test's power is that of a normal shift, whose square grows as the size does."""
    if level is None or not 0 <= figure < 1:
        return figure
    return max(-ndtri(level) - ndtri(max(figure, 1e-6)), 0.1) ** -2
