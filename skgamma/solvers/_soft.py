"""The default solver."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from .._game.adversary import Adversary, K
from .._game.appraisal import appraise, train_response
from .._game.criteria import criterion_for
from .._game.game import Game
from .._game.learner import Learner
from .._game.play import Play
from .._losses import Loss
from .._utils import check_number
from ..networks import _Network
from ._base import Run, Solution, Solver


class SoftBestResponse(Solver):
    """Gradient descent against a soft best response, on a grid that grows where it hurts.

    This is the default. It plays a stage of rounds, then searches all of Gamma from fresh starts.
    While the worst case exceeds the lower estimate of the minimax risk by more than `tol`, it
    takes in what the search found and plays on, up to the estimator's `max_iter` rounds.

    Parameters
    ----------
    tol : float, default=0.1
        The gap at which to stop, as a share of the worst case. A fit that ends with a gap
        beyond both `tol` and 0.3 raises a ``ConvergenceWarning``.
    """

    _keeps_to_budget = True

    def __init__(self, tol: float = 0.1) -> None:
        self.tol = tol

    def _defaults(self, game: Game) -> dict[str, Any]:
        each = len(game.bands) ** -0.5
        size = min(K("SIZE", 400) * each, game.simulator.left / len(game.bands) / 40)
        return {
            "learning_rate": K("LR", 5e-3),
            "grid_size": round(size),
            "grid_growth": round(size * K("GROW", 0.25)),
            "max_iter": int(K("MAXIT", 2) * self._stage(game)),
        }

    @staticmethod
    def _stage(game: Game) -> int:
        rounds = K("ROUNDS", 120) if game.gammas[0].typical is None else K("ROUNDS2", 200)
        # Many passes over a few data sets would only learn them by heart.
        return int(min(rounds, 0.4 * game.simulator.left**0.5))

    def _check(self, network: _Network, loss: Loss) -> None:
        check_number("tol", self.tol, 0, 1)

    def _solve(self, game: Game, run: Run) -> Solution:
        learner = Learner(run.module, criterion_for(game), run.learning_rate, adam=True)
        adversaries = [
            Adversary(gamma, gamma.fresh(run.grid_size, game.rng)) for gamma in game.gammas
        ]
        for adversary, (points, weights) in zip(adversaries, run.warm or [], strict=False):
            adversary.adopt(adversary.gamma.grid(points), weights)
        play = Play(
            game, learner, adversaries, game.payoff(learner), run.grid_size, run.grid_growth
        )
        stage, pace = self._stage(game), 1.0 if run.warm is None else 0.4
        history: list[dict[str, float]] = []
        while True:
            used = game.simulator.used
            for risk in play.rounds(min(stage, run.max_iter - len(history)), 0.62, pace):
                history.append({"risk": risk, "grid_size": sum(len(a.grid) for a in adversaries)})
                run.report(risk)
            played = [adversary.take_average() for adversary in adversaries]
            appraisal = appraise(game, learner, played, partial(train_response, game, learner))
            history[-1].update(upper=appraisal.worst.value, lower=appraisal.lower.value)
            spent = game.simulator.left < game.simulator.used - used
            if appraisal.gap(1) <= self.tol or len(history) >= run.max_iter or spent:
                break
            for adversary, found in zip(adversaries, appraisal.found, strict=True):
                adversary.adopt(found.grid, np.full(len(found.grid), 0.2 / len(found.grid)))
            pace = K("PACE", 0.4)
        advice = ""
        if appraisal.is_wide() and appraisal.gap() > self.tol:
            advice = "Raise max_simulations" if spent else "Raise max_iter"
            advice += ", and if that does not help, grid_size and grid_growth."
        return Solution(learner.net, played, history, appraisal, advice=advice)
