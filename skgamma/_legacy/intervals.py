"""The intervals of formats 1 to 3, which exist at one level. Saved weights rest on this code."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from .._encoding.rows import Rows
from .._game.bands import Band, locate
from .._game.rule import TargetRange
from .._game.training.learner import forward
from .._modules import Perceptron, restore, weights_of
from .._question import Question

_HIDDEN, _ARM_SLOPE, _ARM_START, _SHORTEST_ARM = (48, 48), 2, 1.5, 1e-3


@dataclass(frozen=True)
class OneLevel:
    """Each end moves out by `stretches` times the half-width: one figure a band and output."""

    module: torch.nn.Module
    stretches: np.ndarray

    def ends(
        self, target_range: TargetRange, bands: list[Band], rows: Rows, estimates: np.ndarray
    ) -> np.ndarray:
        correction = np.arcsinh((estimates - rows.offset) / rows.scale)
        inputs = np.hstack([rows.features, correction], dtype=rows.features.dtype)
        outputs = forward(self.module, inputs)
        arms = torch.nn.functional.softplus(_ARM_SLOPE * torch.from_numpy(outputs) + _ARM_START)
        below, above = (rows.scale * arm.numpy() for arm in (arms + _SHORTEST_ARM).chunk(2, dim=1))
        extra = self.stretches[locate(bands, rows.sizes)] * (below + above) / 2
        lower, upper = (np.maximum(arm + extra, 0) for arm in (below, above))
        return target_range.ends(rows, estimates - lower, estimates + upper)

    def check(self, question: Question, outputs: int) -> None:
        if not question.is_plain(outputs) or not question.is_own_level:
            raise ValueError(
                "This estimator was saved by an earlier release, and has only its two-sided "
                "intervals at its own confidence_level. Fit it again for any other interval, or "
                "for a p-value."
            )

    def dump(self) -> dict[str, Any]:
        return {"weights": weights_of(self.module), "stretches": self.stretches}

    @classmethod
    def load(cls, state: dict[str, Any], features: int, outputs: int) -> OneLevel:
        module = Perceptron([features + outputs, *_HIDDEN], 2 * outputs, torch.Generator())
        return cls(restore(module, state["weights"]), state["stretches"])
