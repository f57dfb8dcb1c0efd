"""Losses. The built-in ones work on NumPy arrays and torch tensors alike."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.special import softmax

from .._utils import check_level
from .problem import EXPECTED_COST

_NAMES = ("squared_error", "absolute_error", "quantile")


@dataclass(frozen=True)
class Loss:
    """The loss of each output, of shape (rows, outputs); a risk is the mean of its row sums."""

    rule: str | Callable[[torch.Tensor, torch.Tensor], torch.Tensor]
    quantile: float = 0.5

    def __post_init__(self) -> None:
        if self.rule not in (*_NAMES, EXPECTED_COST) and not callable(self.rule):
            raise ValueError(
                f"loss must be one of {list(_NAMES)} or a torch function of (estimate, target); "
                f"got {self.rule!r}."
            )
        check_level("quantile", self.quantile)
        if self.quantile != 0.5 and self.rule != "quantile":
            raise ValueError(f"quantile={self.quantile} would be ignored. Set loss='quantile' too.")

    @property
    def custom(self) -> bool:
        """Whether the loss is more than a function of the error."""
        return callable(self.rule) or self.decides

    @property
    def decides(self) -> bool:
        return self.rule == EXPECTED_COST

    @property
    def squared(self) -> bool:
        return self.rule == "squared_error"

    def __call__(self, estimates: Any, targets: Any) -> Any:
        if self.decides:
            chances = (
                softmax(estimates, -1)
                if isinstance(estimates, np.ndarray)
                else estimates.softmax(-1)
            )
            return (chances * targets).sum(-1)[..., None]
        if callable(self.rule):
            if isinstance(estimates, np.ndarray):
                with torch.no_grad():
                    return self(torch.tensor(estimates), torch.tensor(targets)).double().numpy()
            values = self.rule(estimates.squeeze(1), targets.squeeze(1))
            if not isinstance(values, torch.Tensor) or values.shape[:1] != targets.shape[:1]:
                raise ValueError(
                    "The loss function must return a torch tensor with one value for each row, or "
                    "for each row and output. Do not average; use reduction='none'."
                )
            return values.reshape(len(targets), -1)
        error = targets - estimates
        if self.squared:
            return error * error
        if self.rule == "absolute_error":
            return abs(error)
        return 0.5 * abs(error) + (self.quantile - 0.5) * error

    def least(self, targets: np.ndarray) -> np.ndarray:
        """Each row's loss for an estimator that knows the target."""
        return targets.min(axis=1) if self.decides else self(targets, targets).sum(axis=1)

    def errors(self, estimates: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Which way each estimate is off. For a decision, each action's chance less its due."""
        if self.decides:
            best = targets == targets.min(axis=1, keepdims=True)
            return (softmax(estimates, -1) - best) * np.ptp(targets, axis=1, keepdims=True)
        return estimates - (targets if targets.shape == estimates.shape else targets[:, :1])
