"""Whether a fit can go on from an earlier one."""

from __future__ import annotations

from functools import partial
from types import FunctionType
from typing import Any

import numpy as np
import torch
from sklearn.base import BaseEstimator

from .._fitted.model import Model
from .._game.draws import Weighted
from .._game.fingerprint import fingerprint
from .._game.game import Game
from .._game.problem import Problem
from .._spaces.base import backend_of
from .._spaces.names import columns_in
from .._spaces.sampled import SampledSpace
from .._spaces.samplers import is_distribution, sample
from .settings import Start

_TRIAL = 2000  # data sets on which an earlier fit's statistics are tried
_MOVED, _RESCALED = 0.05, 1.6  # the most that the target's range may move, and its errors change
_DRAWS = 1000  # with one seed; enough to tell discrete distributions apart whose chances are close


def model_to_go_on_from(start: Start, problem: Problem) -> Model | None:
    """A neighbour's fit may be of another space. If it differs in more, it is of no use."""
    model, names = start.model, ["estimand", "network", "baseline", "summaries"]
    changed = [
        name
        for name in ["space"] * start.is_own + names
        if not _same(getattr(model.problem, name), getattr(problem, name))
    ]
    if isinstance(model, Model) and model.net is not None and not changed:
        return model
    if not start.is_own:
        return None
    if changed:
        raise ValueError(
            f"warm_start=True goes on from the last fit, but the {' and '.join(changed)} changed "
            "since. Set warm_start=False to start afresh."
        )
    raise ValueError("A mixture of regressors has no weights to go on from. Unset warm_start.")


def serves(model: Model, game: Game) -> bool:
    """Whether the model's statistics and units, which the game now uses, suit its data sets.

    They do not if those data look strange to it, or if the target or its errors changed in size.
    """
    old, new = model.sizes, game.sizes
    if model.outputs != game.outputs or old.varies != new.varies:
        return False
    if old != new and not game.encoder.summary.exchangeable:  # its statistics are tied to places
        return False
    span = np.nan_to_num(np.ptp(model.target_range.seen, axis=0).max(), posinf=0)
    if model.target_range.follows and not np.allclose(
        model.target_range.seen, game.target_range.seen, 0, _MOVED * span
    ):
        return False
    orders = [game.wide_order(g, g.band.centre, game.afford("floors", _TRIAL)) for g in game.gammas]
    summary, scores = game.encoder.summary, []
    for data, targets in game.draws.samples(orders):
        try:
            rows = game.encoder(data)
        except ValueError:  # the data have another shape
            return False
        strange = summary.breaches(data) or np.any(summary.screen(data, _TRIAL))
        if strange or rows.inputs.shape[1:] != model.shape:
            return False
        aims = targets - targets.mean(axis=1, keepdims=True) * game.loss.decides
        scores.append((aims - rows.offset) / rows.scale)
    return bool(1 / _RESCALED < np.sqrt(np.mean(np.vstack(scores) ** 2)) < _RESCALED)


def prior_within(model: Model, game: Game) -> list[Weighted]:
    """The model's priors, as far as their points can be brought into the game's space."""
    if _same(model.problem.space, game.problem.space):
        return model.played
    old, new = backend_of(model.problem.space).box, game.backend.box
    if old is None or new is None or old[0].shape != new[0].shape:
        return []
    stretch = (new[1] - new[0]) / np.where(old[1] > old[0], old[1] - old[0], 1)
    return [
        (
            game.backend.move(
                game.backend.typical(len(points), game.rng),
                new[0] + stretch * (points - old[0]),
                game.rng,
            ),
            weights,
        )
        for points, weights in model.played
    ]


def is_same_problem(model: Model, game: Game) -> bool:
    return model.sizes == game.sizes and _same(model.problem.space, game.problem.space)


def _same(old: Any, new: Any) -> bool:
    """Whether two parts have the same settings. Functions are compared by their fingerprints."""
    sampled = isinstance(old, SampledSpace) and isinstance(new, SampledSpace)
    if sampled and _draws_differ(old.sampler, new.sampler):  # code does not show all that it uses
        return False
    if isinstance(old, BaseEstimator):
        return type(old) is type(new) and _same(old.get_params(False), new.get_params(False))
    if isinstance(old, list | tuple) and isinstance(new, list | tuple):
        return len(old) == len(new) and all(map(_same, old, new))
    first, second = columns_in(old), columns_in(new)  # of dicts or frames
    if first is not None and second is not None:
        return _same(list(first.items()), list(second.items()))
    if isinstance(old, torch.nn.Module):
        return repr(old) == repr(new)
    if is_distribution(old):
        return type(old).__name__ == type(new).__name__ and not _draws_differ(old, new)
    if isinstance(old, partial | FunctionType):
        return old is new or fingerprint(old, {}) == fingerprint(new, {})
    if callable(old):
        return getattr(old, "__qualname__", type(old)) == getattr(new, "__qualname__", type(new))
    return np.array_equal(old, new)


def _draws_differ(old: Any, new: Any) -> bool:
    """Whether seeded draws prove two samplers different. One that ignores seeds proves nothing."""
    first, again, other = map(_seeded_draws, (old, old, new))
    return np.array_equal(first, again) and not np.array_equal(first, other)


def _seeded_draws(sampler: Any) -> np.ndarray:
    try:
        return sample(sampler, _DRAWS, np.random.default_rng(0))
    except Exception:  # an object that only looks like a sampler, or one whose fault `fit` reports
        return np.empty(0)
