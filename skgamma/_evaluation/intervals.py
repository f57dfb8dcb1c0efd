"""Anyone's interval in the form that the game judges."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from .._encoding.existing import BlackBox
from .._game.game import open_game

_ROUNDING = 1e-9  # of a target, by which it may lie outside an end that was cut to its range
_POINTS = 4000  # typical ones, with a data set each, behind a typical width
HUGE = 1e15  # stands for an open end


@dataclass(frozen=True)
class Ends:
    """Gives each row the lower and upper end of each output, side by side."""

    interval: Any

    @property
    def __name__(self) -> str:
        return getattr(self.interval, "__name__", "interval")

    def __call__(self, X: Any) -> np.ndarray:
        found = self.interval(X)
        if isinstance(found, tuple):  # an open end may be one number
            found = np.stack(np.broadcast_arrays(*found), axis=-1)
        ends = np.asarray(found, float)
        if ends.ndim not in (2, 3) or ends.shape[-1] != 2 or (np.diff(ends) < 0).any():
            raise ValueError(
                'Under loss="miss", predict must return the lower and then the upper end for each '
                "data set: an array of shape (rows, 2) or (rows, outputs, 2), or a tuple of the "
                f"two ends. It gave the shape {ends.shape}, starting with {ends.ravel()[:4]}."
            )
        return np.clip(ends, -HUGE, HUGE).reshape(len(ends), -1)


def miss(ends: torch.Tensor, targets: torch.Tensor) -> torch.Tensor:
    """Whether any output lies outside its interval."""
    targets, (lower, upper) = targets.reshape(len(ends), -1), ends.unflatten(1, (-1, 2)).unbind(2)
    if lower.shape != targets.shape:
        raise ValueError(
            f"predict gave {lower.shape[1]} interval(s) for each data set, but the estimand has "
            f"{targets.shape[1]} output(s). Return an array of shape (rows, outputs, 2)."
        )
    slack = _ROUNDING * targets.abs()
    return ((targets + slack < lower) | (targets - slack > upper)).any(dim=1).double()


def typical_width(estimator: Any) -> tuple[float, float]:
    """The median width of a fitted estimator's widest interval, and its standard error."""
    model = estimator._model
    with open_game(model.problem, model.sizes, 0, estimator.n_jobs) as game:
        game.use(BlackBox(Ends(estimator.predict_interval), None))
        gamma = game.gammas[0]
        prior = gamma.likely(_POINTS, game.rng)
        rows = game.draws.rows([(gamma.band, prior)], _POINTS, "own")
    return median_of(np.diff(rows.offset.reshape(len(rows), -1, 2)).max(axis=(1, 2)))


def median_of(widths: np.ndarray) -> tuple[float, float]:
    """With its standard error: half the gap between the quantiles one error to each side."""
    shares = 0.5 + np.array([-0.5, 0, 0.5]) / len(widths) ** 0.5
    low, median, high = np.quantile(widths, shares, method="nearest").tolist()
    return median, (high - low) / 2 if high < np.inf else np.nan
