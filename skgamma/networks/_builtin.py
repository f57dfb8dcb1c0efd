"""The built-in networks."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
import torch

from .._arguments import with_arguments
from .._modules import ACTIVATIONS, ColumnNetwork, Perceptron, SetNetwork
from .._spaces.base import Space
from .._utils import check_choice, check_whole
from ._base import Network, known_estimators


class _Layered(Network):
    hidden: int | Sequence[int]
    activation: str

    def check(self, space: Space) -> None:
        """Raise if a width, the activation or an existing estimator is invalid."""
        check_choice("activation", self.activation, list(ACTIVATIONS))
        _widths(self.hidden)
        known_estimators(self)


def _widths(hidden: int | Sequence[int]) -> list[int]:
    return [check_whole("A layer's width", width) for width in np.ravel(hidden).tolist()]


class Linear(Network):
    """An affine function of the sample mean.

    With ``exchangeable=False`` it is affine in all the observations. For counts it is affine in
    the numbers of categories seen once, twice, and so on to ten times, and more often.
    """

    inputs = "linear"
    convex = True

    def build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        return Perceptron(shape, outputs, generator)


@with_arguments
class MLP(_Layered):
    """A perceptron on summary statistics that suit the space. This is the default.

    It learns a correction to a classical or least-squares estimate. If the target has an output
    for each of three or more columns, and the other columns add nothing to its start, one set of
    weights serves every column.

    Parameters
    ----------
    hidden : int or tuple of int, default=(64, 64)
        The widths of the hidden layers.
    activation : {"silu", "relu", "tanh"}, default="silu"
        The hidden layers' activation.
    """

    hidden: int | Sequence[int] = (64, 64)
    _: KW_ONLY
    activation: str = "silu"

    def build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        if len(shape) == 2:
            return ColumnNetwork(shape, _widths(self.hidden), generator, self.activation)
        return Perceptron([*shape, *_widths(self.hidden)], outputs, generator, self.activation)


@with_arguments
class DeepSet(_Layered):
    """Learns its own summary statistics, as means over the observations.

    It is slower than `MLP`, and helps when the usual statistics miss what matters. For counts,
    a sum over categories is linear in the space's statistics, so only `hidden` is used.

    Parameters
    ----------
    hidden : int or tuple of int, default=(64,)
        The widths of the layers after the mean.
    inner : int or tuple of int, default=(32, 32)
        The widths of the layers that each observation goes through.
    activation : {"silu", "relu", "tanh"}, default="silu"
        The activation of all those layers.
    """

    inputs = "set"

    hidden: int | Sequence[int] = (64,)
    _: KW_ONLY
    inner: int | Sequence[int] = (32, 32)
    activation: str = "silu"

    def check(self, space: Space) -> None:
        super().check(space)
        check_whole("The number of inner layers", len(_widths(self.inner)))
        if not space.exchangeable or space.image:
            raise ValueError(
                "DeepSet ignores the order of the observations, but the space has "
                "exchangeable=False. Use MLP, or a torch module of your own."
            )

    def build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        hidden = _widths(self.hidden)
        if len(shape) == 1:
            return Perceptron([*shape, *hidden], outputs, generator, self.activation)
        inner = _widths(self.inner)
        return SetNetwork(shape[1], inner, hidden, outputs, generator, self.activation, padded)


@with_arguments
class KnowledgeNetwork(_Layered):
    """A perceptron that starts exactly at the average of existing estimators.

    Their estimates are inputs, and also reach the output layer directly.

    Parameters
    ----------
    estimators : list of callable or of fitted estimators
        Each maps `X`, one data set a row, to estimates. Counts come sorted, largest first,
        and padded with zeros to the sample size or to `max_categories`, whichever is smaller.
    hidden : int or tuple of int, default=(50,)
        The widths of the hidden layers.
    activation : {"silu", "relu", "tanh"}, default="silu"
        The hidden layers' activation.
    """

    estimators: Sequence[Any]
    hidden: int | Sequence[int] = (50,)
    _: KW_ONLY
    activation: str = "silu"

    def check(self, space: Space) -> None:
        super().check(space)
        if not known_estimators(self):
            raise ValueError("KnowledgeNetwork needs at least one estimator. Without, use MLP.")

    def build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        widths, direct = [*shape, *_widths(self.hidden)], len(known_estimators(self)) * outputs
        return Perceptron(widths, outputs, generator, self.activation, direct)


@with_arguments
class ELM(_Layered):
    """An extreme learning machine: hidden layers stay random, so the game is convex.

    Parameters
    ----------
    hidden : int or tuple of int, default=(128,)
        The widths of the hidden layers.
    estimators : list of callable or of fitted estimators, optional
        Existing estimators, used as in `KnowledgeNetwork`.
    activation : {"silu", "relu", "tanh"}, default="tanh"
        The hidden layers' activation.
    """

    convex = True

    hidden: int | Sequence[int] = (128,)
    _: KW_ONLY
    estimators: Sequence[Any] | None = None
    activation: str = "tanh"

    def build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        widths = [*shape, *_widths(self.hidden)]
        module = Perceptron(widths, outputs, generator, self.activation, direct=shape[0])
        module.hidden.requires_grad_(False)
        return module
