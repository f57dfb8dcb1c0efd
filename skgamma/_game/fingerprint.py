"""How a user's function is known again: by its source and code, and the values that it names.

Trial data sets alone would miss a changed constant that seldom matters. joblib hashes the values.
A library is known by its source files alone, wherever it is installed.
"""

from __future__ import annotations

import inspect
import random
import sys
from collections.abc import Iterator, Sized
from contextlib import suppress
from functools import cache
from importlib.metadata import distribution, distributions, packages_distributions
from numbers import Number, Real
from os.path import realpath
from sysconfig import get_path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import torch
from joblib.hashing import NumpyHasher

from .._copies import reached_by

_CODE = (FunctionType, type, ModuleType)
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random, torch.Generator)
SOURCE = "its source"


class Mark(NamedTuple):
    digest: str
    number: str  # how it is written, if it is a plain number


Marks = dict[tuple[int, str, int], Mark]


def fingerprint(root: Any, met: dict[int, Any]) -> Marks:
    """A mark for each name in the user's functions and objects, and for each entry of a dict.

    Its key is the place of the object among those `met`, the name, and the entry's number from 1.
    Fingerprints that share `met` give an object the same place.
    """
    found, done = {(-1, "its settings", 0): _mark(root, met)}, 0
    while done < len(met):
        for name, value in _named(list(met.values())[done]):
            parts = [list(value), *value.values()] if type(value) is dict else [value]
            found |= {(done, name, at): _mark(part, met) for at, part in enumerate(parts)}
        done += 1
    return found


def _mark(value: Any, met: dict[int, Any]) -> Mark:
    return Mark(_Hasher(met).hash(value), str(value) if isinstance(value, Real) else "")


class _Hasher(NumpyHasher):
    """Functions, classes, modules and the user's objects are not hashed, but added to `met`."""

    def __init__(self, met: dict[int, Any]) -> None:
        super().__init__()
        self.met = met

    def save(self, item: Any) -> None:
        with suppress(Exception):  # a lock or an open file has no value
            if type(item) is dict:  # joblib sorts it, though a simulator may go by its order
                super().save(list(item))
            super().save(self._stand_in(item))

    def _stand_in(self, item: Any) -> Any:
        holder = hasattr(item, "__dict__") and not isinstance(item, Sized | Number)
        holder = holder and not getattr(item, "__slots__", ())
        if isinstance(item, _CODE) or (holder and _is_the_users(type(item))):
            self.met[id(item)] = item
            return getattr(item, "__name__", None)
        if isinstance(item, torch.Tensor):  # its pickle holds an address
            return item.to_dense().tolist()
        if np.ma.isMA(item):  # joblib would leave its mask out
            return item.tolist()
        if isinstance(item, CodeType):
            return item.co_code, item.co_consts, item.co_names
        if isinstance(item, property) or hasattr(item, "__wrapped__"):  # numba's, or a cache's
            return self._stand_in(getattr(item, "fget", None) or item.__wrapped__)
        return None if isinstance(item, _GENERATORS) else item  # their state is no setting


def _named(item: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(item, FunctionType) and (_is_the_users(item) or "<" in item.__qualname__):
        # Source alone would serve stale data: it is that of a whole line for a lambda, missing at
        # a prompt, and ahead of the running code once a file is edited.
        yield SOURCE, (item.__name__ == "<lambda>" or _source(item), item.__code__)
        yield from reached_by(item).items()
    elif isinstance(item, _CODE) and not _is_the_users(item):
        yield SOURCE, _source(inspect.getmodule(item))
    else:
        yield "its class", getattr(item, "__bases__", type(item))
        yield from ((k, v) for k, v in vars(item).items() if k[:2] != "__" or callable(v))


def _source(item: Any) -> str | None:
    with suppress(Exception):  # it is compiled, or was typed at a prompt, or its file has changed
        return inspect.getsource(item)
    return None


def _is_the_users(item: Any) -> bool:
    """A user's module may share its name with a library, but not its folder."""
    module = str(item.__name__ if isinstance(item, ModuleType) else item.__module__)
    home = _libraries().get(module.partition(".")[0])
    file = getattr(sys.modules.get(module), "__file__", None)
    return home is None or bool(file and home not in file and home not in realpath(file))


@cache
def _libraries() -> dict[str, str]:
    """The folder of each that is installed, unless it is installed so that it can be edited."""
    edited = {d.name for d in distributions() if "editable" in str(d.read_text("direct_url.json"))}
    found = {
        package: str(distribution(names[0]).locate_file(""))
        for package, names in packages_distributions().items()
        if edited.isdisjoint(names)
    }
    return found | dict.fromkeys(sys.stdlib_module_names, get_path("stdlib")) | {"skgamma": ""}
