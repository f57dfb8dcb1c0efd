"""Rows of counts, summarised by their profiles. Formats 1 and 2 both rest on these features."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._summaries.base import Statistics
from . import profile


class CountSummary(Statistics):
    def features(self, sample: Any) -> np.ndarray:
        return profile.features(sample.profiles)

    def linear(self, sample: Any) -> np.ndarray:
        return sample.profiles[:, 1 : profile.TAIL + 1]
