"""The test statistic of format 4, centred on the estimate. Saved weights rest on this code."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from .._encoding.encoder import Encoder
from .._encoding.rows import Rows
from .._game.rule import TargetRange
from .._game.training.learner import forward
from .._modules import Perceptron, restore, weights_of


@dataclass(frozen=True)
class Root:
    """`units` has each output's least unit, and its usual one."""

    module: torch.nn.Module
    units: np.ndarray

    def encoding(self, encoder: Encoder) -> Encoder:
        return encoder

    def nodes(
        self, rows: Rows, estimates: np.ndarray, target_range: TargetRange
    ) -> tuple[np.ndarray, ...]:
        scale = np.hypot(rows.scale, self.units[0])
        correction = 4 * np.arcsinh((estimates - rows.offset) / scale / 4)
        parts = [correction, np.log(scale / self.units[1]), rows.features]
        outputs = forward(self.module, np.hstack(parts, dtype=rows.features.dtype))
        centre, width, steps = np.split(outputs.reshape(*scale.shape, -1), [1, 2], axis=2)
        below, above = np.cumsum(np.split(0.7 * np.exp((width + steps).clip(-12, 12)), 2, 2), 3)
        nodes = np.dstack([centre - below[..., ::-1], centre, centre + above])
        return estimates[..., None] + scale[..., None] * nodes, scale

    def dump(self) -> dict[str, Any]:
        return {"module": weights_of(self.module), "units": self.units}

    @classmethod
    def load(cls, state: dict[str, Any], features: int, outputs: int) -> Root:
        widths = [2 * outputs + features, 64, 64]
        module = Perceptron(widths, 10 * outputs, torch.Generator(), direct=2 * outputs)
        return cls(restore(module, state["module"]), state["units"])
