"""The estimator's side of the game: a skorch net that takes gradient steps on simulated rows."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet
from torch.utils.data import StackDataset

from ..._encoding.rows import Rows
from ..._host import seeded_torch
from ..._modules import WithLinearPath
from ..base import BaseGame, DivergenceError
from .optimizer import Soap

BATCH = 128  # data sets in a small batch
_WARM_UP = 0.08  # of a short training


def paces(count: int) -> list[float]:
    """For each part of a short training: a quick rise, and a slow fall."""
    progress = (np.arange(count) + 0.5) / count
    return np.minimum(progress / _WARM_UP, np.minimum(1.4 * (1 - progress), 1)).tolist()


def _iterate(batches: StackDataset, batch_size: int) -> StackDataset:
    """Its items are whole batches, which spare skorch a loader's work on single rows."""
    return batches


def make_net(
    module: torch.nn.Module, criterion: Any, rate: float, adam: bool = True, **own: Any
) -> NeuralNet:
    """`own` are a user's settings."""
    settings: dict[str, Any] = {
        "callbacks": "disable",
        "optimizer": Soap if adam else torch.optim.SGD,
        "optimizer__param_groups": [("linear.*", {})] * isinstance(module, WithLinearPath),
    }
    fixed = {"train_split": None, "iterator_train": _iterate, "batch_size": 1, "verbose": 0}
    return NeuralNet(module, criterion, lr=rate, **fixed, **settings | own).initialize()


def forward(module: torch.nn.Module, inputs: np.ndarray) -> np.ndarray:
    """A module's outputs, of shape (rows, outputs)."""
    step = int(np.clip(100_000 // inputs[0].size, 1, 1024))
    module.eval()
    with torch.no_grad():
        parts = [module(part) for part in torch.from_numpy(inputs).split(step)]
    return torch.cat(parts).reshape(len(inputs), -1).numpy()


class Learner:
    """A net in training. Calling it gives its outputs, so it is a `Head`."""

    def __init__(
        self,
        module: torch.nn.Module,
        criterion: Any,
        rate: float,
        adam: bool,
        own: dict[str, Any] | None = None,
    ) -> None:
        self.net, self.rate = make_net(module, criterion, rate, adam, **own or {}), rate
        self._first: float | None = None
        self._sums: dict[torch.Tensor, torch.Tensor] = {}
        self._count = 0

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return forward(self.net.module_, inputs)

    def decay(self, rate: float) -> None:
        """Pull the weights towards 0 from now on. A linear path is smooth already."""
        if self.net.optimizer is Soap and not hasattr(self.net, "optimizer__weight_decay"):
            self.net.optimizer_.param_groups[-1]["weight_decay"] = rate

    def fork(self, rate: float) -> Learner:
        return Learner(*copy.deepcopy((self.net.module_, self.net.criterion_)), rate, adam=True)

    def descend(
        self, game: BaseGame, rows: Rows, weights: np.ndarray, steps: int, pace: float = 1.0
    ) -> None:
        """One pass over the rows in `steps` batches, at `pace` times the learning rate."""
        steps, weights = min(steps, max(len(rows) // 2, 1)), weights / rows.units[:, 0]
        labels = self.net.criterion_.labels(game, rows, steps * weights / weights.sum())
        order = game.rng.permutation(len(rows)) if steps > 1 else slice(None)
        inputs, y = torch.from_numpy(rows.inputs[order]), torch.from_numpy(labels[order])
        parts = inputs.tensor_split(steps), y.tensor_split(steps)
        batches = StackDataset(*parts)  # type: ignore[arg-type]
        for group in self.net.optimizer_.param_groups:
            group["lr"] = pace * self.rate
        # Unlike fit and partial_fit, fit_loop lets Ctrl-C through.
        with seeded_torch(game.torch_seed + len(self.net.history)):
            self.net.fit_loop(batches, epochs=1)
        epoch = self.net.history[-1]
        losses = [batch["train_loss"] for batch in epoch["batches"]]
        epoch.update(epoch=len(self.net.history), train_loss=float(np.mean(losses)))
        del epoch["batches"][:-1]  # skorch's checkpoints read the last
        self._first = max(abs(losses[0]), 1.0) if self._first is None else self._first
        if not np.isfinite(losses).all():
            raise DivergenceError
        if np.median(losses) > 1e6 * self._first:
            # The rows may be to blame: an almost perfect start makes any miss look huge.
            zeros = torch.zeros_like(torch.from_numpy(self(rows.inputs)))
            untrained = self.net.criterion_(zeros, y).item()
            if np.median(losses) > 1e6 * abs(untrained):
                raise DivergenceError

    def study(self, game: BaseGame, rows: Rows, weights: np.ndarray, pace: float) -> None:
        """One pass in small batches, as suits a network that reads raw data."""
        self.descend(game, rows, weights, len(rows) // BATCH + 1, pace)

    def remember(self, count: int = 1) -> None:
        """Count the present weights towards their average, so many times."""
        for value in self.net.module_.parameters():
            self._sums[value] = self._sums.get(value, 0) + count * value.detach().double()
        self._count += count

    def average_with(self, state: dict[str, torch.Tensor], count: int) -> None:
        """Join earlier weights that are themselves the average of `count`."""
        self.remember()
        self.net.module_.load_state_dict(state)
        self.remember(count)
        self.take_average()

    def take_average(self) -> None:
        """Play the average, which does not follow the prior's swings as the last weights do."""
        for value, total in self._sums.items():
            value.detach().copy_(total / self._count)
        self._sums, self._count = {}, 0
