"""Repairs what copying and pickling do to SciPy's newer distributions, such as ``Normal``.

A copy is built by ``__new__`` with no arguments, which for ``Normal`` chooses the standard
subclass, and so ignores the settings that the copy still holds. The marker of a default tolerance
loses its identity too. Both can be told from the copy alone, so SciPy itself is left as it is.
"""

from __future__ import annotations

import dis
import gc
import inspect
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType, FrameType, FunctionType, GeneratorType, ModuleType
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

# No copy lies behind these. A weak proxy, of which Numba keeps many, may be dead.
_ENDS = (str, int, float, ModuleType, FrameType, GeneratorType, *weakref.ProxyTypes)
_DRAWS = 4  # with one seed, by which a copy of a distribution is compared


def mend(copy: T, original: T | None = None) -> T:
    """Repair, in place, every distribution that the copy holds at any depth.

    The repair rests on SciPy's private state. Given the `original`, draws confirm it.
    """
    copies = list(_distributions(copy))
    for distribution in copies:
        with suppress(AttributeError):
            _mend_distribution(distribution)
    if original is not None and copies:
        # The original may be a copy itself, as in a grid search.
        known = {_draws(distribution) for distribution in _distributions(mend(original))}
        for wrong in (distribution for distribution in copies if _draws(distribution) not in known):
            raise TypeError(
                f"A copy of SciPy's {wrong!r} draws other numbers than the distribution that you "
                "gave, and a fit needs copies. Use one of the older kind, such as stats.norm."
            )
    return copy


def _draws(distribution: Any) -> bytes:
    return np.asarray(distribution.sample(_DRAWS, rng=np.random.default_rng(0))).tobytes()


def _distributions(root: Any) -> Iterator[Any]:
    waiting, seen = [root], {}
    while waiting:
        item = waiting.pop()
        if id(item) not in seen:
            seen[id(item)], kind = item, type(item)
            if hasattr(kind, "icdf") and any(k.__module__[:6] == "scipy." for k in kind.__mro__):
                yield item
            waiting += [one for one in _members(item) if not issubclass(type(one), _ENDS)]


def _members(item: Any) -> Iterable[Any]:
    if isinstance(item, type | FunctionType):
        # For joblib's workers, cloudpickle copies those that cannot be imported.
        if item.__module__ != "__main__" and "<" not in item.__qualname__:
            return []
        own = item.__bases__ if isinstance(item, type) else reached_by(item).values()
        return [*own, *vars(item).values()]
    if isinstance(item, np.ndarray):
        return item.flat if item.dtype == object else []
    return gc.get_referents(item)


def reached_by(function: FunctionType) -> dict[str, Any]:
    """A function's defaults, what it closes over, and the globals that its code reads."""
    code, scope = function.__code__, function.__globals__
    found = {name: scope[name] for name in _globals_of(code) if name in scope}
    places = code.co_varnames[: code.co_argcount][::-1]
    defaults = dict(zip(places, (function.__defaults__ or ())[::-1], strict=False))
    found |= {f"{k}=": v for k, v in (defaults | (function.__kwdefaults__ or {})).items()}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # it is empty
            found[name] = cell.cell_contents
    return found


@lru_cache
def _globals_of(code: CodeType) -> list[str]:
    steps = dis.get_instructions(code)
    names = [step.argval for step in steps if "GLOBAL" in step.opname or step.opname == "LOAD_NAME"]
    return names + [
        n for inner in filter(inspect.iscode, code.co_consts) for n in _globals_of(inner)
    ]


def _mend_distribution(distribution: Any) -> None:
    own = type(distribution)
    families = [kind for kind in own.__mro__ if getattr(kind, "_parameterizations", None)]
    if families and distribution._original_parameters and not own._parameterizations:
        distribution.__class__ = families[0]
        distribution.reset_cache()  # it holds methods of the wrong class
    if type(getattr(distribution, "tol", None)) is object:
        from scipy import stats

        distribution.tol = stats.Normal().tol
