"""Monte Carlo estimates, with their standard errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, order=True)
class Figure:
    """A Monte Carlo estimate."""

    value: float
    error: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray) -> Figure:
        return cls(float(values.mean()), float(values.std() / np.sqrt(max(len(values) - 1, 1))))

    @classmethod
    def across(cls, bands: Sequence[Figure]) -> Figure:
        """The geometric mean over bands; the plain mean if a figure is not positive."""
        values, errors = np.array([(band.value, band.error) for band in bands]).T
        if (values <= 0).any() or len(bands) == 1:
            return cls(float(values.mean()), float(np.linalg.norm(errors) / len(bands)))
        mean = float(np.exp(np.log(values).mean()))
        return cls(mean, float(mean * np.linalg.norm(errors / values) / len(bands)))
