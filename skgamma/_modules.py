"""The torch modules behind the built-in networks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

import torch
from torch import nn

ACTIVATIONS: dict[str, Callable[..., torch.Tensor]] = {
    "silu": nn.functional.silu,
    "relu": nn.functional.relu,
    "tanh": torch.tanh,
}


def _layer(inputs: int, outputs: int, generator: torch.Generator | None) -> nn.Linear:
    """A layer that draws from `generator` alone, or starts at zero without one."""
    layer = nn.utils.skip_init(nn.Linear, inputs, outputs, dtype=torch.float32)
    for values, reach in ((layer.weight, (3 / inputs) ** 0.5), (layer.bias, 0.5)):
        if generator is None:
            nn.init.zeros_(values)
        else:
            nn.init.uniform_(values, -reach, reach, generator=generator)
    return layer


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
        self.hidden = nn.ModuleList(_layer(*pair, generator) for pair in pairwise(widths))
        self.activation = activation
        self.direct = direct if self.hidden else 0
        self.output = _layer(widths[-1] + self.direct, outputs, None)

    def basis(self, inputs: torch.Tensor) -> torch.Tensor:
        """What the output is an affine function of."""
        values = inputs
        for layer in self.hidden:
            values = ACTIVATIONS[self.activation](layer(values))
        return torch.cat([values, inputs[:, : self.direct]], dim=1) if self.direct else values

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        return self.output(self.basis(inputs))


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
        self.inner = nn.ModuleList(_layer(*pair, generator) for pair in pairwise([columns, *inner]))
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
