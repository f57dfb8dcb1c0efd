"""Run a part through the checks of its kind."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import torch
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from .._estimands.base import Estimand, Target
from .._estimands.observations import Mean
from .._fitted.model import Model
from .._host import plain_torch
from .._parts import overrides
from .._spaces.backend import Backend, Needs
from .._spaces.base import Space, backend_of
from .._spaces.bounded import BoundedSpace
from .._spaces.sampled import SampledSpace
from .._summaries.parts import Learnt, Summary
from ..constraints import Constraint
from ..networks import Network
from ..solvers import Solver
from .regressor import GammaMinimaxRegressor

_POINTS = 64  # in a trial batch
_BRIEF_FIT: dict[str, Any] = {"max_iter": 2, "grid_size": 30, "grid_growth": 5, "random_state": 0}
_SIMULATIONS = 20_000  # in that fit, if its solver can keep to a budget
_SHORT_STEP, _WALK = 0.05, 200  # the last is the long steps in which a leak must show
_ROUNDING = 1e-5  # of the largest value, which single precision can explain
_ARGUMENTS = {
    Space: "model_space",
    Estimand: "estimand",
    Constraint: "constraints",
    Network: "network",
    Solver: "solver",
    Summary: "summaries",
}


def check_part(
    part: Any, *, model_space: Any = None, estimand: Any = None, sample_size: int = 10
) -> None:
    """Run a space, estimand, constraint, network, solver or summary through the checks of its kind.

    Every part must clone, and serve in a brief fit that a seed repeats.
    A space must draw from ``rng`` alone, move less for a shorter step, and not wander off.
    Estimands, constraints, networks and summaries must
    treat each row of a batch alone. An estimand must keep to its
    own limits and order. None of this says that a part means what you intend.

    Parameters
    ----------
    part : Space, Estimand, Constraint, Network, Solver or Summary
        The instance to check.
    model_space, estimand : optional
        The problem to try it on. By default, the mean on [0, 1], or else the simplest problem
        that suits the part. A constraint needs a problem in which it can be met.
    sample_size : int, default=10
        The size of a data set.

    Raises
    ------
    TypeError, ValueError
        At the first fault, which the message names.

    Examples
    --------
    >>> from skgamma.constraints import PriorMean
    >>> check_part(PriorMean(0.2, 0.4))
    """
    kind = next((kind for kind in _ARGUMENTS if isinstance(part, kind)), None)
    if kind is None:
        raise TypeError(
            "check_part takes an instance of a subclass of Space, Estimand, Constraint, Network, "
            f"Solver or Summary; got {part!r}."
        )
    _check_settings(part)
    space = part if kind is Space else model_space or _space_for(part)
    usual = Mean() if isinstance(space, BoundedSpace) else space._example_estimand()
    estimand = part if kind is Estimand else estimand or usual
    target = Target(estimand, backend_of(space))
    points = target.backend.draw(_POINTS, np.random.default_rng(0))
    if kind is Space:
        _check_space(part, target.backend, points, sample_size)
    elif kind is Estimand and not target.simulated:
        _check_estimand(part, target, points, sample_size)
    elif kind is Constraint:
        summary = target if part.of is None else Target(part.of, target.backend)
        _check_rows(part, "quantity", part.quantity, summary.value(points, sample_size))
    elif kind is Summary and not isinstance(part, Learnt):
        data = one_from_each(target.backend, points, sample_size, 0)
        _check_rows(part, "transform", part.transform, data)
    model = GammaMinimaxRegressor(space, estimand, sample_size=sample_size, **_BRIEF_FIT)
    model.set_params(**{_ARGUMENTS[kind]: [part] if kind is Constraint else part})
    _check_fit(part, model if kind is Solver else model.set_params(max_simulations=_SIMULATIONS))


def one_from_each(backend: Backend, points: np.ndarray, n: int, seed: int) -> np.ndarray:
    """A data set from each point."""
    ones = np.ones(len(points), dtype=int)
    return backend.simulate(points, ones, n, seed, "own", Needs(data=True)).data


def _space_for(part: Any) -> Space:
    wanted = getattr(getattr(part, "of", None) or part, "space_type", Space)
    if isinstance(space := wanted._example() or BoundedSpace(0, 1), wanted):
        return space
    raise TypeError(f"Pass model_space=, a {wanted.__name__} on which to try {part!r}.")


def _require(holds: Any, part: Any, fault: str) -> None:
    if not holds:
        raise ValueError(f"{type(part).__name__}{fault}")


def _check_settings(part: Any) -> None:
    try:
        clone(part).get_params()
    except (AttributeError, RuntimeError, TypeError) as error:
        raise TypeError(
            f"{type(part).__name__} cannot be cloned. Its __init__ must name each argument, and "
            f"store it unchanged under that name. ({error})"
        ) from error


def _check_space(space: Space, backend: Backend, points: np.ndarray, n: int) -> None:
    ones = np.ones(len(points), dtype=int)
    methods: dict[str, Callable[[Any], np.ndarray]] = {
        "draw": partial(backend.draw, _POINTS),
        "typical": partial(backend.typical, _POINTS),
        "neighbours": partial(backend.neighbours, points, ones),
        "simulate": lambda rng: one_from_each(backend, points, n, rng.integers(2**32)),
    }
    for name, method in methods.items():
        try:
            first, again, other = map(method, map(np.random.default_rng, (1, 1, 2)))
        except Exception as error:
            error.add_note(f"It came from {type(space).__name__}.{name}; see help(Space.{name}).")
            raise
        fault = f".{name} gave different results for one seed. Draw from its argument rng alone."
        _require(np.array_equal(first, again), space, fault)
        fault = f".{name} gave the same results for two seeds. Draw from its argument rng."
        _require(not np.array_equal(first, other), space, fault)
    if points.ndim == 2 and overrides(space, Space, "neighbours"):
        short, long = (
            np.abs(backend.neighbours(points, step * ones, np.random.default_rng(1)) - points).sum()
            for step in (_SHORT_STEP, 1.0)
        )
        fault = ".neighbours moves as far for short steps as for long ones. Scale moves by steps."
        _require(short < long, space, fault)
        fault = (
            ".neighbours wanders far beyond what draw gives. Pull each step back into the space."
        )
        _require(isinstance(space, SampledSpace) or _stays_near(backend, points), space, fault)


def _stays_near(backend: Backend, points: np.ndarray) -> bool:
    rng = np.random.default_rng(0)
    drawn = backend.draw(_POINTS**2, rng)
    for _ in range(_WALK):
        points = backend.neighbours(points, np.ones(len(points)), rng)
    low, high = drawn.min(axis=0), drawn.max(axis=0)
    margin = high - low + _ROUNDING * np.abs(high)
    return bool(((low - margin <= points) & (points <= high + margin)).all())


def _check_estimand(estimand: Estimand, target: Target, points: np.ndarray, n: int) -> None:
    values = _check_rows(estimand, "value", lambda batch: target.value(batch, n), points)
    slack = _ROUNDING * np.abs(values).max()
    if (limits := estimand.limits(target.backend.space)) is not None:
        inside = (limits[0] - slack <= values) & (values <= limits[1] + slack)
        fault = (
            f".value ranges from {values.min():.4g} to {values.max():.4g}, outside its limits, "
            f"{limits}. Widen them, since estimates are cut to them."
        )
        _require(inside.all(), estimand, fault)
    if (order := estimand.increasing()) is not None:
        fault = ".value falls along the order that increasing gives. Correct it, or return None."
        _require((np.diff(values[:, order], axis=1) >= -slack).all(), estimand, fault)


def _check_rows(part: Any, name: str, function: Callable[[Any], Any], batch: Any) -> np.ndarray:
    """Return a function's values on a batch, once they agree with those on a part of it."""
    whole, some = np.asarray(function(batch)), np.asarray(function(batch[1:3]))
    fault = f".{name} must return one row for each row that it is given; got shape {whole.shape}."
    _require(whole.shape[:1] == (len(batch),), part, fault)
    fault = f".{name} lets the rows of a batch affect one another. Check the axis of any sum."
    _require(
        np.allclose(whole[1:3], some, rtol=1e-4, atol=_ROUNDING * np.abs(whole).max()), part, fault
    )
    return whole


def _check_fit(part: Any, model: GammaMinimaxRegressor) -> None:
    fresh = copy.deepcopy(model)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        first, second = model.fit(), fresh.fit()
    fault = " gave two different fits for one seed. Use only the generators that it is given."
    _require(first.bayes_risk_ == second.bayes_risk_, part, fault)
    if isinstance(part, Network) and isinstance(first._model, Model) and first.net_ is not None:
        shape, generator = first._model.shape, torch.Generator().manual_seed(0)
        with plain_torch(), torch.no_grad():
            batch = torch.randn(_POINTS, *shape, generator=generator, dtype=torch.float32)
            _check_rows(part, "build's module", first.net_.module_.eval(), batch)
