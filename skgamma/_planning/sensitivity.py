"""One analysis, repeated as a claim of the user's is loosened."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import ConvergenceWarning

from .._estimators.progress import progress
from .._spaces.base import backend_of
from .._text import aligned, rounded_pvalue
from .._utils import check_number, check_whole, need, warn
from .series import Series


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """What `sensitivity` found. A value whose fit failed or was not reached has NaN.

    Attributes
    ----------
    values : ndarray of shape (values,)
        The values that were given to ``make``.
    estimates : ndarray of shape (values,) or (values, outputs)
        The estimate at each.
    intervals : ndarray of shape (values, 2) or (values, outputs, 2)
        The interval at each, at the estimator's ``confidence_level``. It takes in those before it.
    pvalues : ndarray of shape (values,) or (values, outputs)
        The two-sided p-value at each. NaN where intervals cover only on average, as for counts.
    worst_case_risks : ndarray of shape (values,)
        Each fit's ``worst_case_risk_``.
    estimators : list
        The fitted estimators; None where there is no fit.
    """

    values: np.ndarray
    estimates: np.ndarray
    intervals: np.ndarray
    pvalues: np.ndarray
    worst_case_risks: np.ndarray
    estimators: list[Any]

    def breakdown(self, value: float = 0.0, *, output: int | None = None) -> float:
        """Where along `values` the interval first takes in `value`, by linear interpolation.

        Parameters
        ----------
        value : float, default=0.0
            A value of the target, such as "no effect".
        output : int, optional
            Which output, if there are several.

        Returns
        -------
        float
            With a warning, NaN if no interval takes it in, and the first of `values` if the first
            interval does.
        """
        ends = self.intervals.reshape(len(self.values), -1, 2)
        if output is None and ends.shape[1] > 1:
            raise ValueError(f"There are {ends.shape[1]} outputs. Choose one with output=.")
        ends = ends[:, check_whole("output", output or 0, 0, ends.shape[1] - 1)]
        done = ~np.isnan(ends[:, 0])
        values, (lower, upper) = self.values[done], ends[done].T
        outside = np.maximum(lower - check_number("value", value, -np.inf), value - upper)
        if (outside > 0).all():
            warn(
                f"The interval never takes in {value:g}, from {values[0]:g} to {values[-1]:g}, so "
                "there is no breakdown value there. Try values beyond the last."
            )
            return np.nan
        if (at := int(np.argmax(outside <= 0))) == 0:
            warn(
                f"The interval takes in {value:g} at once, at {values[0]:g}, so the conclusion "
                "holds at none of these values. Try values before the first."
            )
            return float(values[0])
        # The end that comes to pass the value is the one to follow.
        gaps = (lower - value if lower[at - 1] > value else value - upper)[[at, at - 1]]
        return float(np.interp(0, gaps, values[[at, at - 1]]))

    def to_frame(self) -> Any:
        """The figures as a ``pandas.DataFrame``, with a row for each value and output."""
        return need("pandas").DataFrame(self._columns())

    def _columns(self) -> dict[str, np.ndarray]:
        outputs = self.estimates[0].size
        columns = {"value": self.values.repeat(outputs)}
        if self.estimates.ndim > 1:
            columns["output"] = np.tile(np.arange(outputs), len(self.values))
        lower, upper = self.intervals.reshape(-1, 2).T
        columns |= {"estimate": self.estimates.ravel(), "lower": lower, "upper": upper}
        risks = self.worst_case_risks.repeat(outputs)
        return columns | {"pvalue": self.pvalues.ravel(), "worst_case_risk": risks}

    def __repr__(self) -> str:
        cells = {name: [f"{x:.3g}" for x in column] for name, column in self._columns().items()}
        families = [getattr(getattr(e, "_model", None), "intervals", None) for e in self.estimators]
        floors = np.repeat([getattr(f, "floor", 0) for f in families], self.estimates[0].size)
        cells["pvalue"] = list(map(rounded_pvalue, self.pvalues.ravel(), floors))
        lines = aligned([[name, *column] for name, column in cells.items()])
        if wrong := [f.unguarded for f in families if getattr(f, "unguarded", None) is not None]:  # type: ignore[union-attr]
            lines.append(
                "These figures rest on the knowledge, on average over any prior that fits it.\n"
                f"If it is wrong, an interval misses up to {max(wrong):.0%} of the time."
            )
        return "\n".join(lines)


def sensitivity(
    make: Callable[[Any], Any],
    values: ArrayLike,
    X: Any,
    *,
    value: float = 0.0,
    n_jobs: int | None = None,
    memory: Any = None,
    verbose: int = 0,
) -> Sensitivity:
    """Repeat an analysis as one claim, such as a bound on a bias, is loosened.

    Each fit goes on from the one before, unless that is too far off, and is searched and calibrated
    afresh. If a fit fails, or the series is interrupted, a warning says so, and the finished values
    are returned.

    Parameters
    ----------
    make : callable
        ``make(value)`` returns a regressor with a ``confidence_level``, which is not fitted. It may
        change the constraints, the bounds or the simulator.
    values : array-like of shape (values,)
        In order, from the strongest claim to the weakest.
    X : array-like
        One data set, in a form that ``predict`` takes: a frame, or a batch with one row.
    value : float, default=0.0
        The value of the target that the p-values test.
    n_jobs, memory : optional
        If given, they replace each estimator's own. With `memory` and a ``random_state``, a second
        call simulates only what the first did not.
    verbose : int, default=0
        As in the estimators. The bar counts fits.

    Returns
    -------
    Sensitivity
    """
    series, numbers = Series(make, n_jobs, memory), _read_values(values)
    check_number("value", value, -np.inf)
    estimators = [_checked(series.estimator(number), number, X) for number in numbers.tolist()]
    found, failure = {}, None
    with progress(len(numbers), verbose, "fit") as report:
        for number, estimator in zip(numbers.tolist(), estimators, strict=True):
            try:
                found[number] = _figures(series.fit(number, estimator, X), X, value)
            except KeyboardInterrupt:
                if not found:
                    raise
                warn(f"Interrupted at {number:g}. The values before it are kept.")
                break
            except Exception as error:
                failure = failure or error
                series.warning_texts[number] = [
                    f"The fit failed, so its figures are NaN: {error!r}"
                ]
            report(found[number][-1] if number in found else np.nan)
    if not found and failure:
        raise failure
    for number, warning_texts in series.warning_texts.items():
        for warning in warning_texts:
            warn(f"At {number:g}: {warning}", ConvergenceWarning)
    blank = [np.full(np.shape(figure), np.nan) for figure in next(iter(found.values()))]
    estimates, intervals, pvalues, risks = map(
        np.array, zip(*(found.get(number, blank) for number in numbers), strict=True)
    )
    # A weaker claim allows all that a stronger one does, so only noise can make it say more.
    for figures, sign in (intervals, np.array([-1, 1])), (pvalues, 1):
        figures[...] = sign * np.maximum(np.fmax.accumulate(sign * figures), sign * figures)
    fits = [series.fits[number] if number in found else None for number in numbers]
    return Sensitivity(numbers, estimates, intervals, pvalues, risks, fits)


def _figures(estimator: Any, X: Any, value: float) -> list[Any]:
    estimate, tests = estimator.predict(X)[0], estimator._settings().calibration == "pointwise"
    pvalue = estimator.pvalue(X, value)[0] if tests else np.nan * estimate
    return [estimate, estimator.predict_interval(X)[0], pvalue, estimator.worst_case_risk_]


def _read_values(values: ArrayLike) -> np.ndarray:
    numbers = np.asarray(values)
    valid = numbers.ndim == 1 and numbers.dtype.kind in "iuf" and np.isfinite(numbers).all()
    if not valid or abs(np.sign(np.diff(1.0 * numbers)).sum()) != len(numbers) - 1:
        raise ValueError(
            f"values must be a list of distinct finite numbers, rising or falling; got {values!r}."
        )
    return numbers


def _checked(estimator: Any, number: float, X: Any) -> Any:
    if estimator.confidence_level is None:
        raise ValueError(
            f"make({number:g}) must return a regressor with a confidence_level, such as 0.95, "
            "since a sensitivity analysis follows an interval."
        )
    estimator._settings().chosen()
    count = len(backend_of(estimator._problem().space).read_before_fit(X).sizes)
    if count != 1:
        raise ValueError(
            f"X must be one data set, but it was read as {count:,}. Pass [X], or X[:1]."
        )
    return estimator
