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

_UNITS, _PRODUCTS, _HEAD = 32, 16, 64  # in each layer; the first layer's products; after pooling
_WINDOW = 3  # neighbours along each ordered axis that the first layer sees together
_LAYERS = 2  # after the first; each halves every ordered axis


def views(standard: np.ndarray) -> np.ndarray:
    """From (rows, ..., channels): the values on a log-like scale, and in each data set's units."""
    values = standard.astype(np.float32)
    axes = tuple(range(1, values.ndim - 1))
    centred = values - values.mean(axis=axes, keepdims=True)
    spread = np.sqrt((centred * centred).mean(axis=axes, keepdims=True))
    return np.arcsinh(np.concatenate([values, centred / (spread + np.float32(1e-6))], axis=-1))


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
        sides = list(shape[: self.axes])
        self.windows = [[min(side, _WINDOW) for side in sides]]
        sides = [side - window + 1 for side, window in zip(sides, self.windows[0], strict=True)]
        for _ in range(_LAYERS if ordered else 1):
            self.windows.append([min(side, 2) for side in sides])
            sides = [max(side // 2, 1) for side in sides]
        sizes = [math.prod(windows) for windows in self.windows]
        self.first = make_layer(sizes[0] * shape[-1], _UNITS + _PRODUCTS, generator)
        self.later = nn.ModuleList(
            make_layer(size * _UNITS, _UNITS, generator) for size in sizes[1:]
        )
        pooled = _UNITS * (len(sizes) + self.axes + ordered)
        self.head = Perceptron([features + pooled, _HEAD], outputs, generator)

    def summarise(self, raw: torch.Tensor) -> torch.Tensor:
        plain, left, right = self.first(self._patches(raw, 0)).split(
            [_UNITS - _PRODUCTS, _PRODUCTS, _PRODUCTS], dim=-1
        )
        # Products are slow to learn, and most of what a correlation needs.
        values = torch.cat([nn.functional.silu(plain), left * right], dim=-1)
        pooled = [values.flatten(1, -2).mean(dim=1)]
        for depth, layer in enumerate(self.later, 1):
            values = nn.functional.silu(layer(self._patches(values, depth)))
            pooled.append(values.flatten(1, -2).mean(dim=1))
            if depth == 1:
                pooled += [self._moment(values, axis) for axis in range(1, self.axes + 1)]
        if self.axes:
            pooled.append(values.flatten(1, -2).amax(dim=1))
        return torch.cat(pooled, dim=1)

    def _patches(self, values: torch.Tensor, depth: int) -> torch.Tensor:
        for axis, window in enumerate(self.windows[depth], 1):
            values = values.unfold(axis, window, window if depth else 1)
        return values.flatten(self.axes + 1) if self.axes else values

    @staticmethod
    def _moment(values: torch.Tensor, axis: int) -> torch.Tensor:
        """Towards which end of an axis each unit is active."""
        places = torch.linspace(-2, 2, values.shape[axis], dtype=values.dtype)
        places = places.reshape(-1, *[1] * (values.ndim - axis - 1))
        return (values * places).flatten(1, -2).mean(dim=1)
