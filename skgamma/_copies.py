"""Repairs what copying and pickling do to SciPy's newer distributions, such as ``Normal``.

A copy is built by ``__new__`` with no arguments, which for ``Normal`` chooses the standard
subclass, and so ignores the settings that the copy still holds. The marker of a default tolerance
loses its identity too. Both can be told from the copy alone, so SciPy itself is left as it is.
"""

from __future__ import annotations

import inspect
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any, TypeVar

T = TypeVar("T")

_ENDS = (str, int, float, type, ModuleType)  # nothing that was copied lies behind these


def mend(copy: T) -> T:
    """Repair, in place, every distribution that the copy holds at any depth."""
    waiting: list[Any] = [copy]
    seen = {}
    while waiting:
        item = waiting.pop()
        if id(item) not in seen:
            seen[id(item)] = item
            if "_original_parameters" in _attributes(item):
                _mend_distribution(item)
            waiting += [member for member in _members(item) if not isinstance(member, _ENDS)]
    return copy


def _attributes(item: Any) -> dict[str, Any]:
    attributes = getattr(item, "__dict__", None)
    return attributes if isinstance(attributes, dict) else {}


def _members(item: Any) -> Iterable[Any]:
    if isinstance(item, list | tuple):
        return item
    if isinstance(item, dict):
        return item.values()
    if isinstance(item, partial):
        return item.func, item.args, item.keywords
    if isinstance(item, MethodType):
        return (item.__self__,)
    if isinstance(item, FunctionType):
        return _captured(item)
    return _attributes(item).values()


def _captured(function: FunctionType) -> list[Any]:
    """What cloudpickle copies with a function that cannot be imported, as for joblib's workers."""
    if function.__module__ != "__main__" and "<" not in function.__qualname__:
        return []
    return reached_by(function)


def reached_by(function: FunctionType) -> list[Any]:
    """A function's defaults, what it closes over, and the globals that its code names."""
    found: list[Any] = [function.__defaults__, *(function.__kwdefaults__ or {}).values()]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is empty
            found.append(cell.cell_contents)
    codes = [function.__code__]
    for code in codes:
        codes += filter(inspect.iscode, code.co_consts)
        found += map(function.__globals__.get, code.co_names)
    return found


def _mend_distribution(distribution: Any) -> None:
    own = type(distribution)
    families = [kind for kind in own.__mro__ if getattr(kind, "_parameterizations", None)]
    if families and distribution._original_parameters and not own._parameterizations:
        distribution.__class__ = families[0]
        distribution.reset_cache()  # it holds methods of the wrong class
    if type(getattr(distribution, "tol", None)) is object:
        from scipy import stats

        distribution.tol = stats.Normal().tol
