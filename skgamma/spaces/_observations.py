"""What spaces share when a data set is a list of observations, each a number or a vector."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array

from .._utils import unmask, warn
from . import _statistics as statistics
from ._base import Frame, Needs, Reading, Sample, Space


class ObservationSpace(Space):
    """Data has the shape (rows, n) or (rows, n, d)."""

    def _numbers_per_row(self, n: int, needs: Needs) -> int:
        return 32 + 4 * n

    def _read(self, X: Any) -> ObservationReading:
        return ObservationReading(X)

    def _frame(self, pilot: list[Sample]) -> Frame:
        columns = [_columns(sample.data) for sample in pilot]
        values = np.hstack([data.swapaxes(0, 1).reshape(data.shape[1], -1) for data in columns])
        low, centre, high = np.quantile(values, [0.16, 0.5, 0.84], axis=1)
        spread = np.where(high > low, (high - low) / 2, values.std(axis=1))
        spread = np.where(spread > 0, spread, 1)
        within = np.vstack([data.std(axis=2) for data in columns]) / spread
        sizes = [data.shape[2] for data in columns]
        frame = {
            "shape": np.array(pilot[0].data.shape[2:], dtype=np.int64),
            "sizes": np.array([min(sizes), max(sizes)]),
            "centre": centre,
            "spread": spread,
            "floors": np.array([_floor(column) for column in within.T]),
            "least": values.min(axis=1),
            "ridges": np.random.default_rng(0).standard_normal((16, len(centre) + 1)),
            "tied": (within < 1e-12).any(axis=0),
        }
        frame["ridges"][:, :-1] /= np.sqrt(len(centre))
        marks = np.vstack([_marks(_standard(sample.data, frame), frame) for sample in pilot])
        frame["marks"] = _fences(marks)
        if self._exchangeable and any(
            statistics.depends_on_order(_standard(sample.data, frame)) for sample in pilot
        ):
            warn(
                "The simulator's output depends on the order of the observations, which the "
                "estimator will ignore. For a series, set exchangeable=False on the space."
            )
        return frame

    def _screen(self, sample: Sample, frame: Frame) -> np.ndarray:
        wanted = tuple(frame["shape"])
        _check_shape(sample.data, wanted)
        sample.data = sample.data.reshape(*sample.data.shape[:2], *wanted)
        marks, (low, high) = _marks(_standard(sample.data, frame), frame), frame["marks"]
        return ((marks < low) | (marks > high)).any(axis=1)

    def _features(self, sample: Sample, frame: Frame) -> np.ndarray:
        data, floors = _standard(sample.data, frame), frame["floors"]
        shortest, longest = frame["sizes"]
        if longest == 1:
            parts = [data[..., 0]]
        else:
            parts = [statistics.marginal(np.sort(data, axis=2), floors), np.log(sample.sizes)]
            if len(floors) > 1:
                parts.append(statistics.joint(data, floors, frame["ridges"]))
            if not self._exchangeable:
                segments = min(shortest, max(128 // len(floors), 4))
                parts.append(statistics.serial(data, floors, segments))
        positive = frame["least"] > 0
        if positive.any():  # lifetimes and sizes often span orders of magnitude
            least = frame["least"][positive, None] / 10
            logs = np.log(np.maximum(_columns(sample.data)[:, positive], least))
            parts += [logs.mean(axis=2), logs.std(axis=2), np.log(np.exp(logs).mean(axis=2))]
        return np.column_stack(parts)

    def _linear(self, sample: Sample) -> np.ndarray:
        data = _columns(sample.data)
        return data.mean(axis=2) if self._exchangeable else data.reshape(len(data), -1)

    def _raw(self, sample: Sample, frame: Frame) -> np.ndarray:
        data = _standard(sample.data, frame)
        if self._exchangeable:
            order = np.lexsort(data.swapaxes(0, 1)[::-1], axis=-1)
            data = np.take_along_axis(data, order[:, None], axis=2)
        rows, columns, n = data.shape
        shortest, longest = frame["sizes"]
        if shortest == longest:
            return data.swapaxes(1, 2).reshape(rows, n, *frame["shape"])
        padded = np.zeros((rows, longest, columns + 1))
        padded[:, :n, :-1], padded[:, :n, -1] = data.swapaxes(1, 2), 1
        return padded


def _columns(data: np.ndarray) -> np.ndarray:
    return np.atleast_3d(data).swapaxes(1, 2)


def _standard(data: np.ndarray, frame: Frame) -> np.ndarray:
    shifted = _columns(data) - frame["centre"][:, None]
    return np.ascontiguousarray(shifted / frame["spread"][:, None])


def _floor(within: np.ndarray) -> float:
    """A spread well below what data sets usually show."""
    varied = within[within > 1e-12]
    return 0.05 * float(np.quantile(varied, 0.05)) if len(varied) else 1.0


def _marks(data: np.ndarray, frame: Frame) -> np.ndarray:
    """Where each data set lies and how wide it is. Logs keep heavy tails from being outliers."""
    place = np.hstack([data.mean(axis=2), data.min(axis=2), data.max(axis=2)])
    width = np.log(data.std(axis=2) + frame["floors"]) * ~frame["tied"]
    return np.hstack([3 * np.arcsinh(place / 3), width])


def _fences(marks: np.ndarray) -> np.ndarray:
    """Where marks stop being ordinary. A small pilot has seen less, so its margin is wider."""
    low, high = marks.min(axis=0), marks.max(axis=0)
    doubt = max(4000 / len(marks), 1) ** 0.3
    above = 0.4 * doubt * (high - low) + 1e-6
    below, widths = above.copy(), slice(-len(low) // 4, None)
    below[widths] = 1.5 * doubt  # a heavy tail makes wide data sets usual, but not narrow ones
    return np.array([low - below, high + above])


def _check_shape(data: np.ndarray, wanted: tuple[int, ...]) -> None:
    if (got := int(np.prod(data.shape[2:]))) != np.prod(wanted):
        shape = f"(rows, n, {wanted[0]})" if wanted else "(rows, n)"
        raise ValueError(
            f"Each observation in X has {got} value(s), but the model space's have "
            f"{int(np.prod(wanted))}. Give X the shape {shape}, one data set a row."
        )


class ObservationReading(Reading):
    """Data sets grouped by their size."""

    def __init__(self, X: Any) -> None:
        if sparse.issparse(X):
            raise TypeError("Sparse data suits counts only. Pass observations as a dense array.")
        listed = isinstance(X, list | tuple) or len(getattr(X, "shape", ())) == 1
        if listed and len(X) and all(np.ndim(row) for row in X):
            rows = [unmask(row) for row in X]
            self.sizes = np.array([len(row) for row in rows], dtype=float)
            members = [np.flatnonzero(self.sizes == n) for n in np.unique(self.sizes)]
            self.groups = [(at, _check([rows[row] for row in at], at)) for at in members]
        else:
            data = _check(X, None)
            self.sizes = np.full(len(data), float(data.shape[1]))
            self.groups = [(np.arange(len(data)), data)]

    def check_against(self, simulated: Sample) -> None:
        for _, data in self.groups:
            _check_shape(data, simulated.data.shape[2:])

    def batches(self, needs: Needs) -> Iterator[tuple[np.ndarray, Sample]]:
        for rows, data in self.groups:
            step = int(np.clip(500_000 // data[0].size, 1, 4096))
            for start in range(0, len(rows), step):
                part = rows[start : start + step]
                yield part, Sample(self.sizes[part], data=data[start : start + step])


def _check(X: Any, rows: np.ndarray | None) -> np.ndarray:
    data = check_array(unmask(X), dtype=np.float64, allow_nd=True, ensure_all_finite=False)
    if data.ndim > 3 or not data.size:
        raise ValueError(f"X must have the shape (rows, n) or (rows, n, d); got {data.shape}.")
    if not np.isfinite(data).all():
        row, place = np.argwhere(~np.isfinite(data))[0][:2]
        raise ValueError(
            f"X has NaN or infinity in row {row if rows is None else rows[row]}, observation "
            f"{place}. Mark a missing or censored value with an indicator column, as the space's "
            "coarsen function does, or give data sets of different sizes as a list of arrays."
        )
    return data
