"""Adam in the eigenbasis of Shampoo's preconditioner: SOAP, by Vyas et al. (2024).

Summary statistics are strongly correlated, which slows Adam down. In each layer's own principal
axes it reaches the same precision in several times fewer steps.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import torch

_MOMENTUM, _MEMORY = 0.9, 0.99  # of the gradient, and of its squares
_REFRESH = 20  # steps between eigendecompositions, which cost about as much as a step
_WIDEST = 384  # a wider side of a layer is not rotated
_DAMPING = 0.003  # of the mean step's divisor, so that no step follows mere rounding
_CLIP = 3.0  # times the usual size of a gradient, so that one freak data set does no harm


class Soap(torch.optim.Optimizer):
    """It works through NumPy, whose calls on small matrices cost a fraction of torch's."""

    def __init__(self, params: Iterable[Any], lr: float, weight_decay: float = 0.0) -> None:
        super().__init__(params, {"lr": lr, "weight_decay": weight_decay, "usual": 0.0})

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = None if closure is None else closure()
        for group in self.param_groups:
            trained = [value for value in group["params"] if value.grad is not None]
            gradients = [value.grad.numpy() for value in trained]
            size = math.sqrt(sum(float(np.vdot(g, g)) for g in gradients))
            if not 0 < size < np.inf:
                continue
            usual = group["usual"] or size
            clipped = min(size, _CLIP * usual)
            group["usual"] = _MOMENTUM * usual + (1 - _MOMENTUM) * clipped
            for value, gradient in zip(trained, gradients, strict=True):
                matrix = gradient.reshape(len(gradient) if gradient.ndim > 1 else 1, -1)
                moments = self.state[value] = self.state[value] or _Moments(matrix)
                move = moments.move(matrix * (clipped / size), rotate=gradient.ndim > 1)
                weights = value.detach().numpy()
                weights *= 1 - group["lr"] * group["weight_decay"]
                weights -= group["lr"] * move.reshape(weights.shape)
        return loss


class _Moments:
    """Of one parameter's gradients. The axes of a side that is not rotated are the number 1."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.steps, self.mean, self.square = 0, np.zeros_like(matrix), np.zeros_like(matrix)
        self.covariances, self.axes = [0.0, 0.0], [np.ones((), matrix.dtype)] * 2

    def move(self, gradient: np.ndarray, rotate: bool) -> np.ndarray:
        left, right = self.axes
        self.steps += 1
        self.mean += (1 - _MOMENTUM) * (gradient - self.mean)
        self.square += (1 - _MEMORY) * (left.T.dot(gradient).dot(right) ** 2 - self.square)
        divisor = np.sqrt(self.square / (1 - _MEMORY**self.steps))
        divisor += _DAMPING * divisor.mean() + 1e-30
        move = left.T.dot(self.mean).dot(right) / (1 - _MOMENTUM**self.steps) / divisor
        if rotate:
            self._follow(gradient)
        # A direction that was still until the axes turned would otherwise get a huge step.
        return left.dot(move.clip(-1, 1)).dot(right.T)

    def _follow(self, gradient: np.ndarray) -> None:
        """Track the gradients' covariance on each side, and now and then turn to its axes."""
        for side, matrix in enumerate((gradient, gradient.T)):
            if not 1 < len(matrix) <= _WIDEST:
                continue
            self.covariances[side] = _MEMORY * self.covariances[side] + matrix @ matrix.T
            if self.steps % _REFRESH == 0 or self.steps in (2, 5, 10):
                new = np.linalg.eigh(self.covariances[side])[1]
                overlap = self.axes[side].T.dot(new) ** 2  # carries the squares across
                self.square = self.square @ overlap if side else overlap.T @ self.square
                self.axes[side] = new
