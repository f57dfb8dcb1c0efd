"""Sample sizes. Over a range of them, a separate prior is played in each band."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._spaces.backend import Reading
from .._utils import check_whole

_MOST_BANDS = 8
# A band's largest size over its smallest. Knowledge that depends on the size needs narrow ones.
_WIDE, _NARROW = 2.2, 1.25


class Band(NamedTuple):
    """Sizes from `low` to `high`. Its risks are averages over log-uniform sizes."""

    low: int
    high: int

    @property
    def varies(self) -> bool:
        return self.low < self.high

    def holds(self, other: Band) -> bool:
        return self.low <= other.low and other.high <= self.high

    @property
    def centre(self) -> int:
        return round(math.sqrt(self.low * self.high))

    def sizes(self, count: int, rng: np.random.Generator) -> list[int]:
        """A stratified sample of sizes."""
        places = (np.arange(count) + rng.random(count)) / count
        sizes = self.low * ((self.high + 1) / self.low) ** places
        return np.clip(sizes, self.low, self.high).astype(np.int64).tolist()

    def pieces(self, count: int, rng: np.random.Generator) -> list[Band]:
        """That sample as bands of one size each; a band of one size stays in one piece."""
        return [Band(n, n) for n in self.sizes(count if self.varies else 1, rng)]

    def __str__(self) -> str:
        return f"{self.low:,} to {self.high:,}" if self.varies else f"{self.low:,}"


def locate(bands: Sequence[Band], sizes: np.ndarray) -> np.ndarray:
    """The index of each size's band."""
    return np.searchsorted([band.low for band in bands[1:]], sizes, side="right")


def read_range(sample_size: Any, limits: tuple[int, int]) -> Band:
    if limits[0] == limits[1]:  # a table's, or a design's
        if sample_size is not None and np.any(np.not_equal(sample_size, limits[0])):
            raise ValueError(
                f"The model space fixes the sample size at {limits[0]:,}. Leave sample_size unset."
            )
        return Band(*limits)
    ends = [sample_size] * 2 if np.ndim(sample_size) == 0 else list(sample_size)
    if len(ends) != 2:
        raise ValueError(f"sample_size must be a number or (low, high); got {sample_size!r}.")
    low = check_whole("sample_size", ends[0], *limits)
    return Band(low, check_whole("The upper end of sample_size", ends[1], low, limits[1]))


def split(sizes: Band, narrow: bool) -> list[Band]:
    """Bands of about a doubling each, or `narrow` ones in which a summary barely changes."""
    count = math.ceil(math.log(sizes.high / sizes.low) / math.log(_NARROW if narrow else _WIDE))
    if narrow and count > _MOST_BANDS:
        raise ValueError(
            "A constraint speaks of a summary that depends on the sample size n, as the expected "
            f"number of new categories does, so it cannot hold for every n from {sizes}. Fit "
            "rows whose sizes are within a factor of 4 of each other, or state the knowledge "
            "about the population itself, with of=Richness(), of=Evenness() or of=Entropy()."
        )
    edges = np.geomspace(sizes.low, sizes.high + 1, min(max(count, 1), _MOST_BANDS) + 1)
    return [Band(int(low), int(high) - 1) for low, high in pairwise(np.unique(np.rint(edges)))]


def check_sizes(reading: Reading, trained: Band) -> None:
    sizes = reading.sizes
    outside = (sizes < trained.low) | (sizes > trained.high)
    for row in np.flatnonzero(outside & (sizes > 0)).tolist():
        needed = Band(int(sizes[sizes > 0].min()), int(sizes.max()))
        value = tuple(needed) if needed.varies else needed.low
        hint = "If the frame is one data set, pass [frame]. " * reading.is_frame
        raise ValueError(
            f"X has {sizes[row]:,.0f} observations in {reading.name(row)}, but the estimator is "
            f"trained for a sample size of {trained}. Each row must be one whole data set. "
            f"{hint}Fit with sample_size={value}, or with a range that covers it."
        )
