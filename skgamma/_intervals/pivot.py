"""The test statistic: how many standard errors a tested value lies above what the data suggest.

It is piecewise linear in that value, and passes the normal scores `MARKS` at its nodes. Untrained,
it is Wald's statistic on an even scale. A network moves its centre, its scale, its skew and the
weight of its tails.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import torch

from .._encoding.encoder import Encoder
from .._encoding.rows import Rows
from .._game.rule import TargetRange
from .._game.training.learner import forward
from .._modules import Perceptron, restore, weights_of
from .reduction import Reducing, Reduction
from .scales import Scale, on_scales
from .tables import MARKS

_HIDDEN, _DIRECT = (48, 48), 2  # units; and the first inputs, which also reach the outputs directly
_MOST_NAMED = 16  # outputs that the network can tell apart. All share its weights
_STEEPEST = 6  # the log of a step between nodes, either way, in standard errors
_BEND = 2  # standard scores beyond which an input grows as a log
_LEAST_SPREAD = 0.3  # of the estimates in standard errors, and of their logs; less is mere noise

# A step's log is a parabola in its score. The nodes are sums of steps, from the middle one.
_MIDDLES = (MARKS[1:] + MARKS[:-1]) / 4
_SHAPES = np.column_stack([_MIDDLES**0, _MIDDLES / 2, _MIDDLES**2 / 2 - 0.25])
_SUMS = np.tri(len(MARKS), len(_MIDDLES), -1) - (_MIDDLES < 0)


class Statistic(Protocol):
    """What a family of intervals needs of its test statistic. Its network is its `module`."""

    def encoding(self, encoder: Encoder) -> Any:
        """What makes the rows that `nodes` takes."""

    def nodes(
        self, rows: Rows, estimates: np.ndarray, target_range: TargetRange
    ) -> tuple[np.ndarray, ...]:
        """Of shape (rows, outputs, marks); and a standard error that is never 0."""

    def dump(self) -> dict[str, Any]: ...


@dataclass(frozen=True)
class Pivot:
    reduction: Reduction
    units: np.ndarray  # the mean and the spread of each estimate and log standard error
    limits: np.ndarray  # of the log standard errors
    module: torch.nn.Module
    about_estimate: bool = False  # if so, it is Wald's statistic of the minimax estimate

    @classmethod
    def untrained(
        cls, reduction: Reduction, features: np.ndarray, generator: torch.Generator
    ) -> Pivot:
        """For data sets with reduced features such as these."""
        outputs = len(reduction.scales)
        own = features[:, : 2 * outputs]
        least = _LEAST_SPREAD * np.r_[np.exp(own[:, outputs:].mean(axis=0)), np.ones(outputs)]
        limits = np.quantile(own[:, outputs:], [0.001, 0.999], axis=0)
        units = np.array([own.mean(axis=0), np.maximum(own.std(axis=0), least)])
        return cls(reduction, units, limits, _module(reduction, generator))

    def encoding(self, encoder: Encoder) -> Reducing:
        return Reducing(encoder, self.reduction)

    def start(self, rows: Rows, target_range: TargetRange) -> tuple[np.ndarray, ...]:
        """The network's inputs; and on the even scale, each output's estimate, standard error,
        least value and most."""
        scales, count = self.reduction.scales, len(rows)
        centres, logs, finer, parameters = np.split(rows.features, len(scales) * np.arange(1, 4), 1)
        logs = logs.clip(*self.limits)
        errors = np.exp(logs)
        low, high = (on_scales(scales, end) for end in target_range.edges(rows))
        scores = np.split((np.hstack([centres, logs]) - self.units[0]) / self.units[1], 2, axis=1)
        nearness = 2 * np.exp(-np.logaddexp(0, [centres - low, high - centres] / errors) / 2)
        names = np.tile(np.eye(len(scales), _named(len(scales))), (count, 1, 1))
        shared = parameters[:, None].repeat(len(scales), axis=1)
        inputs = np.dstack([*scores, (finer - centres) / errors / 2, *nearness, shared, names])
        inputs = _BEND * np.arcsinh(inputs.astype(rows.inputs.dtype) / _BEND)
        return inputs, centres, errors, low, high

    def nodes(
        self, rows: Rows, estimates: np.ndarray, target_range: TargetRange
    ) -> tuple[np.ndarray, ...]:
        inputs, centres, errors, low, high = self.start(rows, target_range)
        if self.about_estimate:
            centres, nodes = on_scales(self.reduction.scales, estimates), MARKS
        else:
            outputs = torch.from_numpy(forward(self.module, inputs.reshape(centres.size, -1)))
            nodes = standard_nodes(outputs)[0].numpy().T.reshape(*centres.shape, -1)
        inside, nodes = centres.clip(low, high), centres[..., None] + errors[..., None] * nodes
        found = np.dstack([nodes, inside - errors, inside + errors])
        found = on_scales(self.reduction.scales, found, back=True)
        return found[..., :-2], np.maximum(found[..., -1] - found[..., -2], 1e-300) / 2

    def dump(self) -> dict[str, Any]:
        scales = [(scale.name, scale.shift) for scale in self.reduction.scales]
        reduction = vars(self.reduction) | {"scales": scales}
        return vars(self) | {"reduction": reduction, "module": weights_of(self.module)}

    @classmethod
    def load(cls, state: dict[str, Any]) -> Pivot:
        scales = [Scale(*scale) for scale in state["reduction"]["scales"]]
        reduction = Reduction(**state["reduction"] | {"scales": scales})
        module = restore(_module(reduction, torch.Generator()), state["module"])
        return replace(cls(**state), reduction=reduction, module=module)


def _named(outputs: int) -> int:
    return min(outputs - 1, _MOST_NAMED)


def _module(reduction: Reduction, generator: torch.Generator) -> Perceptron:
    outputs = len(reduction.scales)
    width = 5 + reduction.coefficients.shape[1] - 3 * outputs + _named(outputs)
    return Perceptron([width, *_HIDDEN], 1 + _SHAPES.shape[1], generator, direct=_DIRECT)


def standard_nodes(outputs: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """From the network's outputs to the nodes and the steps between them, one column a data set.

    They are in standard errors from the start's estimate.
    """
    logs = outputs.new_tensor(_SHAPES) @ outputs[:, 1:].T
    steps = (MARKS[1] - MARKS[0]) * logs.clamp(-_STEEPEST, _STEEPEST).exp()
    return outputs[:, 0] + outputs.new_tensor(_SUMS) @ steps, steps
