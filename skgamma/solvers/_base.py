"""What every solver is given, and what it returns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch
from sklearn.base import BaseEstimator
from skorch import NeuralNet

from .._game.appraisal import Appraisal, Played
from .._game.game import Game
from .._game.mixture import Mixture
from .._losses import Loss
from ..networks import MLP, _Network


@dataclass(frozen=True)
class Run:
    """One fit's module, and the estimator's tuning arguments with the solver's defaults."""

    network: _Network
    module: torch.nn.Module
    learning_rate: float
    grid_size: int
    grid_growth: int
    max_iter: int
    report: Callable[[float], None]  # to be called with the risk after each iteration
    warm: list[tuple[np.ndarray, np.ndarray]] | None  # an earlier fit's points and weights


@dataclass(frozen=True)
class Solution:
    net: NeuralNet | None
    played: list[Played]
    history: list[dict[str, float]]
    appraisal: Appraisal
    mixture: Mixture | None = None
    advice: str = field(default="")  # what to change, if the solver stopped short of its goal


class Solver(BaseEstimator, ABC):
    """Settings only; a run's state lives in `_solve`."""

    _keeps_to_budget = False

    @abstractmethod
    def _defaults(self, game: Game) -> dict[str, Any]:
        """The `learning_rate`, `grid_size`, `grid_growth` and `max_iter` that suit this solver."""

    def _default_network(self) -> _Network:
        return MLP()

    @abstractmethod
    def _check(self, network: _Network, loss: Loss) -> None:
        """Refuse bad settings, and parts that this solver cannot use."""

    @abstractmethod
    def _solve(self, game: Game, run: Run) -> Solution: ...
