"""What a learner minimises. `labels` packs all that a criterion needs into skorch's `y`.

Weighting a row by any function of its data leaves the best response to a prior as it is. It
only decides where a network of limited size spends its effort.
"""

from __future__ import annotations

import numpy as np
import torch

from .._losses import Loss
from .._modules import Perceptron
from .bands import locate
from .encoding import Rows
from .game import Game


class Criterion(torch.nn.Module):
    """The Bayes risk, with each band of sample sizes brought to the same size."""

    def __init__(self, loss: Loss) -> None:
        super().__init__()
        self.loss = loss

    def labels(self, game: Game, rows: Rows, weights: np.ndarray) -> np.ndarray:
        bands = locate(game.bands, rows.sizes)
        if not self.loss.custom:
            sizes = rows.scale ** (2 if self.loss.squared else 1)
            for band in np.unique(bands):
                sizes[bands == band] /= np.average(
                    sizes[bands == band], 0, weights[bands == band] + 1e-300
                )
            return np.hstack([rows.scores, sizes * weights[:, None]], dtype=np.float32)
        low, high = (np.clip(end, *game.reach.seen) for end in (rows.low, rows.high))
        sizes = np.abs(self.loss(np.clip(rows.offset, low, high), rows.targets)).sum(axis=1)
        unit = np.ones(len(rows))
        for band in np.unique(bands):
            unit[bands == band] = np.median(sizes[bands == band]) or sizes.mean() or 1.0
        return np.column_stack([rows.targets, rows.offset, rows.scale, low, high, weights / unit])

    def forward(self, outputs: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        outputs = outputs.reshape(len(y), -1)
        if not self.loss.custom:
            scores, weights = y.chunk(2, dim=1)
            return (self.loss(outputs, scores) * weights).sum() / outputs.shape[1]
        targets, offset, scale, low, high = y[:, :-1].chunk(5, dim=1)
        estimates = offset + scale * outputs
        # The loss may be undefined outside the target's range; the gradient still passes.
        inside = estimates + (estimates.clamp(low, high) - estimates).detach()
        return (self.loss(inside, targets) * y[:, -1:]).sum()


class EvenCriterion(torch.nn.Module):
    """A built-in loss, weighted down where a second, small network expects it to be large.

    A typical prior is wide, and a user cares about the error on their own data set. Unweighted,
    a few hopeless data sets would drown the gradient of all the ordinary ones.
    """

    def __init__(self, game: Game) -> None:
        super().__init__()
        generator = torch.Generator().manual_seed(int(game.rng.integers(2**63)))
        features = game.encoder.arrays["features"].shape[1]
        self.loss, self.log_size = game.loss, Perceptron([features, 24], game.outputs, generator)

    def labels(self, game: Game, rows: Rows, weights: np.ndarray) -> np.ndarray:
        return np.hstack([weights[:, None], rows.scores, rows.features], dtype=np.float32)

    def forward(self, outputs: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        outputs = outputs.reshape(len(y), -1)
        weights, scores, features = y.tensor_split([1, 1 + outputs.shape[1]], dim=1)
        losses, logs = self.loss(outputs, scores), 5 * torch.tanh(self.log_size(features) / 5)
        # The second term is least where the log is that of the expected loss.
        terms = (
            losses * torch.exp(-0.75 * logs.detach()) + losses.detach() * torch.exp(-logs) + logs
        )
        return (terms * weights).sum() / outputs.shape[1]


def criterion_for(game: Game) -> torch.nn.Module:
    mostly_typical = game.gammas[0].share < 0.5 and not game.loss.custom
    return EvenCriterion(game) if mostly_typical else Criterion(game.loss)
