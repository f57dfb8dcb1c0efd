"""A network that reads the observations themselves: a set, a series or an image.

Saved weights fill it, so add; never edit.
"""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from .._modules import Perceptron, make_layer

_UNITS, _HEAD = 32, 64  # in each layer, where half of the first are products; after pooling
_WINDOWS, _STRIDE = (4, 3), 2  # the neighbours that each layer sees along an ordered axis
_BEND = 2.0  # standard scores beyond which a value grows as a log


def views(standard: np.ndarray) -> np.ndarray:
    """From (rows, ..., channels): the values in common units, and in each data set's own."""
    values = torch.from_numpy(np.ascontiguousarray(standard, np.float32))
    axes = tuple(range(1, values.ndim - 1))
    centred = values - values.mean(axes, keepdim=True)
    spread = centred.square().mean(axes, keepdim=True).sqrt()
    both = torch.cat([values, centred / (spread + 1e-6)], dim=-1)
    return both.abs().div_(_BEND).log1p_().mul_(_BEND).copysign_(both).numpy()


class Reader(nn.Module):
    """Summaries of the raw data, then a perceptron that also sees the features.

    An input is a row of the features, and then observations of this `shape`, flattened. Their
    first axis may be longer.
    """

    head: Perceptron

    def __init__(self, features: int, shape: Sequence[int]) -> None:
        super().__init__()
        self.features, self.shape = features, tuple(shape)

    def summarise(self, raw: torch.Tensor) -> torch.Tensor:
        raise NotImplementedError

    def hidden(self, features: torch.Tensor, raw: torch.Tensor) -> torch.Tensor:
        return self.head.basis(torch.cat([features, self.summarise(raw)], dim=1))

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        features, raw = inputs.tensor_split([self.features], dim=1)
        return self.head.output(self.hidden(features, raw.reshape(len(raw), -1, *self.shape[1:])))


class OwnReader(Reader):
    """With a copy of a user's module."""

    def __init__(
        self,
        features: int,
        shape: Sequence[int],
        module: nn.Module,
        outputs: int,
        generator: torch.Generator,
    ) -> None:
        super().__init__(features, shape)
        self.module = copy.deepcopy(module).float().eval()
        try:
            found = self.module(torch.zeros(3, *shape, dtype=torch.float32))
            width = found.reshape(3, -1).shape[1]
        except (RuntimeError, IndexError, AttributeError) as error:
            raise ValueError(
                f"A summary's module is given standardised data of shape (batch, "
                f"{', '.join(map(str, shape))}), and must return (batch, k). It failed: {error}"
            ) from error
        self.head = Perceptron([features + width, _HEAD], outputs, generator)

    def summarise(self, raw: torch.Tensor) -> torch.Tensor:
        return self.module(raw).reshape(len(raw), -1)


class Pooling(Reader):
    """The same layers at every place of the `views`, and their means."""

    def __init__(
        self,
        features: int,
        shape: Sequence[int],
        ordered: bool,
        outputs: int,
        generator: torch.Generator,
    ) -> None:
        super().__init__(features, shape)
        self.axes = ordered * (len(shape) - 1)
        first = [min(side, _WINDOWS[0]) for side in shape[: self.axes]]
        sides = [(side - window) // _STRIDE + 1 for side, window in zip(shape, first, strict=False)]
        self.windows = first, [min(side, _WINDOWS[1]) for side in sides]
        sizes = [math.prod(windows) for windows in self.windows]
        self.first = nn.ModuleList(
            make_layer(sizes[0] * shape[-1], _UNITS // 2, generator) for _ in range(3)
        )
        self.second = make_layer(sizes[1] * _UNITS, _UNITS, generator)
        pooled = _UNITS * (2 + 2 * self.axes + ordered)
        self.head = Perceptron([features + pooled, _HEAD], outputs, generator)

    def summarise(self, raw: torch.Tensor) -> torch.Tensor:
        patches = self._patches(raw, 0)
        plain, left, right = (layer(patches) for layer in self.first)
        # Products are slow to learn, and most of what a correlation needs.
        first = torch.cat([nn.functional.silu(plain), left * right], dim=-1)
        second = nn.functional.silu(self.second(self._patches(first, 1)))
        pooled = [_averages(values, self.axes) for values in (first, second)]
        if self.axes:
            pooled.append(second.flatten(1, -2).amax(dim=1))
        return torch.cat(pooled, dim=1)

    def _patches(self, values: torch.Tensor, depth: int) -> torch.Tensor:
        """Each window's values side by side, on the last axis."""
        for axis, window in enumerate(self.windows[depth], 1):
            values = values.unfold(axis, window, _STRIDE)
        return values.movedim(self.axes + 1, -1).flatten(self.axes + 1) if self.axes else values


def _averages(values: torch.Tensor, axes: int) -> torch.Tensor:
    """Each unit's mean, and towards which end of each ordered axis it is active."""
    ramps = [torch.linspace(-2, 2, side, dtype=values.dtype) for side in values.shape[1:-1]]
    places = torch.meshgrid(ramps, indexing="ij")
    weights = torch.stack([torch.ones_like(places[0]), *places[:axes]]).flatten(1)
    return ((weights / weights.shape[1]) @ values.flatten(1, -2)).flatten(1)
