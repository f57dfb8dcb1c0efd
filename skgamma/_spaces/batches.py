"""What the batches of points of the built-in spaces share."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike


class Batch:
    """Points that are stored as one array, with a row for each."""

    _array: np.ndarray

    @classmethod
    def _of(cls, array: np.ndarray) -> Self:
        batch = cls.__new__(cls)
        batch._array = array
        return batch

    def __len__(self) -> int:
        return len(self._array)

    def __getitem__(self, index: Any) -> Self:
        part = copy.copy(self)
        part._array = self._array[np.atleast_1d(np.arange(len(self))[index])]
        return part

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self)}>"


def check_shares(name: str, values: ArrayLike) -> np.ndarray:
    array = np.atleast_2d(np.asarray(values, dtype=float))
    valid = array.ndim == 2 and np.isfinite(array).all() and (array >= 0).all()
    if not valid or not (array.sum(axis=1) > 0).all():
        raise ValueError(f"{name} must be rows of finite numbers, none negative and not all 0.")
    return array


def stored(batch: Any) -> np.ndarray:
    """A batch as one array."""
    return batch._array
