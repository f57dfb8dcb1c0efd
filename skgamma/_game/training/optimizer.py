"""Adam in the eigenbasis of Shampoo's preconditioner: SOAP, by Vyas et al. (2024).

Summary statistics are strongly correlated, which slows Adam down. In each layer's own principal
axes it reaches the same precision in several times fewer steps.
"""

from __future__ import annotations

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
            size = float(np.sqrt(sum(float(np.vdot(g, g)) for g in gradients)))
            if not 0 < size < np.inf:
                continue
            clipped = min(size, _CLIP * (group["usual"] or size))
            group["usual"] = _MOMENTUM * (group["usual"] or size) + (1 - _MOMENTUM) * clipped
            for value, gradient in zip(trained, gradients, strict=True):
                matrix = gradient.reshape(len(gradient) if gradient.ndim > 1 else 1, -1)
                state = self.state[value] = self.state[value] or _blank(matrix)
                move = _move(state, matrix * (clipped / size), rotate=gradient.ndim > 1)
                weights = value.detach().numpy()
                weights *= 1 - group["lr"] * group["weight_decay"]
                weights -= group["lr"] * move.reshape(weights.shape)
        return loss


def _blank(matrix: np.ndarray) -> dict[str, Any]:
    blank = {"steps": 0, "mean": np.zeros_like(matrix), "square": np.zeros_like(matrix)}
    return blank | {"covariances": [0.0, 0.0], "axes": [None, None]}


def _move(state: dict[str, Any], gradient: np.ndarray, rotate: bool) -> np.ndarray:
    steps = state["steps"] = state["steps"] + 1
    state["mean"] += (1 - _MOMENTUM) * (gradient - state["mean"])
    left, right = state["axes"]
    state["square"] += (1 - _MEMORY) * (_turn(gradient, left, right) ** 2 - state["square"])
    divisor = np.sqrt(state["square"] / (1 - _MEMORY**steps))
    divisor += _DAMPING * divisor.mean() + 1e-30
    # A direction that was still until the axes turned would otherwise get a huge step.
    move = np.clip(_turn(state["mean"], left, right) / (1 - _MOMENTUM**steps) / divisor, -1, 1)
    if rotate:
        _follow(state, gradient)
    return _turn(move, None if left is None else left.T, None if right is None else right.T)


def _turn(matrix: np.ndarray, left: np.ndarray | None, right: np.ndarray | None) -> np.ndarray:
    matrix = matrix if left is None else left.T @ matrix
    return matrix if right is None else matrix @ right


def _follow(state: dict[str, Any], gradient: np.ndarray) -> None:
    """Track the gradients' covariance on each side, and now and then turn to its axes."""
    steps = state["steps"]
    due = steps % _REFRESH == 0 or steps in (2, 5, 10)
    for side, matrix in enumerate((gradient, gradient.T)):
        if not 1 < len(matrix) <= _WIDEST:
            continue
        covariance = state["covariances"][side] = (
            _MEMORY * state["covariances"][side] + matrix @ matrix.T
        )
        if due:
            old, new = state["axes"][side], np.linalg.eigh(covariance)[1]
            overlap = (new if old is None else old.T @ new) ** 2  # carries the squares across
            state["square"] = state["square"] @ overlap if side else overlap.T @ state["square"]
            state["axes"][side] = new
