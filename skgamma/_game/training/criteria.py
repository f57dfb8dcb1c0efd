"""What a learner minimises. `labels` packs all that a criterion needs into skorch's `y`.

Weighting a row by any function of its data leaves the best response to a prior as it is. It
only decides where a network of limited size spends its effort.
"""

from __future__ import annotations

import numpy as np
import torch

from ..._encoding.rows import Rows
from ..bands import locate
from ..base import BaseGame
from ..losses import Loss

# A reward for a rule's entropy, in units of the start's Bayes regret. Without it, a rule that
# should draw lots swings from one sure action to another.
_HESITANCY = 0.1
_DOUBT = 0.3  # the share of a rule's chances that is spread evenly in its gradient


class Criterion(torch.nn.Module):
    """The Bayes risk, with each band of sample sizes brought to the same size.

    If `even`, each data set counts in its own local unit. A typical prior is wide, and a few
    hopeless data sets would otherwise drown the gradient of all the ordinary ones.
    """

    def __init__(self, loss: Loss, even: bool = False) -> None:
        super().__init__()
        self.loss, self.even = loss, even

    def labels(self, game: BaseGame, rows: Rows, weights: np.ndarray) -> np.ndarray:
        if not self.loss.custom:
            sizes = rows.scale ** (0 if self.even else 2 if self.loss.squared else 1)
            # These weights undo each row's scale, for a loss of that degree, but not each band's.
            weights = sizes / self._units(game, rows, sizes, weights) * weights[:, None]
            return np.hstack([rows.scores, weights], dtype=np.float32)
        low, high = np.clip([rows.low, rows.high], *game.target_range.seen)
        if self.loss.decides:  # most decisions are right, and costs may have any level
            sizes = self.loss(rows.offset, rows.targets)[:, 0] - self.loss.least(rows.targets)
        else:
            sizes = np.abs(self.loss(rows.offset.clip(low, high), rows.targets)).sum(axis=1)
        units = self._units(game, rows, sizes, weights)
        return np.column_stack([rows.targets, rows.offset, rows.scale, low, high, units, weights])

    def _units(
        self, game: BaseGame, rows: Rows, sizes: np.ndarray, weights: np.ndarray
    ) -> np.ndarray:
        """The usual size of a loss in each row's band."""
        bands, units = locate(game.bands, rows.sizes), np.empty(sizes.shape)
        for band in np.unique(bands):
            within = bands == band
            if callable(self.loss.rule):
                units[within] = np.median(sizes[within]) or sizes.mean()
            else:
                units[within] = np.average(sizes[within], axis=0, weights=weights[within] + 1e-300)
        return np.where(units, units, 1)

    def forward(self, outputs: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        outputs = outputs.reshape(len(y), -1)
        if not self.loss.custom:
            scores, weights = y.chunk(2, dim=1)
            return (self.loss(outputs, scores) * weights).sum() / outputs.shape[1]
        targets, offset, scale, low, high = y[:, :-2].chunk(5, dim=1)
        units, weights = y[:, -2:].chunk(2, dim=1)
        estimates = offset + scale * outputs
        # The loss may be undefined outside the target's range; the gradient still passes.
        inside = estimates + (estimates.clamp(low, high) - estimates).detach()
        losses = self.loss(inside, targets) / units
        if self.loss.decides:
            losses = losses.detach() + _pull(estimates, targets / units)
        return (losses * weights).sum()


def _pull(logits: torch.Tensor, costs: torch.Tensor) -> torch.Tensor:
    """Zero, with the gradient of the expected cost less a reward for entropy.

    Every action is given some chance in it. That leaves the optimum where it is, and lets a rule
    that has become sure of the wrong action change its mind.
    """
    with torch.no_grad():
        chances = (1 - _DOUBT) * logits.softmax(dim=1) + _DOUBT / logits.shape[1]
        prices = costs + _HESITANCY * logits
        gradient = chances * (prices - (chances * prices).sum(dim=1, keepdim=True))
    return (gradient * (logits - logits.detach())).sum(dim=1, keepdim=True)
