"""The worst case of any estimator."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from .._encoding.existing import BlackBox
from .._fitted.answering import Fitted
from .._fitted.model import Model
from .._game.bands import read_range
from .._game.draws import Payoff
from .._game.figures import Figure
from .._game.game import Game, open_game
from .._game.problem import EXPECTED_COST, Problem, as_classes, check_null
from .._game.search import Found, search, search_warning
from .._game.tables import check_agrees
from .._results import AuditResult, prior_of, tabulate_prior
from .._spaces.base import backend_of
from .._utils import check_estimator, check_level, check_whole, warn
from .decisions import Logits
from .intervals import Ends, miss

AUDIT_DRAWS = 1_200_000
_EXCESS = 1.1  # of a size over its level, which noise seldom feigns
_PENALTY = 5  # on a score, for each unit of excess over a bound: more than breaking it can gain
_LEAST_BUDGET = 2000  # data sets
_SCORE_SEED = 0


def audit(
    predict: Any,
    *,
    model_space: Any,
    estimand: Any = None,
    costs: Any = None,
    classes: Any = None,
    constraints: Any = None,
    sample_size: int | tuple[int, int] | None = None,
    loss: str | Callable[..., Any] = "squared_error",
    quantile: float = 0.5,
    relative_to: Any = None,
    baseline: Any = None,
    null: Any = None,
    level: float = 0.05,
    max_simulations: int | None = None,
    n_jobs: int | None = None,
    random_state: Any = None,
) -> AuditResult:
    """Search for the prior, among those that meet the constraints, that hurts an estimator most.

    This is the search that ``fit`` and ``score`` use. It may miss the very worst prior, so its
    figure is an estimate from below, and no proof.

    Parameters
    ----------
    predict : callable or fitted estimator
        Maps `X`, one data set a row, to one estimate a row. Counts come sorted, largest first,
        and padded with zeros to the sample size or to `max_categories`, whichever is smaller.
    costs : callable, optional
        In place of `estimand`, as in `GammaMinimaxClassifier`. `predict` is then a classifier, or
        gives each row an action's name, its number, or the chances of all actions. Numbers and
        chances follow the sorted keys of a dict of costs, or the columns of an array.
    classes : array-like of shape (actions,), optional
        The names of the columns, if `costs` returns an array. Needed for a rule that names its
        actions, unless it is a `GammaMinimaxClassifier` with `classes` of its own.
    loss : str or callable, default="squared_error"
        As in `GammaMinimaxRegressor`, or ``"miss"``. Then `predict` gives each row the two ends of
        an interval, or is an estimator with ``predict_interval``, and the risk is the chance that
        the target lies outside. With several outputs, it is the chance that any does.
    model_space, estimand, constraints, sample_size, quantile, n_jobs, random_state
        As in `GammaMinimaxRegressor`.
    relative_to, baseline : optional
        As in `GammaMinimaxRegressor`. The risk is then a ratio.
    null, level : optional
        As in `GammaMinimaxClassifier`. The result then has the rule's `size`, which draws a
        warning if it is above the level.
    max_simulations : int, optional
        A cap on the simulated data sets, of which the search otherwise takes about a million. A
        shorter search finds less.

    Returns
    -------
    AuditResult
        The worst Bayes risk found, its standard error, and the prior that causes it.

    Examples
    --------
    >>> from skgamma.constraints import PriorMean
    >>> from skgamma.estimands import Mean
    >>> from skgamma.spaces import BoundedSpace
    >>> result = audit(
    ...     lambda X: X.mean(axis=1), model_space=BoundedSpace(0, 1), estimand=Mean(),
    ...     constraints=[PriorMean(0.3, 0.3)], sample_size=10, random_state=0,
    ... )
    >>> round(result.risk, 3)
    0.021
    """
    if (estimand is None) == (costs is None):
        raise TypeError("audit needs either estimand=, for an estimator, or costs=, for a rule.")
    owner = getattr(predict, "__self__", predict)
    decides = costs is not None or _decides(owner)
    if decides and (loss != "squared_error" or quantile != 0.5):
        raise ValueError("A decision rule is judged by its expected cost. Leave loss unset.")
    if loss == "miss":
        predict, loss = getattr(predict, "predict_interval", predict), miss
        predict = Ends(check_estimator("predict", predict))
    estimand, loss = estimand if costs is None else costs, EXPECTED_COST if decides else loss
    problem = Problem(
        model_space,
        estimand,
        constraints,
        None,
        loss,
        quantile,
        baseline,
        classes=as_classes(classes),
        relative_to=relative_to,
        null=null,
        level=None if null is None else check_level("level", level),
    )
    if null is not None:
        check_null(problem)
        if not decides:
            raise ValueError("null= is for a decision rule. Give costs= in place of estimand=.")
    if baseline is not None and not isinstance(relative_to, str):
        raise ValueError('baseline= would be ignored. Set relative_to="baseline" too.')
    sizes = read_range(sample_size, backend_of(model_space).size_limits)
    if max_simulations is not None:
        max_simulations = check_whole("max_simulations", max_simulations, _LEAST_BUDGET)
    with open_game(problem, sizes, random_state, n_jobs, max_simulations) as game:
        payoff, size = payoff_of(game, predict), None
        if (test := game.aim.level) is not None:
            size = test.size(test.worst(payoff, "baseline").ratio).value
        found, risk = _worst_case(game, payoff)
        table = tabulate_prior(game, [(item.grid, item.weights) for item in found])
    if size is not None and size > _EXCESS * level:
        warn(f"The rule's size, {size:.3g}, is above level={level:g}.")
    bands = {(a, b): item.risk.value for (a, b), item in zip(game.bands, found, strict=True)}
    return AuditResult(risk.value, risk.error, prior_of(game.backend, table), bands, size)


def searched_score(estimator: Any) -> float:
    """Minus a fitted estimator's worst case, and less still if a bound is broken."""
    model = estimator._model
    with open_game(model.problem, model.sizes, _SCORE_SEED, estimator.n_jobs) as game:
        payoff, aim = payoff_of(game, estimator), game.aim
        excess = sum(bound.excess(bound.worst(payoff, "baseline").ratio) for bound in aim.bounds)
        risk = _worst_case(game, payoff)[1].value
    return -risk - _PENALTY * excess * max(risk - game.zero, aim.stakes)


