"""Simulations on disk. A seeded fit asks for the same ones again, and so resumes by itself."""

from __future__ import annotations

import inspect
import os
import sysconfig
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType
from typing import Any, TypeVar

import joblib
import numpy as np

from .._copies import reached_by
from .._utils import tally

T = TypeVar("T")

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_FIXED = (int, float, complex, str, bytes, np.generic, np.ndarray)


@dataclass(frozen=True)
class Store:
    """A folder for one simulator. A file appears whole or not at all, so workers can share it."""

    folder: Path

    def get(self, key: Any, make: Callable[[], T]) -> T:
        path = self.folder / f"{joblib.hash(key)}.joblib"
        with suppress(Exception):  # a file that is missing or damaged is made again
            return joblib.load(path)
        value, partly = make(), path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            joblib.dump(value, partly)
            partly.replace(path)
        except OSError as error:
            tally(f"unsaved: {error.strerror or error}")
            with suppress(OSError):
                partly.unlink()
        return value


def folder_of(memory: Any) -> Path | None:
    location = memory if isinstance(memory, str | os.PathLike) else getattr(memory, "location", 0)
    if memory is None or location is None:
        return None
    if not isinstance(location, str | os.PathLike):
        raise TypeError(f"memory must be the path of a folder, or a joblib.Memory; got {memory!r}.")
    return Path(location).expanduser().absolute() / "skgamma"


def ingredients(item: Any, seen: set[int]) -> Iterator[Any]:
    """The user's code behind an object, and the constants that it can reach.

    A global list, dict or object may be a mere counter, so its state is left to a trial run.
    """
    if isinstance(item, _FIXED):
        yield np.asarray(item) if isinstance(item, np.ndarray) else item
    elif id(item) not in seen:
        seen.add(id(item))
        if isinstance(item, CodeType):
            yield item.co_code, item.co_names
        for member in _members(item):
            yield from ingredients(member, seen)


def _members(item: Any) -> list[Any]:
    if isinstance(item, tuple):
        return list(item)
    if isinstance(item, CodeType):
        return list(item.co_consts)
    if isinstance(item, partial):
        return [item.func, *item.args, *item.keywords.values()]
    if isinstance(item, MethodType):
        return [item.__func__, item.__self__]
    function = getattr(item, "py_func", item)  # numba's
    if isinstance(function, FunctionType):
        return (
            [function.__code__, *reached_by(function)]
            if _is_the_users(function)
            else [function.__qualname__]
        )
    if inspect.isclass(item) or inspect.ismodule(item):
        return list(vars(item).values()) if _is_the_users(item) else []
    if _is_the_users(type(item)):
        return [*type(item).__mro__, *getattr(item, "__dict__", {}).values()]
    return []


def _is_the_users(item: Any) -> bool:
    module = inspect.getmodule(item)
    if module is None or module.__name__ == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return bool(file) and not (
        str(file).startswith(_INSTALLED) or module.__name__.startswith("skgamma")
    )
