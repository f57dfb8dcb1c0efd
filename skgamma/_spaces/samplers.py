"""A sampler in any of the forms that people have, drawn from in one way."""

from __future__ import annotations

import inspect
import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._utils import check_output
from .names import Names, stacked

_UNKNOWN = np.nan, np.nan
_SCANNED, _NEGLIGIBLE = 1000, 1e-12  # places where a density is looked at; the mass of no tail
_TRACED, _FAR = 101, 30.0  # values that are put through a transform, and how far out they lie


def _members(sampler: Any) -> list[Any]:
    """Those of a list or a dict."""
    if isinstance(sampler, Mapping):
        return list(sampler.values())
    return list(sampler) if isinstance(sampler, list | tuple) else []


def check_sampler(sampler: Any) -> None:
    members = _members(sampler)
    named = not isinstance(sampler, Mapping) or all(isinstance(name, str) for name in sampler)
    listed = members and all(is_distribution(one) or isinstance(one, Real) for one in members)
    if not ((listed and named) or is_distribution(sampler) or callable(sampler)):
        raise TypeError(
            "The space's sampler must be a function sampler(count, rng), a SciPy or torch "
            "distribution, or a list of distributions or a dict of them by name, one for each "
            f"parameter, with a number for one that is constant; got {sampler!r}."
        )


def sample(sampler: Any, count: int, rng: np.random.Generator) -> np.ndarray:
    """Parameters of shape (count, parameters)."""
    return named_sample(sampler, count, rng)[0]


def named_sample(
    sampler: Any, count: int, rng: np.random.Generator, names: Names = ()
) -> tuple[np.ndarray, Names]:
    """A function's columns come in the order of any `names` that it gave before."""
    if parts := [sample(member, count, rng) for member in _members(sampler)]:
        names = tuple(sampler) if isinstance(sampler, Mapping) else ()
        if wide := [name for name, part in zip(names, parts, strict=False) if part.shape[1] > 1]:
            raise ValueError(
                f"The sampler's {wide[0]!r} draws vectors. Give each parameter a name."
            )
        return np.hstack(parts), names
    if isinstance(sampler, Real):
        return check_output("The sampler", [[sampler]] * count, [(count, 1)]), ()
    drawn = _variates(sampler, count, rng) if is_distribution(sampler) else sampler(count, rng)
    if isinstance(drawn, Mapping) and not all(isinstance(v, Real) for v in drawn.values()):
        drawn = {k: np.full(count, v) if isinstance(v, Real) else v for k, v in drawn.items()}
    drawn, names = stacked("The sampler", drawn, [count], names)
    return check_output("The sampler", drawn, [(count, None)]), names


def supports(sampler: Any, width: int) -> np.ndarray:
    """The two ends of each of its `width` parameters."""
    members, found = _members(sampler), []
    for member in members or [sampler]:
        own = sample(member, 2, np.random.default_rng(0)).shape[1] if members else width
        ends = support(member) if members or is_distribution(member) else _UNKNOWN
        found.append([np.broadcast_to(np.ravel(end), own) for end in ends])
    return np.hstack(found).astype(float)


def support(distribution: Any) -> tuple[Any, Any]:
    """The ends of the values that it fills, or NaN if there are gaps or they are not known."""
    if isinstance(distribution, Real):
        return distribution, distribution
    family, ends = (
        getattr(distribution, "dist", distribution),
        getattr(distribution, "support", None),
    )
    if hasattr(family, "xk") or hasattr(family, "components") or ends is None:
        return _UNKNOWN
    if not callable(ends):
        return _torch_support(distribution)
    low, high = ends()
    if hasattr(family, "rvs") and hasattr(family, "logpdf") and _has_gaps(distribution, low, high):
        low, high = distribution.ppf(_NEGLIGIBLE), distribution.isf(_NEGLIGIBLE)  # a histogram's
        return _UNKNOWN if _has_gaps(distribution, low, high) else (low, high)
    shifted = hasattr(family, "pmf") and not hasattr(family, "pdf") and np.any(low % 1 > 0)
    return _UNKNOWN if shifted else (low, high)


def _has_gaps(distribution: Any, low: Any, high: Any) -> bool:
    """Whether the density is 0 somewhere between two finite ends."""
    with np.errstate(all="ignore"):
        between = np.linspace(low, high, _SCANNED)[1:-1]
        return bool((np.isfinite(between) & np.isneginf(distribution.logpdf(between))).any())


def _torch_support(distribution: Any) -> tuple[Any, Any]:
    """torch states what a family or a transform could give, which may be far more than it does."""
    import torch

    kinds, stated = torch.distributions, distribution.support
    if isinstance(distribution, kinds.Independent):
        return _torch_support(distribution.base_dist)
    unused = isinstance(distribution, kinds.Categorical) and not distribution.probs.all()
    if unused or distribution.event_shape or isinstance(distribution, kinds.MixtureSameFamily):
        return _UNKNOWN
    if getattr(type(distribution), "support", None) is not kinds.TransformedDistribution.support:
        return getattr(stated, "lower_bound", -np.inf), getattr(stated, "upper_bound", np.inf)
    base = distribution.base_dist
    if base.batch_shape.numel() > 1 or base.support.is_discrete:
        return _UNKNOWN
    if np.isnan(ends := np.array([np.ravel(end)[0] for end in _torch_support(base)], float)).any():
        return _UNKNOWN
    # A transform may turn back, so the ends are taken only if all between them stays between them.
    far = np.nan_to_num(ends[::-1], posinf=0, neginf=0) + _FAR * np.sign(ends)
    start, stop = np.where(np.isfinite(ends), ends, far)
    values = torch.tensor(np.linspace(start, stop, _TRACED))
    values[[0, -1]] = torch.tensor(ends)
    try:
        for transform in distribution.transforms:
            values = transform(values[:, None]).reshape(_TRACED)
    except (RuntimeError, ValueError):
        return -np.inf, np.inf
    first, last = values[[0, -1]].tolist()
    low, high = min(first, last), max(first, last)
    return (low, high) if ((low <= values) & (values <= high)).all() else (-np.inf, np.inf)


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
        drawn = _sampled(distribution, count, rng)
        return drawn.reshape(count, -1) if hasattr(drawn, "reshape") else drawn
    return distribution.resample(count, rng).T  # a kernel density estimate: one draw a column


def _sampled(distribution: Any, count: int, rng: np.random.Generator) -> Any:
    """Draws from a method ``sample``: SciPy's, scikit-learn's, or one written for sbi."""
    arguments = inspect.signature(distribution.sample).parameters
    if "random_state" in arguments:
        return distribution.sample(count, random_state=int(rng.integers(2**32)))
    open_ended = any(a.kind == a.VAR_KEYWORD for a in arguments.values())
    if "rng" in arguments or (open_ended and "sample_shape" not in arguments):
        return distribution.sample(count, rng=rng)
    import torch

    from .._host import seeded_globals

    counted = re.match(r"n$|n_|num|count", next(iter(arguments), ""))
    with seeded_globals(int(rng.integers(2**32))):
        return distribution.sample(count if counted else torch.Size([count]))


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
