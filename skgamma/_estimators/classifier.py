"""The estimator of decisions."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import ClassifierMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._arguments import with_arguments
from .._game.problem import EXPECTED_COST, Problem, as_classes
from .general import General


@with_arguments
class GammaMinimaxClassifier(ClassifierMixin, General):
    """The rule with the least expected cost under the worst prior that fits your knowledge.

    Each data set gets one of a few actions: a treatment, or a test's verdict.

    Parameters
    ----------
    model_space : space
        The distributions that may have produced the data, from :mod:`skgamma.spaces`.
    costs : callable or estimand
        ``costs(points)`` returns a dict from each action's name to its cost at each point, or to
        one number for all points. An array with a column for each action will also do. For
        minimax regret, subtract each point's least cost.
    constraints : list, optional
        Prior knowledge, from :mod:`skgamma.constraints`. A constraint speaks of the costs, in the
        order of ``classes_``, unless its ``of=`` names another function of the points.
    classes : array-like of shape (actions,), optional
        The names of the columns, if `costs` returns an array. By default 0, 1, and so on. Names
        that are not sorted draw a warning, since scikit-learn's scorers would misread
        `predict_proba`.
    null : callable, optional
        ``null(points)`` says where the null hypothesis is true. The last of ``classes_`` rejects.
    level : float, optional
        The most that the chance of rejecting may be at any null point, whatever the constraints.
    sample_size, relative_to, summaries, network, solver, trainer, memory : optional
        As in `GammaMinimaxRegressor`.
    {tuning}

    Attributes
    ----------
    classes_ : ndarray of shape (actions,)
        The actions' names, in the order of the columns of `predict_proba`. A dict's are sorted.
    size_ : float or None
        With a `level`, the largest chance of rejecting that a fresh search of the null found, when
        the action is drawn with the chances of `predict_proba`. It is an estimate from below.
    worst_case_risk_ : float
        The expected cost under the worst prior found, when the action is drawn at random with the
        chances of `predict_proba`. The other attributes are those of `GammaMinimaxRegressor`.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from skgamma.spaces import SampledSpace
    >>> space = SampledSpace(stats.uniform(-3, 6), lambda t, n, rng: rng.normal(t, 1, (len(t), n)))
    >>> def regret(effect):
    ...     return {"wait": np.maximum(effect, 0), "treat": np.maximum(-effect, 0)}
    >>> rule = GammaMinimaxClassifier(space, regret, sample_size=4, max_iter=20, random_state=0)
    >>> rule.fit().predict([[0.9, 1.4, -0.2, 0.8]]).tolist()
    ['treat']
    """

    confidence_level = None

    model_space: Any
    costs: Any
    constraints: Any = None
    _: KW_ONLY
    classes: ArrayLike | None = None
    null: Any = None
    level: float | None = None

    def _problem(self) -> Problem:
        if not callable(self.costs) and not hasattr(self.costs, "value"):
            raise TypeError(
                "costs must be a function of a batch of points, which returns a dict from each "
                f"action's name to its costs; got {self.costs!r}."
            )
        parts = self.model_space, self.costs, self.constraints, self.network
        return Problem(
            *parts,
            EXPECTED_COST,
            classes=as_classes(self.classes),
            summaries=self.summaries,
            relative_to=self.relative_to,
            null=self.null,
            level=self.level,
        )

    @property
    def classes_(self) -> np.ndarray:
        check_is_fitted(self)
        classes = self._model.problem.classes
        return np.arange(self._model.outputs) if classes is None else classes

    def predict_proba(self, X: Any) -> np.ndarray:
        """The chance of each action: the randomised rule that the risk figures are for.

        These are no posterior probabilities. Most are near 0 or 1.

        Parameters
        ----------
        X : array-like
            One data set a row, as in `GammaMinimaxRegressor.predict`.

        Returns
        -------
        ndarray of shape (rows, actions)
            In the order of ``classes_``. NaN for a row of counts whose total is 0 or 1.
        """
        return softmax(self._fitted_for(X).answer(X, n_jobs=self.n_jobs), axis=1)

    def predict(self, X: Any) -> np.ndarray:
        """The likeliest action for each data set.

        With discrete data this can be riskier than a draw from `predict_proba`; `audit` tells.
        A test rejects only where that keeps its `level`, even if rejecting is the likelier action.

        Parameters
        ----------
        X : array-like
            As in `predict_proba`.

        Returns
        -------
        ndarray of shape (rows,)
            Members of ``classes_``.
        """
        model: Any = self._fitted_for(X)
        logits = model.answer(X, n_jobs=self.n_jobs)
        for row in np.flatnonzero(np.isnan(logits[:, 0])):
            raise ValueError(f"Row {row} of X is too small to decide from. Drop it, or pool it.")
        return self.classes_[model.target_range.actions(logits, model.read(X).sizes)]

    def score(self, X: Any = None, y: Any = None, sample_weight: Any = None) -> float:
        """The accuracy against known best actions or, without them, minus the worst-case risk.

        Parameters
        ----------
        X, y, sample_weight : array-like, optional
            As in `GammaMinimaxRegressor.score`, with members of ``classes_`` in `y`.

        Returns
        -------
        float
        """
        return self._searched_score() if y is None else super().score(X, y, sample_weight)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required, tags.classifier_tags.poor_score = False, True
        return tags
