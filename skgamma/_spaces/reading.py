"""A user's data sets, each a list of observations."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._summaries.observations import conform
from .._utils import in_parts, unmask
from .backend import Needs, Reading, Sample
from .names import Names, check_no_times


class ObservationReading(Reading):
    """Data sets grouped by their size."""

    def __init__(self, X: Any, image: bool, allow_nan: bool, columns: Names) -> None:
        self.columns, self.is_frame = columns, hasattr(X, "columns")
        if sparse.issparse(X):
            raise TypeError("Sparse data suits counts only. Pass observations as a dense array.")
        check_no_times("X", X)
        X = [[X]] if isinstance(X, Real) else X
        listed = isinstance(X, list | tuple) or len(getattr(X, "shape", ())) == 1
        if listed and len(X) and all(np.ndim(row) for row in X):
            rows = [unmask(row) for row in X]
            self.sizes = np.array([len(row) for row in rows], dtype=float)
            members = [np.flatnonzero(self.sizes == n) for n in np.unique(self.sizes)]
            self.groups = [
                (at, _check([rows[row] for row in at], at, image, allow_nan)) for at in members
            ]
        else:
            data = _check(X, None, image, allow_nan)
            self.sizes = np.full(len(data), float(data.shape[1]))
            self.groups = [(np.arange(len(data)), data)]

    def check_against(self, simulated: Sample) -> None:
        for _, data in self.groups:
            conform(data, simulated.data.shape[2:])

    def as_single_observations(self, width: int) -> None:
        """Take rows of `width` numbers as one observation each, as users of sbi pass them."""
        (rows, data), *others = self.groups
        if not others and data.shape[1:] == (width,):
            self.groups, self.sizes = [(rows, data[:, None])], np.ones(len(rows))

    def batches(self, needs: Needs) -> Iterator[tuple[np.ndarray, Sample]]:
        for rows, data in self.groups:
            step = int(np.clip(500_000 // data[0].size, 1, 4096))
            for part, some in zip(in_parts(rows, step), in_parts(data, step), strict=True):
                yield part, Sample(self.sizes[part], some, columns=self.columns)


def _check(X: Any, rows: np.ndarray | None, image: bool, allow_nan: bool) -> np.ndarray:
    data = check_array(unmask(X), dtype=np.float64, allow_nd=True, ensure_all_finite=False)
    if not 2 + image <= data.ndim <= 3 + image or not data.size:
        shapes = (
            "(rows, n, width) or (rows, n, width, channels)"
            if image
            else "(rows, n) or (rows, n, d)"
        )
        raise ValueError(f"X must have the shape {shapes}; got {data.shape}.")
    if (wrong := np.isinf(data) if allow_nan else ~np.isfinite(data)).any():
        row, place = np.argwhere(wrong)[0][:2]
        raise ValueError(
            f"X has NaN or infinity in row {row if rows is None else rows[row]}, observation "
            f"{place}. For missing values, set allow_nan=True on the space and simulate them. "
            "Mark a censored one in an indicator column, and give data sets of different sizes "
            "as a list of arrays."
        )
    return data
