"""An estimator made of several best responses: their average, or one of them at random."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import numpy as np
import torch

from ..rule import Head
from .learner import forward


@dataclass(frozen=True)
class Mixture:
    """Members are fitted regressors, or else output layers of shape (basis + 1, outputs)."""

    members: list[Any]
    seed: int | None  # of the random choice; None takes the average

    def outputs(self, module: Any, inputs: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if module is not None:
            inputs = basis_of(module, inputs)
        if self.seed is None:
            return reduce(np.add, (answer(m, inputs) for m in self.members)) / len(self.members)
        choices = rng.integers(len(self.members), size=len(inputs))
        answers = [answer(self.members[k], inputs[choices == k]) for k in np.unique(choices)]
        return np.vstack(answers)[choices.argsort(kind="stable").argsort()]


def head_of(module: torch.nn.Module | None, mixture: Mixture | None) -> Head:
    if mixture is not None:
        return partial(mixture.outputs, module, rng=np.random.default_rng(mixture.seed))
    assert module is not None
    return partial(forward, module)


def basis_of(module: Any, inputs: np.ndarray) -> np.ndarray:
    """What a perceptron's output layer sees, with a last column of ones."""
    with torch.no_grad():
        basis = module.basis(torch.from_numpy(inputs)).numpy()
    return np.column_stack([basis, np.ones(len(basis))])


def answer(member: Any, inputs: np.ndarray) -> np.ndarray:
    if isinstance(member, np.ndarray):
        return inputs @ member
    # Members were fitted in single precision, and a tree tells the two apart at its thresholds.
    return np.asarray(member.predict(inputs.astype(np.float32))).reshape(len(inputs), -1)
