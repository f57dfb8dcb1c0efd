"""Small helpers that every layer uses."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any

import numba
import numpy as np

# The most that one array of simulated data or of grid points may hold.
MAX_BYTES = 2**31


def jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a kernel that releases the GIL, and cache it where a folder can be written."""
    try:
        return numba.njit(function, nogil=True, error_model="numpy", cache=True)
    except RuntimeError:
        return numba.njit(function, nogil=True, error_model="numpy")


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first caller outside the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("skgamma"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def publish(module: str, *objects: Any) -> None:
    """Name a public module as the objects' home, so that pickles never name a private one."""
    for item in objects:
        item.__module__ = module


def check_number(
    name: str, value: Any, low: float = -math.inf, high: float = math.inf, *, strict: bool = False
) -> float:
    """Return a finite number from `low` to `high`, which `strict` excludes."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (low < number < high if strict else low <= number <= high):
            return number
    ends = f"({low:g}, {high:g})" if strict else f"[{low:g}, {high:g}]"
    raise ValueError(f"{name} must be a finite number in {ends}; got {value!r}.")


def check_whole(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """Return a whole number from `low` to `high`. Floats such as 1e9 count."""
    whole = isinstance(value, Integral) or (isinstance(value, Real) and float(value).is_integer())
    if whole and not isinstance(value, bool) and low <= int(value) <= high:
        return int(value)
    ends = f"of at least {low:,}" if high == math.inf else f"from {low:,} to {int(high):,}"
    raise ValueError(f"{name} must be a whole number {ends}; got {value!r}.")


def check_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    if not any(value == choice for choice in choices):
        raise ValueError(f"{name} must be one of {list(choices)}; got {value!r}.")


def check_memory(what: str, n_bytes: float, remedy: str) -> None:
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"{what} would take {n_bytes / 2**30:,.1f} GiB of memory, and the limit is "
            f"{MAX_BYTES / 2**30:g} GiB. {remedy}"
        )


def check_output(source: str, value: Any, shapes: Sequence[tuple[int | None, ...]]) -> np.ndarray:
    """Return what a user's function gave, as finite floats. None in a shape is any length."""
    wanted = " or ".join(str(shape).replace("None", "k") for shape in shapes)
    try:
        array = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{source} must return an array of numbers of shape {wanted}.") from error
    if not array.size or not any(
        len(shape) == array.ndim
        and all(want in (None, got) for want, got in zip(shape, array.shape, strict=True))
        for shape in shapes
    ):
        raise ValueError(
            f"{source} returned shape {array.shape}, but must return {wanted}: it is given a "
            "batch, and answers with one row for each member."
        )
    if not np.isfinite(array).all():
        raise ValueError(
            f"{source} returned NaN or infinity. Make it finite over the whole model space; mark "
            "a missing or censored value with an indicator column."
        )
    return array


def unmask(values: Any) -> Any:
    """A masked array with NaN in its hidden cells, which NumPy would otherwise read as data."""
    return values.astype(float).filled(np.nan) if np.ma.is_masked(values) else values


def join_points(*batches: np.ndarray) -> np.ndarray:
    """Stack batches of stored points. A shorter last axis is padded with empty blocks or atoms."""
    width = max(batch.shape[-1] for batch in batches)
    joined = np.zeros((sum(map(len, batches)), *batches[0].shape[1:-1], width))
    start = 0
    for batch in batches:
        joined[start : start + len(batch), ..., : batch.shape[-1]] = batch
        start += len(batch)
    return joined


def allot(expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Round to whole numbers with these means, by systematic sampling."""
    running = np.cumsum(expected)
    running[-1] = np.round(running[-1], 6)
    edges = np.floor(np.minimum(running, running[-1]) + rng.random())
    return np.diff(edges, prepend=0).astype(np.int64)
