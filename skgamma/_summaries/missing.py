"""Data with missing values, summarised as complete data with indicators."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from . import traits
from .images import pixels
from .observations import Block, ObservationSummary, unrounded


class MissingSummary(ObservationSummary):
    """A missing value becomes the mean of the rest of its column, which so keeps that mean.

    Each column that the simulator ever leaves missing also gets an indicator.
    """

    def __init__(self, complete: ObservationSummary, image: bool) -> None:
        self.complete, self.exchangeable, self.image = complete, complete.exchangeable, image

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        return self.complete.arrays

    @arrays.setter
    def arrays(self, arrays: dict[str, np.ndarray]) -> None:
        self.complete.arrays = arrays

    @property
    def is_ordered(self) -> bool:
        return self.complete.is_ordered

    def _columns(self, sample: Any) -> np.ndarray:
        """In the shape (rows, observations, columns)."""
        return pixels(sample).data if self.image else np.atleast_3d(sample.data)

    def learn(self, pilot: list[Any]) -> None:
        parts = [self._columns(sample) for sample in pilot]
        values = np.vstack([part.reshape(-1, part.shape[-1]) for part in parts])
        known = ~np.isnan(values)
        usual = np.nansum(values, axis=0) / np.maximum(known.sum(axis=0), 1)
        own = self.arrays = {"patchy": ~known.all(axis=0), "usual": usual}
        own["lost"] = np.vstack([np.isnan(part).all(axis=1) for part in parts]).max(axis=0)
        self.complete.learn([self._filled(sample) for sample in pilot])
        self.arrays.pop("place_traits", None)  # those of filled data are not the user's
        self.arrays |= own | traits.learn(parts, self.is_ordered)

    def admit(self, sample: Any) -> None:
        self.complete.admit(self._filled(sample))

    def _filled(self, sample: Any) -> Any:
        data = self._columns(sample)
        known = ~np.isnan(data)
        counts = known.sum(axis=1, keepdims=True)
        means = np.nansum(data, axis=1, keepdims=True) / np.maximum(counts, 1)
        filled = np.where(known, data, np.where(counts > 0, means, self.arrays["usual"]))
        whole = np.dstack([filled, known[..., self.arrays["patchy"]]])
        return replace(sample, data=whole.reshape(*sample.data.shape[: 2 + self.image], -1))

    def screen(self, sample: Any, total: int) -> np.ndarray:
        data, patchy = self._columns(sample), self.arrays["patchy"]
        if data.shape[-1] != len(patchy):
            raise ValueError(
                f"Each observation in X has {data.shape[-1]} value(s), but the model space's have "
                f"{len(patchy)}."
            )
        for column in np.flatnonzero(np.isnan(data).any(axis=(0, 1)) & ~patchy):
            name = repr(sample.columns[column]) if sample.columns else column
            raise ValueError(
                f"X has missing values in column {name}, which the simulator never leaves "
                "missing. Let it do so, as your data came to be, and fit again."
            )
        never_0 = self.arrays.get("never_0", False) & ~self.arrays["whole"]
        sample.data = unrounded(data, never_0[: len(patchy)]).reshape(sample.data.shape)
        lost = (np.isnan(data).all(axis=1) & ~self.arrays["lost"]).any(axis=1)
        return lost | self.complete.screen(self._filled(sample), total)

    def blocks(self, sample: Any, across: bool) -> list[Block]:
        return self.complete.blocks(self._filled(sample), across)

    def linear(self, sample: Any) -> np.ndarray:
        return self.complete.linear(self._filled(sample))

    def observations(self, sample: Any) -> np.ndarray:
        return self.complete.observations(self._filled(sample))

    def raw(self, sample: Any) -> np.ndarray:
        return self.complete.raw(self._filled(sample))
