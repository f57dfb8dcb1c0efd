"""Small helpers that every layer uses."""

from __future__ import annotations

import importlib
import inspect
import math
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from numbers import Integral, Real
from typing import Any

import numba
import numpy as np
from numba.core import event

from ._text import describe

# The most that one array of simulated data or of grid points may hold.
MAX_BYTES = 2**31


def jit(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile a kernel that releases the GIL, and cache it where a folder can be written."""
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        kernel = numba.njit(function, cache=True, **options)
    except RuntimeError:
        return numba.njit(function, **options)
    if cache := getattr(kernel, "_cache", None):
        cache.save_overload = partial(_save_if_possible, cache, cache.save_overload)
    return kernel


def _save_if_possible(cache: Any, save: Callable[..., None], *compiled: Any) -> None:
    """A kernel that has been compiled can run, though the disk is too full to keep it."""
    try:
        save(*compiled)
    except OSError:
        with suppress(OSError):
            cache.flush()  # the index is written first, and might now point to an older kernel


def jit_fast(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `jit`, with sums taken in any order, so that they use vector instructions."""
    return jit(function, fastmath={"reassoc", "contract"})


def is_interactive() -> bool:
    """Whether a person is likely to be watching: in a terminal, or in a notebook."""
    return "ipykernel" in sys.modules or bool(getattr(sys.stderr, "isatty", bool)())


class _CompileNotice(event.Listener):
    given = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("skgamma")
        if ours and is_interactive() and not _CompileNotice.given:
            _CompileNotice.given = True
            print("skgamma: compiling kernels, which are then cached", file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        pass


def announce_compiling() -> Any:
    """Tell someone who is waiting, once, that kernels are being compiled."""
    return event.install_listener("numba:compile", _CompileNotice())


_REPEATED: ContextVar[bool] = ContextVar("repeated", default=False)


@contextmanager
def _set_to(variable: ContextVar[Any], value: Any) -> Iterator[Any]:
    token = variable.set(value)
    try:
        yield value
    finally:
        variable.reset(token)


def repeated() -> AbstractContextManager[bool]:
    """Mark work that a fit or an audit does on batch after batch, so that compiling pays."""
    return _set_to(_REPEATED, True)


def is_repeated() -> bool:
    return _REPEATED.get()


class GuessWarning(UserWarning):
    """A guess that a user's data was misread. It never applies to simulated data."""


_MUTED: ContextVar[type[Warning] | None] = ContextVar("muted", default=None)


def muted(category: type[Warning]) -> AbstractContextManager[Any]:
    """Drop our warnings of one kind. Unlike a filter, this leaves other threads alone."""
    return _set_to(_MUTED, category)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first caller outside the package."""
    if issubclass(category, _MUTED.get() or ()):
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("skgamma"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


_TALLY: ContextVar[Counter[str] | None] = ContextVar("tally", default=None)


def tallied() -> AbstractContextManager[Counter[str]]:
    """Count the events of some work, so that a worker can send them back with its result."""
    return _set_to(_TALLY, Counter())


def tally(event: str, count: int = 1) -> None:
    if (events := _TALLY.get()) is not None:
        events[event] += count


def publish(names: dict[str, Any]) -> None:
    """Make a module the home of all that it exports, so that pickles never name a private one."""
    for name in names["__all__"]:
        if name in names and not inspect.ismodule(names[name]):
            names[name].__module__ = names["__name__"]


def name_of(function: Any) -> str:
    return str(getattr(function, "__name__", function))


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


def check_level(name: str, value: Any) -> float:
    """Return a probability that is neither 0 nor 1."""
    return check_number(name, value, 0, 1, strict=True)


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


def check_kind(value: Any, kind: Any, wanted: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{wanted}; got {value!r}.")


def check_memory(what: str, n_bytes: float, remedy: str) -> None:
    if n_bytes > MAX_BYTES:
        raise ValueError(
            f"{what} would take {n_bytes / 2**30:,.1f} GiB of memory, and the limit is "
            f"{MAX_BYTES / 2**30:g} GiB. {remedy}"
        )


def check_estimator(name: str, estimator: Any) -> Any:
    """Return a user's estimator, which is a function of X or has a `predict`."""
    if isinstance(estimator, type) or not callable(getattr(estimator, "predict", estimator)):
        raise TypeError(f"{name} must be a function of X or a fitted estimator; got {estimator!r}.")
    return estimator


def check_output(
    source: str,
    value: Any,
    shapes: Sequence[tuple[int | None, ...]],
    points: Any = None,
    finite: bool = True,
) -> np.ndarray:
    """Return what a user's function gave, as finite floats. None in a shape is any length.

    `points` are what the function was given, so that an error can say where it went wrong.
    """
    array = _as_floats(source, value, shapes)
    if not array.size or not any(
        len(shape) == array.ndim
        and all(want in (None, got) for want, got in zip(shape, array.shape, strict=True))
        for shape in shapes
    ):
        raise ValueError(
            f"{source} returned shape {array.shape}, but must return {_either(shapes)}: it is "
            "given a batch, and answers with one row for each member."
        )
    if finite and not np.isfinite(array).all():
        place = tuple(np.argwhere(~np.isfinite(array))[0])
        what = "a masked value" if is_masked(value) else f"NaN or infinity ({array[place]})"
        where = advice = ""
        if isinstance(points, np.ndarray | dict):
            names = list(points) if isinstance(points, dict) else []
            where = f" at the parameters {describe(names, np.asarray(points)[place[0]])}"
        if "simulat" in source or source == "coarsen":
            advice = (
                " For a missing value, set allow_nan=True; for a simulation that failed, "
                'on_error="redraw". Mark a censored value in an indicator column.'
            )
        raise ValueError(
            f"{source} returned {what}{where}. Make it finite over the whole model space, or "
            f"narrow the space.{advice}"
        )
    return array


def _as_floats(source: str, value: Any, shapes: Sequence[tuple[int | None, ...]]) -> np.ndarray:
    try:
        array = np.asarray(_plain(value))
        if array.dtype.kind in "biufO" and value is not None:
            return array.astype(float, copy=False)
        what = "None" if value is None else f"values of type {array.dtype}"
    except (TypeError, ValueError):
        what = f"a {type(value).__name__} that is no regular array of numbers"
    raise ValueError(
        f"{source} returned {what}, but must return an array of real numbers of shape "
        f"{_either(shapes)}. Put several quantities side by side on a last axis, as "
        "numpy.stack(parts, axis=-1) does."
    )


def _plain(value: Any) -> Any:
    """Without the wrappers that NumPy would drop silently, or cannot see through."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.detach().cpu().numpy() if hasattr(value, "detach") else unmask(value)


def is_masked(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(is_masked, value))
    return bool(np.ma.is_masked(value))


def _either(shapes: Sequence[tuple[int | None, ...]]) -> str:
    return " or ".join(str(shape).replace("None", "k") for shape in shapes)


def unmask(values: Any) -> Any:
    """A masked array with NaN in its hidden cells, which NumPy would otherwise read as data."""
    return np.ma.filled(values.astype(float), np.nan) if np.ma.is_masked(values) else values


def extremes(values: np.ndarray) -> np.ndarray:
    """Each column's least value, and its most."""
    return np.array([values.min(axis=0), values.max(axis=0)])


def in_parts(array: np.ndarray, step: int) -> list[np.ndarray]:
    """Views of `step` rows each; the last may have fewer."""
    return np.split(array, range(step, len(array), step))


def join_points(*batches: np.ndarray) -> np.ndarray:
    """Stack batches of stored points. A shorter last axis is padded with empty blocks or atoms."""
    width = max(batch.shape[-1] for batch in batches)
    joined = np.zeros((sum(map(len, batches)), *batches[0].shape[1:-1], width))
    start = 0
    for batch in batches:
        joined[start : start + len(batch), ..., : batch.shape[-1]] = batch
        start += len(batch)
    return joined


def bisect(
    reached: Callable[[np.ndarray], Any], low: np.ndarray, high: np.ndarray, steps: int
) -> np.ndarray:
    """Just below where each of many conditions starts to hold; or an end, if that is beyond it.

    SciPy's root finders take any root of a curve that levels off, and fail beyond the ends.
    """
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = np.where(reached(middle), (low, middle), (middle, high))
    return low


def allot(expected: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Round to whole numbers with these means, by systematic sampling."""
    running = np.cumsum(expected)
    running[-1] = np.round(running[-1], 6)
    edges = np.floor(np.minimum(running, running[-1]) + rng.random())
    return np.diff(edges, prepend=0).astype(np.int64)


def need(package: str, extra: str = "io") -> Any:
    """Import a package that only an extra installs."""
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(
            f"This needs {package}. Install skgamma's {extra!r} extra: pip install "
            f'"skgamma[{extra}]"'
        ) from error
