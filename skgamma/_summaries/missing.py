"""Data with missing values, summarised as complete data with indicators."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from . import traits
from .observations import Block, ObservationSummary


class MissingSummary(ObservationSummary):
    """A missing value becomes the mean of the rest of its column, which so keeps that mean.

    Each column that the simulator ever leaves missing also gets an indicator.
    """

    def __init__(self, complete: ObservationSummary, image: bool) -> None:
        self.complete, self.exchangeable, self.axes = (
            complete,
            complete.exchangeable,
            (1, 2)[: 1 + image],
        )

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return self.complete.arrays

    @arrays.setter
    def arrays(self, arrays: dict[str, np.ndarray]) -> None:
        self.complete.arrays = arrays

    def _columns(self, sample: Any) -> np.ndarray:
        return sample.data.reshape(*sample.data.shape[: 1 + len(self.axes)], -1)

    def learn(self, pilot: list[Any]) -> None:
        parts = [self._columns(sample) for sample in pilot]
        values = np.vstack([part.reshape(-1, part.shape[-1]) for part in parts])
        known = ~np.isnan(values)
        usual = np.where(known, values, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        own = self.arrays = {"patchy": ~known.all(axis=0), "usual": usual}
        own["lost"] = np.vstack([np.isnan(part).all(axis=self.axes) for part in parts]).max(axis=0)
        self.complete.learn([self._filled(sample) for sample in pilot])
        self.arrays.pop("place_traits", None)  # those of filled data are not the user's
        batches = [part.reshape(len(part), -1, part.shape[-1]) for part in parts]
        self.arrays |= own | traits.learn(batches, self.complete.is_ordered)

    def admit(self, sample: Any) -> None:
        self.complete.admit(self._filled(sample))

    def _filled(self, sample: Any) -> Any:
        data, axes = self._columns(sample), self.axes
        known = ~np.isnan(data)
        counts = known.sum(axis=axes, keepdims=True)
        means = np.where(known, data, 0).sum(axis=axes, keepdims=True) / np.maximum(counts, 1)
        filled = np.where(known, data, np.where(counts > 0, means, self.arrays["usual"]))
        return replace(sample, data=np.concatenate([filled, known[..., self.arrays["patchy"]]], -1))

    def screen(self, sample: Any, total: int) -> np.ndarray:
        data, patchy = self._columns(sample), self.arrays["patchy"]
        if data.shape[-1] != len(patchy):
            raise ValueError(
                f"Each observation in X has {data.shape[-1]} value(s), but the model space's have "
                f"{len(patchy)}."
            )
        for column in np.flatnonzero(np.isnan(data).reshape(-1, len(patchy)).any(0) & ~patchy):
            name = repr(sample.columns[column]) if sample.columns else column
            raise ValueError(
                f"X has missing values in column {name}, which the simulator never leaves "
                "missing. Let it do so, as your data came to be, and fit again."
            )
        lost = (np.isnan(data).all(axis=self.axes) & ~self.arrays["lost"]).any(axis=1)
        return lost | self.complete.screen(self._filled(sample), total)

    def blocks(self, sample: Any, across: bool) -> list[Block]:
        return self.complete.blocks(self._filled(sample), across)

    def linear(self, sample: Any) -> np.ndarray:
        return self.complete.linear(self._filled(sample))

    def observations(self, sample: Any) -> np.ndarray:
        return self.complete.observations(self._filled(sample))

    def raw(self, sample: Any) -> np.ndarray:
        return self.complete.raw(self._filled(sample))
