"""The players of one fit, and the rounds of play between them and the learner."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain

import numpy as np

from ..._encoding.rows import Rows
from ..._game.appraisal import Appraisal, Penalty, Played
from ..._game.figures import Figure
from ..._game.training.learner import Learner
from .adversary import Adversary, Multipliers
from .effort import Effort
from .schedule import Round, Schedule
from .sources import GivenPrior, Source, with_typical
from .tabular import TableAdversary
from .tie_break import TieBreak

_STEPS = 4  # gradient steps in a round
_SPIKED = 0.2  # the share of the worst case that the adversary misses, from which play stays bold
_CALM = 0.3  # the least roughness
_PEAK, _BLURRED = 0.015, 0.12  # the least such share that is a peak; more after the boldest play


class Contest:
    """The multipliers of the bounds play whoever chooses the prior: the adversary, or a solver."""

    def __init__(self, learner: Learner, effort: Effort) -> None:
        game = self.game = effort.game
        self.learner, self.effort = learner, effort
        self.given = [GivenPrior(game, gamma) for gamma in game.gammas]
        self.multipliers = [
            [Multipliers(bound, band, prior, effort) for bound in game.aim.bounds]
            for band, prior in enumerate(self.given)
        ]
        self.adversaries: list[Adversary | TableAdversary] = []
        self._bands: list[list[Source]] = []
        self._steps, self.roughness = 0, float(effort.rugged)

    def seat_adversaries(self, tie_break: float) -> None:
        kind = TableAdversary if self.game.backend.is_table else Adversary
        for gamma, bounds in zip(self.game.gammas, self.multipliers, strict=True):
            adversary = kind(gamma, self.effort)
            sources = [*with_typical(adversary), *bounds]
            if tie_break:
                sources.append(TieBreak(adversary, tie_break, bounds))
            self.adversaries.append(adversary)
            self._bands.append(sources)

    def stage(self, rounds: int, trained: bool) -> Iterator[float]:
        """Play against the adversaries, and yield each round's Bayes risk."""
        schedule = self.effort.schedule(rounds, trained)
        return self._play(self._bands, schedule, schedule)

    def step(self, prior: list[Played], rows: int, pace: float) -> float:
        """One round against a given prior. Returns its Bayes risk."""
        bands: list[list[Source]] = []
        for source, bounds, (grid, weights) in zip(
            self.given, self.multipliers, prior, strict=True
        ):
            source.prior = source.gamma.whole(grid.points, weights)
            bands.append([source, *bounds])
        self._steps, every = self._steps + 1, self.effort.grow_every
        step = Round(pace, None, False, self._steps % every == 0, 1, 1)
        (risk,) = self._play(bands, Schedule(1, rows, rows, every, True), [step])
        return risk

    def _play(
        self, bands: list[list[Source]], schedule: Schedule, steps: Iterable[Round]
    ) -> Iterator[float]:
        """Each round's data sets first tell the sources their risks, and then train the learner,
        which ends on its average. Each band's first source is the one that chooses the prior."""
        self.game.target_range.thresholds = None  # training needs none
        for band, bounds in zip(bands, self.multipliers, strict=True):
            claims = sum(source.claim for source in band) * len(bands)
            for source in band:
                source.allowance = schedule.rows * source.claim / claims
            for multipliers in bounds:
                multipliers.prior = band[0]
        sources = list(chain(*bands))
        simulated = self._simulate(sources, schedule.fresh[0])
        for step in steps:
            rows, weights = self._answer(bands, simulated(), schedule)
            for source in sources:
                source.advance(step)
            if step.next_fresh is not None:  # the workers simulate while the learner descends
                simulated = self._simulate(sources, step.next_fresh)
            self.learner.descend(self.game, rows, weights, _STEPS, step.pace)
            if step.averaged:
                self.learner.remember()
            yield Figure.across(list(map(_bayes_risk, bands))).value
        self.learner.take_average()

    def _simulate(self, sources: list[Source], fresh: float) -> Callable[[], Rows | None]:
        orders = [source.order(fresh) for source in sources]
        if not any(order.counts.any() for order in orders):
            return lambda: None
        return self.game.draws.order(orders)

    def _answer(
        self, bands: list[list[Source]], fresh: Rows | None, schedule: Schedule
    ) -> tuple[Rows, np.ndarray]:
        """Show each source its rows. Returns the rows to train on, with their weights."""
        payoff, end, parts, weights = self.game.payoff(self.learner), 0, [], []
        for band in bands:
            masses = []
            for source in band:
                start, end = end, end + len(source.owners)
                if served := source.serve(fresh and fresh[start:end], payoff, schedule):
                    parts.append(served[0])
                    masses.append(served[1])
            if masses:
                whole = np.concatenate(masses)
                weights.append(whole / (whole.sum() or 1))
        return Rows.join(parts), np.concatenate(weights)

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
        return list(filter(None, map(Multipliers.penalty, chain(*self.multipliers))))


def _bayes_risk(band: list[Source]) -> Figure:
    """Under the whole prior: the adversary's part, and any typical one."""
    return Figure(sum(source.mass() * source.risk for source in band if source.in_prior))
