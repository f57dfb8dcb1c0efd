"""Simulations on disk. A seeded fit asks for the same ones again, and so resumes by itself."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path
from typing import Any, TypeVar

import joblib
import numpy as np

from .._spaces.backend import Backend, Needs
from .._utils import tally, warn
from .._version import __version__
from .bands import Band
from .fingerprint import SOURCE, Mark, Marks, fingerprint

T = TypeVar("T")

_TRIAL_POINTS = 32  # at which a simulator is tried before stored data sets are trusted
_REPLAYED = 25  # one file in so many is simulated again, if a doubtful value has changed
_TYPED_DIGITS = 4  # a number with more, such as a time or a process id, was seldom typed
_LABEL, _TRIAL = "label", (-1, "the trial", 0)


@dataclass(frozen=True)
class Store:
    """A folder for one simulator. A file appears whole or not at all, so workers can share it."""

    folder: Path

    def get(self, key: Any, make: Callable[[], T]) -> T:
        path = self._path(key)
        with suppress(Exception):  # a file that is missing or damaged is made again
            return joblib.load(path)[1]
        value, partly = make(), path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            joblib.dump((key, value), partly)
            partly.replace(path)
        except OSError as error:
            tally(f"unsaved: {error.strerror or error}")
            with suppress(OSError):
                partly.unlink()
        return value

    def _path(self, key: Any) -> Path:
        return self.folder / f"{joblib.hash(key)}.joblib"

    def label(self) -> Marks | None:
        """The settings of its simulator."""
        with suppress(Exception):
            return joblib.load(self._path(_LABEL))[1]
        return None

    def replays(self, simulate: Callable[..., np.ndarray]) -> bool:
        """Whether some of its data sets come out the same again."""
        for path in sorted(set(self.folder.glob("*.joblib")) - {self._path(_LABEL)})[::_REPLAYED]:
            try:
                asked, (sample, _) = joblib.load(path)
            except Exception:
                continue
            if not np.array_equal(simulate(*asked), sample.data, equal_nan=True):
                return False
        return True


def folder_of(memory: Any) -> Path | None:
    """For a ``joblib.Memory``, it lies where ``clear`` reaches."""
    holder = getattr(memory, "store_backend", None) or memory
    location = memory if isinstance(memory, str | os.PathLike) else getattr(holder, "location", 0)
    if memory is None or location is None:
        return None
    if not isinstance(location, str | os.PathLike):
        raise TypeError(f"memory must be the path of a folder, or a joblib.Memory; got {memory!r}.")
    return Path(location).expanduser().absolute() / "skgamma"


def open_store(
    folder: Path, backend: Backend, sizes: Band, count: Callable[[int], None]
) -> Store | None:
    """The store of this simulator and no other. `count` is told of the data sets that this takes.

    A simulator is known by its fingerprint, and by what it makes of some fixed points and seeds.
    """
    if backend.compiled or backend.is_table or not backend.repeats:
        return None

    def simulate(points: np.ndarray, counts: np.ndarray, *rest: Any) -> np.ndarray:
        count(int(counts.sum()))
        return backend.simulate(points, counts, *rest).data

    def trial(points: np.ndarray, n: int) -> np.ndarray:
        return simulate(points, np.ones(len(points), int), n, 0, "own", Needs(data=True))

    points = backend.draw(_TRIAL_POINTS, np.random.default_rng(0))
    met: dict[int, Any] = {}
    before = fingerprint(backend.recipe(), met)
    data = [trial(points[::2], sizes.low), trial(points[1::2], sizes.high)]
    settings, doubtful = _parted(before, fingerprint(backend.recipe(), met))
    settings[_TRIAL] = Mark(joblib.hash(data), "")
    fit = joblib.hash([points, sizes.low, sizes.high, __version__])
    settings[-1, SOURCE, 0] = Mark(fit, "")
    store = Store(folder / joblib.hash(repr([sorted(settings.items()), sorted(doubtful.items())])))
    if not store.folder.exists():
        others = {
            other: label for other in map(Store, folder.glob("*")) if (label := other.label())
        }
        for other, label in others.items():
            if label == settings and other.replays(simulate):
                return other
        _explain(settings, others.values())
    store.get(_LABEL, lambda: settings)
    return store


def _parted(before: Marks, after: Marks) -> tuple[Marks, Marks]:
    """The settings, and what may be one. A number that the simulator changes is a counter.

    Anything else that it changes may hold a setting too, as may the rest of a counter's dict.
    """
    changed = {key for key in after if before.get(key) != after[key]}
    holders = {key[:2] for key in changed}
    kept = {key: mark for key, mark in after.items() if key not in changed or not mark.number}
    doubtful = {key: mark for key, mark in kept.items() if key[:2] in holders}
    return {key: mark for key, mark in kept.items() if key not in doubtful}, doubtful


def _explain(ours: Marks, others: Iterable[Marks]) -> None:
    """Say why stored simulations go unused, unless the simulator was plainly changed."""
    for theirs in others:
        both = theirs | ours
        differing = {key: both[key] for key in both if ours.get(key) != theirs.get(key)}
        names = {key[1] for key in differing}
        if list(differing) == [_TRIAL]:
            cause = (
                "it gives other data under the same seed, though its code and values are the same. "
                "If no file or package that it uses has changed, draw only from its argument rng"
            )
        elif differing and not any(starmap(_is_meant, differing.items())):
            cause = (
                f"it reads another value of {', '.join(sorted(names)[:5])}. If that changes with "
                "each run, as a temporary folder or a start time does, no fit can resume: make it "
                "inside the simulator, or hold it fixed"
            )
        else:
            continue
        warn(f"memory= holds data sets of this simulator that are not reused, since {cause}.")
        return


def _is_meant(key: tuple[int, str, int], mark: Mark) -> bool:
    """Whether a change there shows in the data, or is of a kind that nobody makes by accident."""
    digits = re.sub(r"e.*|\D", "", mark.number).strip("0")
    return key == _TRIAL or key[1] == SOURCE or (bool(mark.number) and len(digits) <= _TYPED_DIGITS)
