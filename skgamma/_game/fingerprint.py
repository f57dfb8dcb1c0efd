"""How a user's function is known again: by its source, and by the values that it names.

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
from importlib.metadata import distributions, packages_distributions
from numbers import Number, Real
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import torch
from joblib.hashing import NumpyHasher

from .._copies import reached_by

_CODE = (FunctionType, type, ModuleType)
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random, torch.Generator)
SOURCE, TYPED_IN = "its source", "its code"


class Mark(NamedTuple):
    digest: str
    number: str  # how it is written, if it is a plain number


Marks = dict[tuple[int, str, int], Mark]


def fingerprint(root: Any) -> Marks:
    """A mark for each name in the user's functions and objects, and for each entry of a dict.

    Its key is the place of the object among those met, the name, and the entry's number from 1.
    """
    met: dict[int, Any] = {}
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
            super().save(self._stand_in(item))

    def _stand_in(self, item: Any) -> Any:
        holder = hasattr(item, "__dict__") and not isinstance(item, Sized | Number)
        if isinstance(item, _CODE) or (holder and _is_the_users(type(item))):
            self.met[id(item)] = item
            return getattr(item, "__name__", None)
        if isinstance(item, torch.Tensor):  # its pickle holds an address
            return item.to_dense().tolist()
        if isinstance(item, CodeType):
            return item.co_consts, item.co_names
        if isinstance(item, property) or hasattr(item, "__wrapped__"):  # numba's, or a cache's
            return self._stand_in(getattr(item, "fget", None) or item.__wrapped__)
        return None if isinstance(item, _GENERATORS) else item  # their state is no setting


def _named(item: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(item, FunctionType) and (_is_the_users(item) or "<" in item.__qualname__):
        # Its constants count too: lambdas may share a line, and a file may have been edited.
        yield SOURCE, (source := _source(item), item.__code__)
        if source is None:  # at Python's prompt; this mark is another in each process
            yield TYPED_IN, hash(item.__code__)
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
    module = item.__name__ if isinstance(item, ModuleType) else item.__module__
    return str(module).partition(".")[0] not in _libraries()


@cache
def _libraries() -> frozenset[str]:
    """What is installed, but for projects that are installed so that they can be edited."""
    edited = {d.name for d in distributions() if "editable" in str(d.read_text("direct_url.json"))}
    installed = (k for k, names in packages_distributions().items() if edited.isdisjoint(names))
    return frozenset({"skgamma", *sys.stdlib_module_names, *installed})
