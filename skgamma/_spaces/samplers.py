"""A sampler in any of the forms that people have, drawn from in one way."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._utils import check_output
from .names import Names, stacked


def check_sampler(sampler: Any) -> None:
    listed = isinstance(sampler, list | tuple | Mapping)
    members = (
        list(sampler.values()) if isinstance(sampler, Mapping) else sampler if listed else [sampler]
    )
    named = not isinstance(sampler, Mapping) or all(isinstance(name, str) for name in sampler)
    if not (members and named) or not all(
        is_distribution(member) or (callable(member) and not listed) for member in members
    ):
        raise TypeError(
            "The space's sampler must be a function sampler(count, rng), a SciPy or torch "
            "distribution, or a list of distributions or a dict of them by name, one for each "
            f"parameter; got {sampler!r}."
        )


def sample(sampler: Any, count: int, rng: np.random.Generator) -> np.ndarray:
    """Parameters of shape (count, parameters)."""
    return named_sample(sampler, count, rng)[0]


def named_sample(sampler: Any, count: int, rng: np.random.Generator) -> tuple[np.ndarray, Names]:
    if isinstance(sampler, list | tuple):
        return np.hstack([sample(member, count, rng) for member in sampler]), ()
    if isinstance(sampler, Mapping):
        parts = {name: sample(member, count, rng) for name, member in sampler.items()}
        for name in (name for name in parts if parts[name].shape[1] > 1):
            raise ValueError(f"The sampler's {name!r} draws vectors. Give each parameter a name.")
        return np.hstack(list(parts.values())), tuple(parts)
    drawn = _variates(sampler, count, rng) if is_distribution(sampler) else sampler(count, rng)
    drawn, names = stacked("The sampler", drawn, [count])
    return check_output("The sampler", drawn, [(count, None)]), names


def support(distribution: Any) -> tuple[float, float]:
    """The ends of the values that it fills, or NaN if there are gaps or they are not known."""
    family, ends = (
        getattr(distribution, "dist", distribution),
        getattr(distribution, "support", None),
    )
    if hasattr(family, "xk") or hasattr(family, "components") or ends is None:
        return np.nan, np.nan
    if callable(ends):
        low, high = ends()
    else:  # one of torch's constraints
        low, high = getattr(ends, "lower_bound", -np.inf), getattr(ends, "upper_bound", np.inf)
    return float(np.ravel(low)[0]), float(np.ravel(high)[0])


def is_distribution(sampler: Any) -> bool:
    if isinstance(sampler, type) or hasattr(sampler, "__array__"):  # a frame has a `sample` too
        return False
    return any(hasattr(sampler, method) for method in ("rvs", "sample", "resample"))


def _variates(distribution: Any, count: int, rng: np.random.Generator) -> Any:
    if hasattr(distribution, "batch_shape"):
        from .._host import seeded_torch

        with seeded_torch(int(rng.integers(2**63))):
            return distribution.sample((count,)).reshape(count, -1)
    if hasattr(distribution, "rvs"):
        return np.reshape(_rvs(distribution, count, rng), (count, -1))
    if hasattr(distribution, "sample"):
        return np.reshape(distribution.sample(count, rng=rng), (count, -1))
    return distribution.resample(count, rng).T  # a kernel density estimate: one draw a column


def _rvs(distribution: Any, count: int, rng: np.random.Generator) -> Any:
    """Draws along the first axis, from SciPy's older kind of distribution."""
    arguments = inspect.signature(distribution.rvs).parameters
    if "size" not in arguments and all(a.kind != a.VAR_KEYWORD for a in arguments.values()):
        return [distribution.rvs(random_state=rng) for _ in range(count)]  # random_correlation
    # A distribution of one number may have been given a vector of settings.
    each = np.shape(distribution.ppf(0.5)) if hasattr(distribution, "ppf") else ()
    drawn = distribution.rvs(size=(count, *each) if each else count, random_state=rng)
    if isinstance(drawn, tuple):  # one array for each variable, as from normal_inverse_gamma
        return np.hstack([np.reshape(variable, (count, -1)) for variable in drawn])
    return drawn
