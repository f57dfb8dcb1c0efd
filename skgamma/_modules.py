"""The torch modules behind the built-in networks. Saved weights fill them, so add; never edit."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from ._utils import check_memory

_BYTES_PER_WEIGHT = 64  # with its gradient, the optimiser's state, averages and copies
_BYTES_PER_UNIT = 16_384  # its values and their gradients, on a batch
ACTIVATIONS: dict[str, Callable[..., torch.Tensor]] = {
    "silu": nn.functional.silu,
    "relu": nn.functional.relu,
    "tanh": torch.tanh,
}


def make_layer(inputs: int, outputs: int, generator: torch.Generator | None) -> nn.Linear:
    """A layer that draws from `generator` alone, or starts at zero without one."""
    layer = nn.utils.skip_init(nn.Linear, inputs, outputs, dtype=torch.float32)
    for values, limit in ((layer.weight, (3 / inputs) ** 0.5), (layer.bias, 0.5)):
        if generator is None:
            nn.init.zeros_(values)
        else:
            nn.init.uniform_(values, -limit, limit, generator=generator)
    return layer


def _layers(widths: Sequence[int], outputs: int, generator: torch.Generator) -> nn.ModuleList:
    """The layers between these widths, if they fit in memory with `outputs` more units."""
    weights = sum(first * second for first, second in pairwise([*widths, outputs]))
    check_memory(
        f"Training a network of {weights:,} weights",
        _BYTES_PER_WEIGHT * weights + _BYTES_PER_UNIT * sum(widths[1:]),
        "Make the network's layers narrower or fewer.",
    )
    return nn.ModuleList(make_layer(*pair, generator) for pair in pairwise(widths))


class Perceptron(nn.Module):
    """Hidden layers, then an output layer that starts at zero.

    The first `direct` inputs also reach the output layer.
    """

    def __init__(
        self,
        widths: Sequence[int],
        outputs: int,
        generator: torch.Generator,
        activation: str = "silu",
        direct: int = 0,
    ) -> None:
        super().__init__()
        self.hidden = _layers(widths, outputs, generator)
        self.activation = activation
        self.direct = direct if self.hidden else 0
        self.output = make_layer(widths[-1] + self.direct, outputs, None)

    def basis(self, inputs: torch.Tensor) -> torch.Tensor:
        """What the output is an affine function of."""
        values = inputs
        for layer in self.hidden:
            values = ACTIVATIONS[self.activation](layer(values))
        return torch.cat([values, inputs[:, : self.direct]], dim=1) if self.direct else values

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.output(self.basis(inputs))


class WithLinearPath(nn.Module):
    """A module for the first inputs, plus a linear function of the last `width`."""

    def __init__(self, module: nn.Module, width: int, outputs: int) -> None:
        super().__init__()
        self.module, self.linear = module, make_layer(width, outputs, None)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        first, last = inputs.tensor_split([-self.linear.in_features], dim=1)
        return self.module(first) + self.linear(last)


def output_layers(module: nn.Module) -> list[nn.Linear]:
    """The layers to which a built-in module's output is proportional."""
    if isinstance(module, WithLinearPath):
        return [*output_layers(module.module), module.linear]
    inner = getattr(module, "shared", getattr(module, "outer", module))
    built_in = type(module) in (Perceptron, ColumnNetwork, SetNetwork)
    return [inner.output] if built_in and isinstance(inner, Perceptron) else []


class ColumnNetwork(nn.Module):
    """One perceptron for every column, which gives that column's output.

    It sees the column's own inputs, their mean over all columns, and a learnt code for the
    column, which lets columns differ where they must.
    """

    _CODE = 4  # numbers

    def __init__(
        self,
        shape: Sequence[int],
        hidden: Sequence[int],
        generator: torch.Generator,
        activation: str,
    ) -> None:
        super().__init__()
        columns, width = shape
        self.codes = nn.Parameter(torch.zeros(columns, self._CODE, dtype=torch.float32))
        self.shared = Perceptron([2 * width + self._CODE, *hidden], 1, generator, activation)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        means = inputs.mean(dim=1, keepdim=True).expand_as(inputs)
        whole = torch.cat([inputs, means, self.codes.expand(len(inputs), -1, -1)], dim=2)
        return self.shared(whole.flatten(0, 1)).reshape(len(inputs), -1)


class SetNetwork(nn.Module):
    """The same layers for each observation, their mean, then a perceptron.

    When `padded`, the last column of the input says which observations are real.
    """

    def __init__(
        self,
        columns: int,
        inner: Sequence[int],
        outer: Sequence[int],
        outputs: int,
        generator: torch.Generator,
        activation: str,
        padded: bool,
    ) -> None:
        super().__init__()
        self.inner = _layers([columns, *inner], 0, generator)
        pooled = inner[-1] + columns + padded
        self.outer = Perceptron([pooled, *outer], outputs, generator, activation, direct=pooled)
        self.activation = activation
        self.padded = padded

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        values = inputs
        for layer in self.inner:
            values = ACTIVATIONS[self.activation](layer(values))
        if not self.padded:
            return self.outer(torch.cat([values.mean(dim=1), inputs.mean(dim=1)], dim=1))
        real = inputs[..., -1:]
        sizes = real.sum(dim=1)
        means = [(values * real).sum(dim=1) / sizes, inputs.sum(dim=1) / sizes]
        return self.outer(torch.cat([*means, torch.log(sizes / inputs.shape[1])], dim=1))


def weights_of(module: nn.Module) -> dict[str, np.ndarray]:
    return {name: values.numpy().copy() for name, values in module.state_dict().items()}


def restore(module: nn.Module, weights: dict[str, np.ndarray]) -> nn.Module:
    module.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    return module.eval()
