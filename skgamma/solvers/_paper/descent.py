"""Gradient descent with a max-oracle (Algorithms 2, 5 and 6 of Qiu and Luedtke)."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import KW_ONLY
from functools import partial
from typing import Any

import numpy as np

from ..._arguments import with_arguments
from ..._encoding.rows import Rows
from ..._game.appraisal import train_response
from ..._game.draws import Order, Weighted
from ..._game.knowledge import priors
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from ..._game.rule import Head
from ..._game.training.criteria import Criterion
from ..._game.training.learner import Learner
from ..._utils import allot, check_choice, check_whole
from .._base import Match
from .growing import MOST_DRAWS, GrowingGrid, Player
from .mcmc import MCMCGrid
from .risk_table import RiskTable, exact_table

_MEMORY = 0.97  # of the stochastic oracle's log weights, from step to step
_LIGHT = 0.01  # the weight below which a point gets fewer draws


@with_arguments
class SGDmax(GrowingGrid):
    """Stochastic gradient descent against the worst prior on a growing grid, as in the paper.

    The estimator's `grid_size`, `grid_growth` and `learning_rate` apply. The result is guarded
    only on the grid; ``worst_case_risk_`` still comes from a search of all of Gamma.

    Parameters
    ----------
    oracle : {"linear_program", "stochastic"}, default="linear_program"
        How each step finds the worst prior. The first is the paper's convenient form: Monte Carlo
        risks, then a linear program. The second is stochastic mirror ascent, which goes on from
        the last prior in a few steps that share those draws.
    batch_size : int, default=30
        The data sets drawn from each point, both for the oracle and for the gradient.
    n_steps : int, default=1000
        The steps on the first grid.
    n_steps_later : int, default=200
        The steps on each enlarged grid.
    average : bool, default=True
        End each grid on the average weights and prior of the second half of its steps. The paper
        takes the last step's, which swing with the oracle.
    grid : MCMCGrid, optional
        How points are chosen. By default they are random draws, weighted towards Gamma.
    atol, rtol : float, default=0 and 0.02
        Stop when a larger grid raises the worst case by at most `atol`, or by at most `rtol` of
        its value. `atol` is in the loss's units; the paper has 0.0001.
    risk_draws : int, default=2000
        The data sets for each point in that comparison. The risks are estimated, the prior is
        picked, and its risk is estimated again on fresh draws.
    """

    oracle: str = "linear_program"
    _: KW_ONLY
    batch_size: int = 30
    n_steps: int = 1000
    n_steps_later: int = 200
    average: bool = True
    grid: MCMCGrid | None = None
    atol: float = 0.0
    rtol: float = 0.02
    risk_draws: int = 2000

    def check(self) -> None:
        """Raise ValueError if a setting is invalid."""
        super().check()
        check_choice("oracle", self.oracle, ("linear_program", "stochastic"))
        check_whole("batch_size", self.batch_size, 1, MOST_DRAWS)
        check_whole("risk_draws", self.risk_draws, 1, MOST_DRAWS)

    def _player(self, match: Match) -> Player:
        return _Stochastic(self, match)


@with_arguments
class GDmax(GrowingGrid):
    """Gradient descent on exact risks, against the worst prior on a growing grid.

    Risks are exact for `Linear` under squared error in a `BoundedSpace`, and where there are at
    most 5,000 data sets to list: in a small `MultinomialSpace`, or in a `SampledSpace` with
    discrete observations and a `log_likelihood`. Any other problem is refused.

    Parameters
    ----------
    n_steps, n_steps_later, average, grid, atol, rtol : optional
        As in `SGDmax`.
    """

    _: KW_ONLY
    n_steps: int = 1000
    n_steps_later: int = 200
    average: bool = True
    grid: MCMCGrid | None = None
    atol: float = 0.0
    rtol: float = 0.02

    def _player(self, match: Match) -> Player:
        player, gamma = _Exact(self, match), match.game.gammas[0]
        player.exact(gamma, gamma.fresh(20, match.rng))  # so that a refusal is quick
        return player


class _Descent(Player):
    def __init__(self, solver: Any, match: Match) -> None:
        super().__init__(solver, match)
        self.head = self.learner = Learner(
            match.module, Criterion(self.game.loss), match.learning_rate, adam=False
        )
        self.net = self.learner.net

    @abstractmethod
    def oracle(self, gamma: Gamma, grid: Grid) -> Iterator[tuple[np.ndarray, Rows, np.ndarray]]:
        """For each step, the worst prior, with weighted rows whose loss is its risk."""

    def play(self, steps: int) -> list[np.ndarray]:
        game, payoff = self.game, self.game.payoff(self.learner)
        oracles = list(map(self.oracle, game.gammas, self.grids))
        totals = [np.zeros(len(grid)) for grid in self.grids]
        for step in range(steps):
            worst, rows, chances = zip(*map(next, oracles), strict=True)
            risks = [c @ payoff(r)[0][:, 0] for r, c in zip(rows, chances, strict=True)]
            self.learner.descend(game, Rows.join(rows), np.concatenate(chances), 1)
            if step >= (steps // 2 if self.solver.average else steps - 1):
                self.learner.remember()
                totals = list(map(np.add, totals, worst))
            self.record(risk=risks)
        self.learner.take_average()
        return [total / total.sum() for total in totals]

    def respond(self, priors: list[Weighted]) -> Head:
        return train_response(self.game, self.learner, priors)


class _Stochastic(_Descent):
    def oracle(self, gamma: Gamma, grid: Grid) -> Iterator[tuple[np.ndarray, Rows, np.ndarray]]:
        game, draws = self.game, int(self.solver.batch_size)
        measure = partial(game.draws.risks, gamma.band, grid.points, payoff=game.payoff(self.head))
        weights, prices = priors.even(grid.rows)
        while True:
            if self.solver.oracle == "linear_program":
                weights = priors.least_favourable(measure(draws), grid.rows)[0]
            else:
                for last in False, True:
                    risks = measure((draws + 1) // 2)
                    # Old evidence fades, so that the prior can follow the estimator as it moves.
                    logits = _MEMORY * np.log(weights + 1e-12) + risks / (abs(weights @ risks) or 1)
                    weights, prices = priors.tilt(logits, grid.rows, prices, exact=last)
            points, shares = gamma.whole(grid.points, weights, thin=True)
            # A point too light to matter is drawn from only now and then, and weighted up.
            expected = draws * np.minimum(shares / _LIGHT, 1)
            counts = allot(expected, game.rng)
            rows = game.draws.order([Order(gamma.band, points, counts, "own")])()
            yield weights, rows, np.repeat(shares / np.maximum(expected, 1e-300), counts)


class _Exact(_Descent):
    def exact(self, gamma: Gamma, grid: Grid) -> RiskTable:
        table = exact_table(self.game, gamma.in_band(self.game.sizes), grid)
        if isinstance(table, str):
            raise ValueError(
                f"GDmax needs exact risks, but {table}. Use SGDmax or the default solver."
            )
        return table

    def oracle(self, gamma: Gamma, grid: Grid) -> Iterator[tuple[np.ndarray, Rows, np.ndarray]]:
        table = self.exact(gamma, grid)
        while True:
            weights = table.worst(table.risks(self.head))[0]
            yield weights, *table.weighted(weights)
