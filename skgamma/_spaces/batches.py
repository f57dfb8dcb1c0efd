"""What the batches of points of the built-in spaces share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def check_shares(name: str, values: ArrayLike) -> np.ndarray:
    array = np.atleast_2d(np.asarray(values, dtype=float))
    valid = array.ndim == 2 and np.isfinite(array).all() and (array >= 0).all()
    if not valid or not (array.sum(axis=1) > 0).all():
        raise ValueError(f"{name} must be rows of finite numbers, none negative and not all 0.")
    return array


def stored(batch: Any) -> np.ndarray:
    """A batch as one array."""
    return batch._array
