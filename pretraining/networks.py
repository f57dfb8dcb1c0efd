"""The perceptrons that are trained, and their descent."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import torch

from skgamma._counts.packaged.rule import Layers
from skgamma._game.training.optimizer import Soap

_LEARNING_RATE, _WEIGHT_DECAY = 4e-3, 0.02
_WARM_UP = 0.03  # the share of the steps over which the learning rate rises


class Perceptron(torch.nn.Module):
    """Standardises its inputs as in `features`, and starts with outputs of 0."""

    def __init__(self, features: torch.Tensor, hidden: tuple[int, ...], outputs: int) -> None:
        super().__init__()
        flat = features.flatten(end_dim=-2)
        self.centre, self.scale = flat.mean(dim=0), flat.std(dim=0)
        self.linears = [
            torch.nn.Linear(*ends) for ends in pairwise((flat.shape[1], *hidden, outputs))
        ]
        self.layers = torch.nn.ModuleList(self.linears)
        for parameter in self.linears[-1].parameters():
            torch.nn.init.zeros_(parameter)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        values = (features - self.centre) / self.scale
        for linear in self.linears[:-1]:
            values = torch.nn.functional.silu(linear(values))
        return self.linears[-1](values)

    def export(self) -> Layers:
        """As `rule.forward` takes them, with the standardisation folded into the first."""
        with torch.no_grad():
            weights = [linear.weight.T.clone() for linear in self.linears]
            biases = [linear.bias.clone() for linear in self.linears]
            weights[0] /= self.scale[:, None]
            biases[0] -= self.centre @ weights[0]
        return [np.vstack(pair) for pair in zip(weights, biases, strict=True)]


def descend(network: Perceptron, loss_at: Callable[[int], torch.Tensor], steps: int) -> None:
    """Minimise ``loss_at(step)``, with a learning rate that warms up and then falls to 0."""
    optimizer = Soap(network.parameters(), lr=_LEARNING_RATE, weight_decay=_WEIGHT_DECAY)
    for step in range(steps):
        progress = (step + 0.5) / steps
        for group in optimizer.param_groups:
            group["lr"] = _LEARNING_RATE * min(progress / _WARM_UP, 1 - progress)
        optimizer.zero_grad()
        loss_at(step).backward()
        norm = torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        if not math.isfinite(norm):
            raise FloatingPointError(f"The gradient is not finite at step {step}.")
        optimizer.step()
