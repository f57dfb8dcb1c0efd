"""What the backends share whose points are categories, up to some number of them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._spaces.backend import Backend, Reading, Sample
from ..._spaces.batches import stored
from ..statistics.profile import richness

_OfDraws = Callable[[np.ndarray], np.ndarray]


@dataclass
class CountSample(Sample):
    """If simulated, it can tell what further draws bring; in a survey they are units.

    Each function takes the draws with a row for each data set and a column for each horizon.
    """

    profiles: np.ndarray = field(default_factory=lambda: np.empty(0))
    realized: _OfDraws | None = None  # the unseen categories that turn up, at rising horizons
    expected: _OfDraws | None = None  # their expected number; not in a survey
    missing: _OfDraws | None = None  # the expected probability of those left unseen; nor this


class CategoryBackend(Backend):
    batch: Any  # the class of its points, as users see them

    def __init__(self, space: Any, compiled: bool = True) -> None:
        super().__init__(space)
        self.max_categories, self.compiled = int(space.max_categories), compiled

    def view(self, points: np.ndarray) -> Any:
        return self.batch._of(points)

    def store(self, view: Any, source: str) -> np.ndarray:
        points = view if isinstance(view, self.batch) else self.batch(view)
        if (most := points.n_categories.max()) > self.max_categories:
            raise ValueError(
                f"{source} has a point with {most:,.0f} categories. Raise max_categories, which is "
                f"{self.max_categories:,}."
            )
        return stored(points)

    def checked(self, reading: Reading, profiles: np.ndarray, too_large: str) -> Reading:
        """`too_large` says what to do about a sample size that is past the limit."""
        kinds, most = richness(profiles), self.size_limits[1]
        for row in np.flatnonzero(reading.sizes > most).tolist():
            raise ValueError(
                f"The sample size of {reading.name(row)} is {reading.sizes[row]:,.0f}, past the "
                f"limit of {most:,}. {too_large}"
            )
        for row in np.flatnonzero(kinds > self.max_categories).tolist():
            raise ValueError(
                f"X is outside the model space: {reading.name(row)} has {kinds[row]:,.0f} "
                f"categories, and max_categories is {self.max_categories:,}. Raise it and refit."
            )
        return reading
