"""The estimator's side of the game: a skorch net that takes gradient steps on simulated rows."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet
from threadpoolctl import ThreadpoolController

from .._losses import Loss
from .encoding import Rows
from .game import DivergenceError, Game


@contextmanager
def one_thread() -> Iterator[None]:
    """The matrices are too small for threads to help, and results would depend on their number."""
    threads = torch.get_num_threads()
    try:
        with _thread_pools().limit(limits=1):
            torch.set_num_threads(1)
            yield
    finally:
        torch.set_num_threads(threads)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()  # finding the libraries takes longer than a small predict


@contextmanager
def own_state(seed: int) -> Iterator[None]:
    """Seed torch for a user's module, and put the global state back afterwards."""
    with torch.random.fork_rng(devices=[]), one_thread(), torch.enable_grad():
        torch.default_generator.manual_seed(seed)
        yield


class Criterion(torch.nn.Module):
    """A weighted loss. The last column of `y` is the weight.

    A built-in loss is taken on standardised errors. That reweights rows by a function of their
    data, which leaves the best response to a prior as it is, and keeps easy data sets from being
    drowned by hard ones. A user's loss needs the original units.
    """

    def __init__(self, loss: Loss) -> None:
        super().__init__()
        self.loss = loss

    def labels(self, game: Game, rows: Rows, weights: np.ndarray) -> np.ndarray:
        if not self.loss.custom:
            scores = (rows.targets - rows.offset) / rows.scale
            import os
            nat = float(os.environ.get("NAT", 0))
            if nat and game.gammas[0].typical is None:
                w = rows.scale[:, 0] ** nat
                weights = weights * w / np.average(w, weights=weights)
            return np.column_stack([scores, weights / game.outputs]).astype(np.float32)
        low, high = (np.clip(end, *game.reach.seen) for end in (rows.low, rows.high))
        start = np.clip(rows.offset, low, high)
        unit = np.ones(len(rows))
        sizes = np.abs(self.loss(start, rows.targets)).sum(axis=1)
        bands = np.searchsorted([band.low for band in game.bands[1:]], rows.sizes, side="right")
        for band in np.unique(bands):
            unit[bands == band] = np.median(sizes[bands == band]) or sizes.mean() or 1.0
        return np.column_stack([rows.targets, rows.offset, rows.scale, low, high, weights / unit])

    def forward(self, outputs: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        outputs = outputs.reshape(len(y), -1)
        if not self.loss.custom:
            return (self.loss(outputs, y[:, :-1]) * y[:, -1:]).sum()
        targets, offset, scale, low, high = y[:, :-1].chunk(5, dim=1)
        estimates = offset + scale * outputs
        # The loss may be undefined outside the target's range; the gradient still passes.
        inside = estimates + (estimates.clamp(low, high) - estimates).detach()
        return (self.loss(inside, targets) * y[:, -1:]).sum()


class _Batches(torch.utils.data.Dataset):
    """Whole batches, which spare skorch a loader's work on single rows."""

    def __init__(self, inputs: np.ndarray, labels: np.ndarray, count: int) -> None:
        parts = (torch.from_numpy(array).tensor_split(count) for array in (inputs, labels))
        self.batches = list(zip(*parts, strict=True))


def _iterate(dataset: _Batches, batch_size: int) -> list[tuple[torch.Tensor, ...]]:
    return dataset.batches


def make_net(module: torch.nn.Module, criterion: Any, rate: float, adam: bool = True) -> NeuralNet:
    settings: dict[str, Any] = {"optimizer": torch.optim.SGD}
    if adam:
        settings = {
            "optimizer": torch.optim.Adam,
            "optimizer__fused": True,
            "optimizer__betas": (0.9, 0.99),
        }
    return NeuralNet(
        module,
        criterion,
        lr=rate,
        train_split=None,
        iterator_train=_iterate,
        callbacks="disable",
        verbose=0,
        **settings,
    ).initialize()


def forward(module: torch.nn.Module, inputs: np.ndarray) -> np.ndarray:
    """A module's outputs, of shape (rows, outputs)."""
    step = int(np.clip(100_000 // inputs[0].size, 1, 1024))
    module.eval()
    with torch.no_grad():
        parts = [module(part) for part in torch.from_numpy(inputs).split(step)]
    return torch.cat(parts).reshape(len(inputs), -1).numpy()


class Learner:
    """A net in training. Calling it gives its outputs, so it is a `Head`."""

    def __init__(self, module: torch.nn.Module, criterion: Any, rate: float, adam: bool) -> None:
        self.net, self.rate = make_net(module, criterion, rate, adam), rate
        self._first: float | None = None
        self._sums: list[torch.Tensor] = []
        self._count = 0

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        return forward(self.net.module_, inputs)

    def fork(self, rate: float) -> Learner:
        return Learner(copy.deepcopy(self.net.module_), self.net.criterion_, rate, adam=True)

    def descend(
        self, game: Game, rows: Rows, weights: np.ndarray, steps: int, pace: float = 1.0
    ) -> None:
        """One pass over the rows in `steps` batches, at `pace` times the learning rate."""
        steps = min(steps, max(len(rows) // 2, 1))
        labels = self.net.criterion_.labels(game, rows, steps * weights / weights.sum())
        order = game.rng.permutation(len(rows)) if steps > 1 else slice(None)
        for group in self.net.optimizer_.param_groups:
            group["lr"] = pace * self.rate
        # Unlike fit and partial_fit, fit_loop lets Ctrl-C through.
        self.net.fit_loop(_Batches(rows.inputs[order], labels[order], steps), epochs=1)
        epoch = self.net.history[-1]
        losses = [batch["train_loss"] for batch in epoch["batches"]]
        epoch.update(epoch=len(self.net.history), train_loss=float(np.mean(losses)), batches=[])
        self._first = max(abs(losses[0]), 1.0) if self._first is None else self._first
        if not np.isfinite(losses).all() or np.median(losses) > 1e6 * self._first:
            raise DivergenceError

    def remember(self) -> None:
        """Count the present weights towards their average."""
        weights = [value.detach().double() for value in self.net.module_.parameters()]
        pairs = zip(self._sums, weights, strict=True)
        self._sums = [total + value for total, value in pairs] if self._count else weights
        self._count += 1

    def take_average(self) -> None:
        """Play the average, which does not follow the prior's swings as the last weights do."""
        with torch.no_grad():
            for value, total in zip(self.net.module_.parameters(), self._sums, strict=False):
                value.copy_(total / self._count)
        self._sums, self._count = [], 0
