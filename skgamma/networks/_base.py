"""The public contract of a network, and a user's torch module as one."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, Self

import torch

from .._modules import WithLinearPath
from .._parts import Part
from .._spaces.base import Space
from .._utils import check_choice, check_estimator, check_kind


class Network(Part):
    """The base class of networks. A subclass defines `build`.

    The module is given standardised inputs, and returns a standardised correction to a starting
    estimate. It trains best if its last layer starts at zero.

    Attributes
    ----------
    inputs : {"features", "linear", "raw", "set"}, default="features"
        What the module is given: summary statistics that suit the space; those of `Linear`; the
        observations in the shape of `X`; or the observations with an axis for their columns.
    convex : bool, default=False
        Whether only an output layer is trained.
    """

    inputs = "features"
    convex = False

    def build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        """A module from inputs of shape (batch, ``*shape``) to outputs of shape (batch, outputs).

        `padded` says that the sample size varies, so that raw inputs end in a column that marks
        the real observations. Draw random weights from `generator` or from torch's own: a fit
        seeds both.
        """
        self._lacks("build")

    def check(self, space: Space) -> None:
        """Raise ValueError if a setting is invalid, or does not suit the space."""

    def __sklearn_clone__(self) -> Self:
        return copy.deepcopy(self)  # existing estimators are knowledge, and must stay fitted


class _UserModule(Network):
    inputs = "raw"

    def __init__(self, module: torch.nn.Module) -> None:
        self.module = module

    def build(
        self, shape: Sequence[int], outputs: int, padded: bool, generator: torch.Generator
    ) -> torch.nn.Module:
        return copy.deepcopy(self.module)


def resolve(network: Any) -> Network:
    if isinstance(network, Network):
        check_choice("A network's inputs", network.inputs, ("features", "linear", "raw", "set"))
        return network
    if isinstance(network, torch.nn.Module):
        return _UserModule(network)
    raise TypeError(
        "network must be an instance from skgamma.networks, such as MLP(), or a "
        f"torch.nn.Module instance; got {network!r}."
    )


def known_estimators(network: Network) -> list[Any]:
    """The existing estimators whose average the network starts at."""
    estimators = getattr(network, "estimators", None)
    if estimators is None:
        return []
    listed = estimators if isinstance(estimators, list | tuple) else [estimators]
    return [check_estimator("Each of estimators", estimator) for estimator in listed]


def build_module(
    network: Network,
    shape: Sequence[int],
    outputs: int,
    padded: bool,
    generator: torch.Generator,
    linear: int = 0,
) -> torch.nn.Module:
    """Build the network's module, and try it on a batch. The last `linear` inputs bypass it."""
    if linear:
        module = build_module(network, [shape[0] - linear], outputs, padded, generator)
        return WithLinearPath(module, linear, outputs)
    module = network.build(shape, outputs, padded, generator)
    wanted = f"{type(network).__name__}.build must return a torch.nn.Module"
    check_kind(module, torch.nn.Module, wanted)
    contract = (
        f"The network is given standardised inputs of shape (batch, "
        f"{', '.join(map(str, shape))}), and must return (batch, {outputs})"
    )
    try:
        result = module.float().eval()(torch.zeros(3, *shape, dtype=torch.float32))
    except (RuntimeError, IndexError) as error:
        raise ValueError(f"{contract}. It failed on such a batch: {error}") from error
    if result.shape[:1] != (3,) or result.numel() != 3 * outputs:
        raise ValueError(f"{contract}. For a batch of 3 it returned {tuple(result.shape)}.")
    if not result.requires_grad:
        raise ValueError("The network has no weights to train. To judge it, use audit.")
    return module