def _worst_case(game: Game, payoff: Payoff) -> tuple[list[Found], Figure]:
    if game.backend.is_table:
        check_agrees(game)
    draws = game.afford("audit", AUDIT_DRAWS)
    found = [search(game, gamma, game.aim.judged(payoff), draws) for gamma in game.gammas]
    risk = Figure.across([item.risk for item in found])
    if warning := search_warning(game, found, risk.value):
        warn(warning, ConvergenceWarning)
    return found, risk


def payoff_of(game: Game, predict: Any) -> Payoff:
    """Set the game to judge an estimator. One of ours skips the way through a table of counts."""
    wanted = "predict_proba" if game.loss.decides else "predict"
    function = getattr(check_estimator("predict", predict), "predict", predict)
    function = getattr(predict, wanted, function)
    owner: Any = function.__self__ if inspect.ismethod(function) else predict
    if isinstance(owner, BaseEstimator):
        check_is_fitted(owner)
    model: Any = getattr(owner, "_model", None)
    # A subclass may have a predict of its own.
    ours = model is not None and function.__module__.startswith("skgamma.")
    ours = ours and function.__name__ == wanted and _serves(model, game)
    baseline = game.problem.baseline
    ours = ours and (baseline is None or baseline is model.problem.baseline)
    names, classes = getattr(owner, "classes_", None), game.problem.classes
    if classes is None:  # names that were sorted say nothing of the order of an array's columns
        ordered = _decides(owner) and owner.classes is not None
        classes = names if ordered else np.arange(game.outputs)
    if ours and isinstance(model, Model) and (names is None or np.array_equal(names, classes)):
        game.use(model.encoder)
        return game.payoff(model.head(), model.target_range)
    if game.loss.decides:
        function = Logits(function, np.asarray(classes), names)
    game.use(
        BlackBox(owner if ours else function, None if game.loss.custom else game.outputs, baseline)
    )
    return game.payoff(None)


def _decides(estimator: Any) -> bool:
    """Whether it is one of our own decision rules."""
    return isinstance(estimator, ClassifierMixin) and hasattr(estimator, "_problem")


def _serves(model: Fitted, game: Game) -> bool:
    """Whether the model's `predict` would accept every data set of the game."""
    fits = model.problem.space._holds(game.problem.space)
    return fits and model.sizes.holds(game.sizes) and model.outputs == game.outputs
