"""Whether a fit can go on from an earlier one."""

from __future__ import annotations

import inspect
from functools import partial
from typing import Any

import numpy as np
import torch
from sklearn.base import BaseEstimator

from .._fitted.answering import Fitted
from .._fitted.model import Model
from .._game.bands import Band
from .._game.problem import Problem
from .._spaces.names import columns_in
from .._spaces.sampled import SampledSpace
from .._spaces.samplers import is_distribution, sample

_DRAWS = 1000  # with one seed; enough to tell discrete distributions apart whose chances are close


def check_warm(warm: Fitted, problem: Problem, sizes: Band) -> Model:
    changed = ["sample_size"] * (warm.sizes != sizes) + [
        name
        for name in ("space", "estimand", "network", "baseline", "summaries")
        if not _same(getattr(warm.problem, name), getattr(problem, name))
    ]
    if changed:
        raise ValueError(
            f"warm_start=True goes on from the last fit, but the {' and '.join(changed)} changed "
            "since. Set warm_start=False to start afresh."
        )
    if not isinstance(warm, Model) or warm.net is None:
        raise ValueError("A mixture of regressors has no weights to go on from. Unset warm_start.")
    return warm


def _same(old: Any, new: Any) -> bool:
    """Whether two parts have the same settings. Functions are compared by their code."""
    sampled = isinstance(old, SampledSpace) and isinstance(new, SampledSpace)
    if sampled and _draws_differ(old.sampler, new.sampler):  # code does not show all that it uses
        return False
    if isinstance(old, BaseEstimator):
        if type(old) is not type(new):
            return False
        return all(map(_same, old.get_params(False).values(), new.get_params(False).values()))
    if isinstance(old, list | tuple) and isinstance(new, list | tuple):
        return len(old) == len(new) and all(map(_same, old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        return _same(list(old.items()), list(new.items()))
    if None not in (columns := list(map(columns_in, (old, new)))):
        return _same(*map(dict, filter(None, columns)))
    if isinstance(old, torch.nn.Module):
        return repr(old) == repr(new)
    if is_distribution(old):
        return type(old).__name__ == type(new).__name__ and not _draws_differ(old, new)
    if isinstance(old, partial) and isinstance(new, partial):
        return _same(*([f.func, f.args, list(f.keywords.items())] for f in (old, new)))
    if inspect.isfunction(old) and inspect.isfunction(new):
        return _code(old) == _code(new)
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


def _code(function: Any) -> list[Any]:
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    values = [*function.__code__.co_consts, *(function.__defaults__ or ()), *cells]
    plain = [repr(value) for value in values if _is_plain(value) and value != function.__doc__]
    return [function.__qualname__, function.__code__.co_code, function.__code__.co_names, plain]


def _is_plain(value: Any) -> bool:
    """Text counts too, since the keys of a dict of costs say which column is which."""
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, int | float | str)
