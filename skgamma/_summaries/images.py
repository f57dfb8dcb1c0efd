"""Images, summarised as sets of pixels. What depends on their places is left to be learnt."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .observations import Block, ObservationSummary


class ImageSummary(ObservationSummary):
    """Data has the shape (rows, height, width) or (rows, height, width, channels)."""

    is_ordered = False

    def _learn(self, pilot: list[Any]) -> None:
        self.describe([pixels(sample) for sample in pilot])
        self.arrays["image"] = np.array(pilot[0].data.shape[2:])

    def admit(self, sample: Any) -> None:
        super().admit(pixels(sample))

    def screen(self, sample: Any, total: int) -> np.ndarray:
        wanted = tuple(self.arrays["image"].tolist())
        if sample.data.shape[2:] not in (wanted, (*wanted, 1)):
            raise ValueError(
                f"Each image must have the shape {(sample.data.shape[1], *wanted)}, as the model "
                f"space's do; got {sample.data.shape[1:]}. Pass one image as [image]."
            )
        strange = super().screen(flat := pixels(sample), total)
        sample.data = flat.data.reshape(sample.data.shape)  # with any rounded 0 mended
        return strange

    def offered(self, sample: Any, across: bool) -> dict[str, Block]:
        return ObservationSummary(True, self.arrays).offered(pixels(sample), across)

    def linear(self, sample: Any) -> np.ndarray:
        return sample.data.reshape(len(sample.data), -1)

    def observations(self, sample: Any) -> np.ndarray:
        return super().observations(pixels(sample)).reshape(*sample.data.shape[:3], -1)

    def raw(self, sample: Any) -> np.ndarray:
        return self.observations(sample).reshape(*sample.data.shape[:2], *self.arrays["image"])


def pixels(sample: Any) -> Any:
    rows, height, width = sample.data.shape[:3]
    return replace(sample, data=sample.data.reshape(rows, height * width, -1))
