"""A user's data sets, each a list of observations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._summaries.observations import conform
from .._utils import unmask
from .backend import Needs, Reading, Sample


class ObservationReading(Reading):
    """Data sets grouped by their size."""

    def __init__(self, X: Any, image: bool = False) -> None:
        if sparse.issparse(X):
            raise TypeError("Sparse data suits counts only. Pass observations as a dense array.")
        listed = isinstance(X, list | tuple) or len(getattr(X, "shape", ())) == 1
        if listed and len(X) and all(np.ndim(row) for row in X):
            rows = [unmask(row) for row in X]
            self.sizes = np.array([len(row) for row in rows], dtype=float)
            members = [np.flatnonzero(self.sizes == n) for n in np.unique(self.sizes)]
            self.groups = [(at, _check([rows[row] for row in at], at, image)) for at in members]
        else:
            data = _check(X, None, image)
            self.sizes = np.full(len(data), float(data.shape[1]))
            self.groups = [(np.arange(len(data)), data)]

    def check_against(self, simulated: Sample) -> None:
        for _, data in self.groups:
            conform(Sample(self.sizes, data), simulated.data.shape[2:])

    def batches(self, needs: Needs) -> Iterator[tuple[np.ndarray, Sample]]:
        for rows, data in self.groups:
            step = int(np.clip(500_000 // data[0].size, 1, 4096))
            for start in range(0, len(rows), step):
                part = rows[start : start + step]
                yield part, Sample(self.sizes[part], data=data[start : start + step])


def _check(X: Any, rows: np.ndarray | None, image: bool) -> np.ndarray:
    data = check_array(unmask(X), dtype=np.float64, allow_nd=True, ensure_all_finite=False)
    if not 2 + image <= data.ndim <= 3 + image or not data.size:
        shapes = (
            "(rows, n, width) or (rows, n, width, channels)"
            if image
            else "(rows, n) or (rows, n, d)"
        )
        raise ValueError(f"X must have the shape {shapes}; got {data.shape}.")
    if not np.isfinite(data).all():
        row, place = np.argwhere(~np.isfinite(data))[0][:2]
        raise ValueError(
            f"X has NaN or infinity in row {row if rows is None else rows[row]}, observation "
            f"{place}. Mark a missing or censored value with an indicator column, as the space's "
            "coarsen function does, or give data sets of different sizes as a list of arrays."
        )
    return data
