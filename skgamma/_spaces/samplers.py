"""A sampler in any of the forms that people have, drawn from in one way."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from .._utils import check_output


def check_sampler(sampler: Any) -> None:
    listed = isinstance(sampler, list | tuple)
    members = sampler if listed else [sampler]
    if not members or not all(
        is_distribution(member) or (callable(member) and not listed) for member in members
    ):
        raise TypeError(
            "The space's sampler must be a function sampler(count, rng), a SciPy or torch "
            f"distribution, or a list of distributions, one for each parameter; got {sampler!r}."
        )


def sample(sampler: Any, count: int, rng: np.random.Generator) -> np.ndarray:
    """Parameters of shape (count, parameters)."""
    if isinstance(sampler, list | tuple):
        return np.hstack([sample(member, count, rng) for member in sampler])
    drawn = _variates(sampler, count, rng) if is_distribution(sampler) else sampler(count, rng)
    return check_output("The sampler", drawn, [(count, None)])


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
