"""The players of one fit, and the stages of play between them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..._game.appraisal import Appraisal, Penalty, Played
from ..._game.game import Game
from ..._game.surface import Basis
from ..._game.training.learner import Learner
from .adversary import Adversary, Multipliers
from .effort import Effort
from .play import Play
from .schedule import Round, Schedule
from .sources import GivenPrior, GridSize, Source, with_typical
from .tabular import TableAdversary
from .tie_break import TieBreak

_SPIKED = 0.2  # the share of the worst case that the adversary misses, from which play stays bold
_CALM = 0.3  # the least roughness
_PEAK, _BLURRED = 0.015, 0.12  # the least such share that is a peak; more after the boldest play


class Contest:
    """The multipliers of the bounds play whoever chooses the prior: the adversary, or a solver."""

    def __init__(self, game: Game, learner: Learner, effort: Effort, size: GridSize) -> None:
        self.game, self.learner, self.effort, self.size = game, learner, effort, size
        self.given = [GivenPrior(gamma) for gamma in game.gammas]
        self.multipliers = [
            [Multipliers(bound, band, prior, effort, size) for bound in game.aim.bounds]
            for band, prior in enumerate(self.given)
        ]
        self.adversaries: list[Adversary | TableAdversary] = []
        self._bands: list[list[Source]] = []
        self._steps, self.roughness = 0, float(effort.rugged)

    def seat_adversaries(self, tie_break: float) -> None:
        game = self.game
        kind = TableAdversary if game.backend.is_table else Adversary
        for gamma, bounds in zip(game.gammas, self.multipliers, strict=True):
            basis = Basis(gamma, game.rng, game.loss.decides)
            self.adversaries.append(
                adversary := kind(gamma, basis, self.effort, self.size, game.rng)
            )
            self._bands.append([*with_typical(adversary, game.rng), *bounds])
            if tie_break:
                self._bands[-1].append(
                    TieBreak(game, adversary, basis, tie_break, self.effort.slack, bounds)
                )

    @cached_property
    def _play(self) -> Play:
        return Play(self.game, self.learner, self._bands, self.game.payoff(self.learner))

    def stage(self, rounds: int, trained: bool) -> Iterator[float]:
        """Play against the adversaries, and yield each round's Bayes risk."""
        self._measure_by(self.adversaries)
        return self._play.rounds(self.effort.schedule(rounds, "stage", trained))

    def step(self, prior: list[Played], rows: int, pace: float) -> float:
        """One round against a given prior. Returns its Bayes risk."""
        for source, (grid, weights) in zip(self.given, prior, strict=True):
            source.prior = source.gamma.whole(grid.points, weights)
        self._measure_by(self.given)
        self._steps, every = self._steps + 1, self.effort.grow_every
        bands = [[own, *bounds] for own, bounds in zip(self.given, self.multipliers, strict=True)]
        play = Play(self.game, self.learner, bands, self.game.payoff(self.learner))
        step = Round(pace, None, False, self._steps % every == 0, 1, 1)
        (risk,) = play.rounds(Schedule(1, rows, rows, every, True), [step])
        return risk

    def _measure_by(self, priors: list) -> None:
        """Training needs no threshold, and each multiplier needs the risk of the prior in play."""
        self.game.target_range.thresholds = None
        for prior, bounds in zip(priors, self.multipliers, strict=True):
            for multipliers in bounds:
                multipliers.prior = prior

    def calm_down(self, found: Appraisal) -> bool:
        """Bold play is for peaks that the adversary lacks. Without any, it only causes swings.

        Returns whether the search found any.
        """
        missed = (found.worst.value - found.bayes.value) / (
            abs(found.worst.value - found.zero) or 1
        )
        played = self.roughness
        self.roughness = self.effort.rugged * float(np.clip(missed / _SPIKED, _CALM, 1))
        for adversary in self.adversaries:
            adversary.roughness = self.roughness
        return self.effort.rugged and missed > _PEAK + _BLURRED * played

    def penalties(self) -> list[Penalty]:
        found = (multipliers.penalty() for band in self.multipliers for multipliers in band)
        return [penalty for penalty in found if penalty is not None]
