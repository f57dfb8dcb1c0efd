"""What the public estimators share: fit, predict, score and pickling."""

from __future__ import annotations

import copy
import math
from dataclasses import KW_ONLY, field, fields
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from .._arguments import with_arguments
from .._copies import mend
from .._fitted import formats
from .._fitted.answering import Fitted
from .._game.bands import Band, check_sizes, read_range
from .._game.knowledge.grid import depends_on_size
from .._game.problem import Problem
from .._question import Question
from .._spaces.backend import Reading
from .._spaces.base import backend_of
from .._utils import check_number
from .settings import Settings, Start

_NARROW_MARGIN = 1.1  # knowledge that depends on the size holds only near the sizes it is about
_LEVELS = 0.5, 0.999  # of confidence, that one fit serves


@with_arguments
class BaseGammaMinimax(BaseEstimator):
    """A subclass states the problem; the tuning arguments are those of `Settings`.

    What needs torch is imported where it is used, so that packaged estimators never load it.
    """

    _: KW_ONLY
    sample_size: int | tuple[int, int] | None = None
    learning_rate: float | None = None
    grid_size: int | None = None
    grid_growth: int | None = None
    max_iter: int | None = None
    max_simulations: int | None = None
    warm_start: bool = False
    n_jobs: int | None = None
    verbose: int = 0
    random_state: Any = None
    if TYPE_CHECKING:
        _model: Fitted = field(init=False)

    def _problem(self) -> Problem:
        """If its network is None, the solver chooses one."""
        raise NotImplementedError

    def _margin(self, even: bool) -> float:
        """By what factor a range of sizes that is taken from X is widened at each end."""
        return 1 if even else 2

    def fit(self, X: Any = None, y: Any = None) -> Self:
        """Learn the estimator by simulation.

        A fit that fails or is interrupted leaves the estimator as it was.

        Parameters
        ----------
        X : array-like, optional
            Data sets, one a row, in any form that `predict` takes. They are checked, and only
            their sample sizes are used. Needed if `sample_size` is None.
        y : ignored
            Training data is simulated.

        Returns
        -------
        self
        """
        return self._fit(X, None)

    def _fit(self, X: Any, neighbour: Fitted | None) -> Self:
        """A `neighbour` is the fit of a similar problem, to go on from if it serves."""
        problem = mend(copy.deepcopy(given := self._problem()), given)
        backend = backend_of(problem.space)
        warm = getattr(self, "_model", None) if self.warm_start else None
        reading = None if X is None else backend.read_before_fit(X)
        sizes, columns = self._sizes(problem, reading, warm), BaseEstimator()
        if _is_table(X) and not sizes.varies and not (self._takes_counts() or backend.columns):
            validate_data(columns, X, skip_check_array=True)
        start = Start(earlier, warm is not None) if (earlier := warm or neighbour) else None
        model = self._fit_model(problem, sizes, start, reading)
        stale = [name for name in vars(self) if name.endswith("_") and not name.startswith("_")]
        for name in stale:
            del self.__dict__[name]
        self.__dict__.update(vars(columns), _model=model, **model.attributes())
        return self

    def _settings(self) -> Settings:
        values: list[Any] = [getattr(self, item.name, item.default) for item in fields(Settings)]
        return Settings(*values)

    def _fit_model(
        self, problem: Problem, sizes: Band, warm: Start | None, reading: Reading | None
    ) -> Fitted:
        from .fitting import fit_model

        solver = copy.deepcopy(getattr(self, "solver", None))
        return fit_model(problem, sizes, solver, self._settings(), warm, reading)

    def _sizes(self, problem: Problem, reading: Reading | None, warm: Fitted | None) -> Band:
        backend = backend_of(problem.space)
        least, most = backend.size_limits
        sizes = None if warm is None else warm.sizes
        if self.sample_size is not None or least == most:
            sizes = read_range(self.sample_size, (least, most))
        if sizes is not None:
            if reading is not None:
                check_sizes(reading, sizes)
            return sizes
        if reading is None:
            if usual := backend.usual_size:
                return Band(usual, usual)
            raise ValueError("Give sample_size, or pass data to fit(X) so that it can be read.")
        seen = reading.sizes[reading.sizes > 0]
        if not len(seen):
            raise ValueError(
                "Every row of X has a total of 0 or 1, so there is nothing to estimate from. "
                "Pass counts with one sample a row, not presences or single observations."
            )
        even = seen.min() == seen.max()
        margin = self._margin(even)
        if depends_on_size(problem.constraints, problem.estimand):
            margin = 1 if even else _NARROW_MARGIN
        return Band(max(int(seen.min() / margin), least), min(math.ceil(seen.max() * margin), most))

    def _fitted_for(self, X: Any) -> Fitted:
        check_is_fitted(self)
        if hasattr(self, "n_features_in_") and _is_table(X) and not self._model.problem.columns:
            try:
                validate_data(self, X, skip_check_array=True, reset=False)
            except ValueError as error:
                size = self._model.sizes
                raise ValueError(f"{error} It is trained for a sample size of {size}.") from None
        return self._model

    def summary(
        self, X: Any = None, value: Any = 0.0, *, transform: Any = None, check: bool = True
    ) -> Any:
        """What was asked, the worst case and its prior, the intervals' promise, and any warning.

        Parameters
        ----------
        X : array-like, optional
            Data sets, as in `predict`. The report then begins with the table for a paper: each
            answer and, if the fit has intervals, its interval and its two-sided p-value. They are
            rounded to the digits that another seed would mostly keep.
        value : float or array-like, default=0.0
            The value that the p-values test, on the scale of the fit.
        transform : callable, optional
            A rising or falling function for the estimates and the ends, such as ``numpy.exp``.
        check : bool, default=True
            Whether to print `goodness_of_fit` beneath the table, and any conflict of an interval
            with the knowledge. That simulates for some seconds or, if `max_simulations` is set, up
            to a quarter as many data sets again.

        Returns
        -------
        report
            Print it, or let a notebook show it. Its attribute ``table`` is that table alone, and
            ``to_frame()`` gives its figures, not rounded, as a ``pandas.DataFrame``.
        """
        from .diagnostics import diagnostics
        from .report import report
        from .table import table

        check_is_fitted(self)
        found = None if X is None else table(self, X, value, transform)
        lines = diagnostics(self, X, found.names) if found and check else []
        return report(self, found, lines)

    def _searched_score(self) -> float:
        from .._evaluation.audit import searched_score

        check_is_fitted(self)
        return searched_score(self)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def _takes_counts(self) -> bool:
        return getattr(getattr(self, "model_space", None), "_is_of_counts", False)

    def __sklearn_tags__(self) -> Tags:
        tags, counts = super().__sklearn_tags__(), self._takes_counts()
        tags.target_tags.required = False
        tags.input_tags.three_d_array = not counts
        tags.input_tags.sparse = tags.input_tags.positive_only = counts
        tags.input_tags.categorical = counts  # scikit-learn's only way to say "whole numbers"
        return tags

    def __getstate__(self) -> dict[str, Any]:
        model = getattr(self, "_model", None)
        derived = () if model is None else {"_model", *model.attributes()}
        return {
            "format": formats.FORMAT,
            "attributes": {k: v for k, v in vars(self).items() if k not in derived},
            "model": model and model.dump(),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        formats.check_format(state.get("format"))
        self.__dict__.update(mend(state["attributes"]))
        if state["model"] is not None:
            model = self._load_model(state["model"], state["format"])
            self.__dict__.update(_model=model, **model.attributes())

    def _load_model(self, state: dict[str, Any], version: int) -> Fitted:
        from .._fitted.loading import load

        return load(state, version)


@with_arguments
class BaseRegressor(RegressorMixin, BaseGammaMinimax):
    """An estimator whose answers are numbers."""

    _: KW_ONLY
    confidence_level: float | None = None

    def predict(self, X: Any) -> np.ndarray:
        """Estimate from each data set.

        Parameters
        ----------
        X : array-like
            One data set a row. Counts come as an array, frame or sparse matrix, or as a list of
            rows or of ``Counter`` objects. Observations have the shape (rows, n) or
            (rows, n, d), or come as a list of arrays of different lengths. If the simulator names
            its columns: a frame, which is one data set; a list of frames or a ``groupby``; or a
            dict such as the simulator returns.

        Returns
        -------
        ndarray of shape (rows,) or (rows, outputs)
            NaN for a row of counts whose total is 0 or 1.
        """
        return self._fitted_for(X).answer(X, n_jobs=self.n_jobs)

    def predict_interval(
        self,
        X: Any,
        *,
        confidence_level: float | None = None,
        alternative: str = "two-sided",
        simultaneous: bool = False,
    ) -> np.ndarray:
        """A confidence interval for each data set, which contains the estimate.

        It covers at every value of the target, as far as a search can tell. Under
        ``calibration="average"``, and for counts, it covers on average over any prior in Gamma.
        See :doc:`/intervals`.

        Parameters
        ----------
        X : array-like
            As in `predict`.
        confidence_level : float, optional
            From 0.5 to 0.999, if the simulations support it. By default, the estimator's own. The
            intervals are nested.
        alternative : {"two-sided", "greater", "less"}, default="two-sided"
            ``"greater"`` gives a lower limit, and ``"less"`` an upper one. The other end is that of
            the target's range.
        simultaneous : bool, default=False
            Whether the intervals of all outputs must cover together.

        Returns
        -------
        ndarray of shape (rows, 2) or (rows, outputs, 2)
            The lower and upper ends.
        """
        model = self._with_intervals(X)
        level = own = model.level or self.confidence_level
        if confidence_level is not None and confidence_level != own:
            level = check_number("confidence_level", confidence_level, *_LEVELS)
        question = Question(level, alternative, simultaneous, is_own_level=level == own)
        return model.answer(X, question, self.n_jobs)

    def pvalue(
        self,
        X: Any,
        value: Any = 0.0,
        *,
        alternative: str = "two-sided",
        simultaneous: bool = False,
    ) -> np.ndarray:
        """The p-value of the hypothesis that the target is `value`, for each data set.

        It is below 0.05 exactly when the 95% interval leaves `value` out, and so at every level.
        Intervals that cover only on average give none.

        Parameters
        ----------
        X : array-like
            As in `predict`.
        value : float or array-like, default=0.0
            The tested value. An array broadcasts against the estimates. A dict, series or frame
            goes by the names of the outputs.
        alternative : {"two-sided", "greater", "less"}, default="two-sided"
            What the target is, compared with `value`, if the hypothesis is false.
        simultaneous : bool, default=False
            Whether to allow for testing all outputs at once, as the simultaneous intervals do.

        Returns
        -------
        ndarray of shape (rows,) or (rows, outputs)
            A p-value below what the simulations support, usually a few in 10,000, is returned as
            that floor. `summary` prints it with "<". A value outside the range that was simulated
            is not tested, and gets NaN.
        """
        question = Question(None, alternative, simultaneous, np.nan if value is None else value)
        return self._with_intervals(X).answer(X, question, self.n_jobs)

    def _with_intervals(self, X: Any) -> Fitted:
        model = self._fitted_for(X)
        if not model.has_intervals:
            raise ValueError(
                "This estimator was fitted without intervals. Set confidence_level, such as "
                "confidence_level=0.95, and fit again."
            )
        return model

    def score(self, X: Any = None, y: Any = None, sample_weight: Any = None) -> float:
        """R² against known targets or, without them, minus the worst-case risk.

        That worst case comes from a fresh search, whose seed and effort are the same whatever
        the tuning arguments, so that the scores of different fits can be compared. It simulates
        about a million data sets, whatever `max_simulations` says; `audit` can be capped.

        Parameters
        ----------
        X : array-like, optional
            Data sets. Unused without `y`.
        y : array-like, optional
            Their true targets. Rows that are too small to have an estimate are left out.
        sample_weight : array-like, optional
            The rows' weights in R².

        Returns
        -------
        float
        """
        if y is None:
            return self._searched_score()
        estimates = self.predict(X)
        check_consistent_length(estimates, y, sample_weight)
        kept = ~np.isnan(estimates).reshape(len(estimates), -1).any(axis=1)
        weights = None if sample_weight is None else np.asarray(sample_weight)[kept]
        return float(r2_score(np.asarray(y)[kept], estimates[kept], sample_weight=weights))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.regressor_tags.poor_score = True
        return tags


def _is_table(X: Any) -> bool:
    return len(getattr(X, "shape", ())) >= 2
