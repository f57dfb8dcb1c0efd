"""The general estimator."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any, Self

from .._arguments import with_arguments
from .._game.problem import Problem
from .base import BaseRegressor
from .general import General


@with_arguments
class GammaMinimaxRegressor(BaseRegressor, General):
    """The estimator with the least Bayes risk under the worst prior that fits your knowledge.

    Parameters
    ----------
    model_space : space
        The distributions that may have produced the data, from :mod:`skgamma.spaces`.
    estimand : estimand, str, list of str or callable
        The target: from :mod:`skgamma.estimands`, named parameters, or a function of a batch of
        points.
    constraints : list, optional
        Prior knowledge, from :mod:`skgamma.constraints`. With none, the estimator is minimax.
    sample_size : int or (int, int), optional
        The size of a data set, or a range of sizes. By default it is read from the `X` given to
        `fit`; uneven sizes are then widened by a factor of 2 at each end, or by 1.1 if a
        constraint depends on the size.
    loss : {"squared_error", "absolute_error", "quantile"} or callable, default="squared_error"
        A function ``loss(estimate, target)`` takes torch tensors of shape (rows,) or
        (rows, outputs), and returns one value for each row or each entry. The loss of a vector
        is the sum over its outputs.
    quantile : float, default=0.5
        The level of the quantile loss.
    baseline : callable or fitted estimator, optional
        The estimator that you would otherwise use, as a function of a batch of data sets. The
        fit starts from it, is compared with it, and warns if its worst case ends higher.
    max_risk_ratio : float, optional
        The most that the risk may be, over the baseline's, at any point of the space, whether or
        not the constraints are true. If a fit cannot meet it, a warning gives the ratio reached.
    relative_to : callable or "baseline", optional
        Minimise the worst *ratio* of the risk to ``relative_to(points)``, such as an oracle's
        risk, or to the baseline's risk. Every risk figure is then such a ratio.
    calibration : {"pointwise", "average"}, default="pointwise"
        Whether intervals cover at every value of the target, or only on average over any prior in
        Gamma. The second is shorter under knowledge of the target, and gives no p-values; see
        :doc:`/intervals`.
    summaries : callable, torch.nn.Module, summary or list of them, optional
        Statistics of your own, as a function of a batch of data sets; or a module that learns
        some; see :mod:`skgamma.summaries`. They join the built-in statistics. By default a summary
        is learnt if a short trial shows that it helps; ``[]`` asks for none.
    network : network or torch.nn.Module, optional
        From :mod:`skgamma.networks`. By default ``MLP()``.
    solver : solver, optional
        From :mod:`skgamma.solvers`. By default ``SoftBestResponse()``.
    trainer : Trainer, optional
        Callbacks and optimiser settings for the skorch net, from :mod:`skgamma.networks`.
    memory : str or joblib.Memory, optional
        A folder in which to keep a simulator's data sets. With a `random_state`, a fit that was
        stopped then resumes to the same result; see :doc:`/expensive`.
    {tuning}

    Attributes
    ----------
    worst_case_risk_ : float
        The Bayes risk under the worst prior that a fresh search found, on fresh draws. It
        estimates the true worst case from below. Over a range of sample sizes, this and the other
        risks are geometric means over bands.
    worst_case_std_error_ : float
        Its Monte Carlo standard error.
    worst_risk_ratio_ : float or None
        With a `baseline`, the largest ratio of the risk to the baseline's that a fresh search of
        the whole space found. It too is an estimate from below.
    baseline_worst_case_risk_ : float or None
        The baseline's own `worst_case_risk_`.
    band_risks_ : dict
        The worst-case risk in each band of sample sizes, keyed by ``(low, high)``.
    bayes_risk_ : float
        The estimator's Bayes risk under `prior_`.
    minimax_lower_estimate_ : float
        The risk of a best response to `prior_`. No estimator has a lower worst case than a
        perfect response's risk; a trained response is imperfect, so this is only an estimate.
    minimax_lower_bound_ : float or None
        The same figure when the response is computed from the posterior, which needs the space's
        `log_likelihood`. It is then a true bound, up to Monte Carlo error. Otherwise None.
    minimax_lower_std_error_ : float
        The Monte Carlo standard error of those two.
    gap_ : float
        The share of `worst_case_risk_` that lies above `minimax_lower_estimate_`. It includes
        the price of the tie-break and of any cap.
    stop_reason_ : str or None
        ``"tol"``, ``"no_gain"``, ``"max_iter"`` or ``"max_simulations"``; ``"n_steps"`` for the
        paper's solvers on a fixed grid. None after loading a pickle of the first release.
    prior_ : Prior
        The least favourable prior that the solver arrived at.
    net_ : skorch.NeuralNet or None
        The trained net. It works in standardised units, so use the estimator's own `predict`.
    regressors_ : list or None
        The fitted best responses, if `FictitiousPlay` was given a regressor. `net_` is then None.
    history_ : list of dict
        One record an iteration, with the Bayes ``"risk"`` and the ``"grid_size"``. Where the
        solver measured them, also its ``"lower"`` and ``"upper"`` figures for the game's value.
    n_iter_ : int
        The number of iterations taken.
    n_simulations_ : int
        The number of data sets simulated.
    n_redrawn_ : int
        The number of simulations that failed and were drawn again, under ``on_error="redraw"``.
    sample_size_ : (int, int)
        The smallest and largest sample size that `predict` accepts.

    Examples
    --------
    >>> from skgamma.constraints import PriorMean
    >>> from skgamma.estimands import Mean
    >>> from skgamma.spaces import BoundedSpace
    >>> model = GammaMinimaxRegressor(
    ...     BoundedSpace(0, 1), Mean(), [PriorMean(0.3, 0.3)], sample_size=10, random_state=0
    ... ).fit()
    >>> model.predict([[0, 1, 0, 0, 1, 1, 0, 1, 1, 1]]).round(1)
    array([0.5])
    """

    model_space: Any
    estimand: Any
    constraints: Any = None
    _: KW_ONLY
    loss: str | Callable[..., Any] = "squared_error"
    quantile: float = 0.5
    baseline: Any = None
    max_risk_ratio: float | None = None
    calibration: str = "pointwise"

    def _problem(self) -> Problem:
        parts = self.model_space, self.estimand, self.constraints, self.network
        return Problem(
            *parts,
            self.loss,
            self.quantile,
            self.baseline,
            self.max_risk_ratio,
            summaries=self.summaries,
            relative_to=self.relative_to,
        )

    def __sklearn_clone__(self) -> Self:
        twin = super().__sklearn_clone__()
        twin.baseline = copy.deepcopy(self.baseline)  # it is knowledge, and must stay fitted
        return twin
