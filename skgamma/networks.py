"""Networks: the families of estimators that a fit chooses from.

Each is a small set of settings from which a fit builds a torch module. A ``torch.nn.Module`` of
your own fits the same argument; see :ref:`own-module`.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any, Literal, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator

from ._modules import ACTIVATIONS, Perceptron, SetNetwork
from ._utils import check_choice, check_whole
from .spaces._base import Space

__all__ = ["ELM", "MLP", "DeepSet", "KnowledgeNetwork", "Linear"]


class _Network(BaseEstimator):
    # The space's features; the statistics of a linear estimator; or the observations, either
    # in the shape of X or always with an axis for their columns.
    _inputs: Literal["features", "linear", "raw", "set"] = "features"
    _convex = False  # only the output layer is trained

    def _check(self, space: Space) -> None:
        settings = self.get_params(deep=False)
        if "activation" in settings:
            check_choice("activation", settings["activation"], list(ACTIVATIONS))
        for name in settings.keys() & {"hidden", "inner"}:
            _widths(settings[name])
        self._known()

    def _known(self) -> list[Callable[[np.ndarray], Any]]:
        """The existing estimators whose average the network starts at."""
        estimators = getattr(self, "estimators", None)
        if estimators is None:
            return []
        listed = estimators if isinstance(estimators, list | tuple) else [estimators]
        known: list[Any] = [getattr(estimator, "predict", estimator) for estimator in listed]
        if not all(map(callable, known)):
            raise TypeError(
                f"estimators must be functions of X or fitted estimators; got {estimators!r}."
            )
        return known

    def _build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        """A module from inputs of this shape, less the batch axis, to (batch, outputs)."""
        raise NotImplementedError

    def __sklearn_clone__(self) -> Self:
        return copy.deepcopy(self)  # existing estimators are knowledge, and must stay fitted


def _widths(hidden: int | Sequence[int]) -> list[int]:
    return [check_whole("A layer's width", width) for width in np.ravel(hidden).tolist()]


class _UserModule(_Network):
    _inputs = "raw"

    def __init__(self, module: torch.nn.Module) -> None:
        self.module = module

    def _build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        module = copy.deepcopy(self.module).float().eval()
        contract = (
            f"The network is given standardised inputs of shape (batch, "
            f"{', '.join(map(str, shape))}), and must return (batch, {outputs})"
        )
        try:
            result = module(torch.zeros(3, *shape, dtype=torch.float32))
        except (RuntimeError, IndexError) as error:
            raise ValueError(f"{contract}. It failed on such a batch: {error}") from error
        if result.shape[:1] != (3,) or result.numel() != 3 * outputs:
            raise ValueError(f"{contract}. For a batch of 3 it returned {tuple(result.shape)}.")
        if not result.requires_grad:
            raise ValueError("The network has no weights to train. To judge it, use audit.")
        return module


def _resolve(network: Any) -> _Network:
    if isinstance(network, _Network):
        return network
    if isinstance(network, torch.nn.Module):
        return _UserModule(network)
    raise TypeError(
        "network must be an instance from skgamma.networks, such as MLP(), or a "
        f"torch.nn.Module instance; got {network!r}."
    )


class Linear(_Network):
    """An affine function of the sample mean.

    With ``exchangeable=False`` it is affine in all the observations. For counts it is affine in
    the numbers of categories seen once, twice, and so on to ten times, and more often.
    """

    _inputs = "linear"
    _convex = True

    def _build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        return Perceptron(shape, outputs, generator)


class MLP(_Network):
    """A perceptron on summary statistics that suit the space. This is the default.

    It learns a correction to a classical or least-squares estimate.

    Parameters
    ----------
    hidden : int or tuple of int, default=(64, 64)
        The widths of the hidden layers.
    activation : {"silu", "relu", "tanh"}, default="silu"
        The hidden layers' activation.
    """

    def __init__(self, hidden: int | Sequence[int] = (64, 64), *, activation: str = "silu") -> None:
        self.hidden = hidden
        self.activation = activation

    def _build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        return Perceptron([*shape, *_widths(self.hidden)], outputs, generator, self.activation)


class DeepSet(_Network):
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

    _inputs = "set"

    def __init__(
        self,
        hidden: int | Sequence[int] = (64,),
        *,
        inner: int | Sequence[int] = (32, 32),
        activation: str = "silu",
    ) -> None:
        self.hidden = hidden
        self.inner = inner
        self.activation = activation

    def _check(self, space: Space) -> None:
        super()._check(space)
        check_whole("The number of inner layers", len(_widths(self.inner)))
        if not space._exchangeable:
            raise ValueError(
                "DeepSet ignores the order of the observations, but the space has "
                "exchangeable=False. Use MLP, or a torch module of your own."
            )

    def _build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        hidden = _widths(self.hidden)
        if len(shape) == 1:
            return Perceptron([*shape, *hidden], outputs, generator, self.activation)
        inner = _widths(self.inner)
        return SetNetwork(shape[1], inner, hidden, outputs, generator, self.activation, padded)


class KnowledgeNetwork(_Network):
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

    def __init__(
        self,
        estimators: Sequence[Any],
        hidden: int | Sequence[int] = (50,),
        *,
        activation: str = "silu",
    ) -> None:
        self.estimators = estimators
        self.hidden = hidden
        self.activation = activation

    def _check(self, space: Space) -> None:
        super()._check(space)
        if not self._known():
            raise ValueError("KnowledgeNetwork needs at least one estimator. Without, use MLP.")

    def _build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        widths, direct = [*shape, *_widths(self.hidden)], len(self._known()) * outputs
        return Perceptron(widths, outputs, generator, self.activation, direct)


class ELM(_Network):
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

    _convex = True

    def __init__(
        self,
        hidden: int | Sequence[int] = (128,),
        *,
        estimators: Sequence[Any] | None = None,
        activation: str = "tanh",
    ) -> None:
        self.hidden = hidden
        self.estimators = estimators
        self.activation = activation

    def _build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        widths = [*shape, *_widths(self.hidden)]
        module = Perceptron(widths, outputs, generator, self.activation, direct=shape[0])
        module.hidden.requires_grad_(False)
        return module
