"""The frame of format 1, applied."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._summaries.observations import ListSummary, columns_of, conform
from . import statistics


class Format1Summary(ListSummary):
    version = 1

    def screen(self, sample: Any, total: int) -> np.ndarray:
        frame = self.arrays
        sample.data = conform(sample.data, tuple(frame["shape"]))
        marks, (low, high) = _marks(self.standard(sample.data), frame), frame["marks"]
        return ((marks < low) | (marks > high)).any(axis=1)

    def features(self, sample: Any) -> np.ndarray:
        frame = self.arrays
        data, floors = self.standard(sample.data), frame["floors"]
        shortest, longest = frame["sizes"]
        if longest == 1:
            parts = [data[..., 0]]
        else:
            parts = [statistics.marginal(data, floors), np.log(sample.sizes)]
            if len(floors) > 1:
                parts.append(statistics.joint(data, floors, frame["ridges"]))
            if not self.exchangeable:
                segments = min(shortest, max(128 // len(floors), 4))
                parts.append(statistics.serial(data, floors, segments))
        positive = frame["least"] > 0
        if positive.any():  # lifetimes and sizes often span orders of magnitude
            least = frame["least"][positive, None] / 10
            logs = np.log(np.maximum(columns_of(sample.data)[:, positive], least))
            parts += [logs.mean(axis=2), logs.std(axis=2), np.log(np.exp(logs).mean(axis=2))]
        return np.column_stack(parts)


def _marks(data: np.ndarray, frame: dict[str, np.ndarray]) -> np.ndarray:
    """Where each data set lies and how wide it is. Logs keep heavy tails from being outliers."""
    place = np.hstack([data.mean(axis=2), data.min(axis=2), data.max(axis=2)])
    width = np.log(data.std(axis=2) + frame["floors"]) * ~frame["tied"]
    return np.hstack([3 * np.arcsinh(place / 3), width])
