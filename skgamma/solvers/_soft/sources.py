"""Where a round's data sets come from. Each source weights its points in the learner's loss."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._encoding.rows import Rows
from ..._game.draws import Order, Payoff, Weighted
from ..._game.game import Game
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from ..._game.surface import Basis
from ..._utils import allot
from .effort import Effort
from .schedule import Round, Schedule

ROWS_PER_POINT = 4  # of a typical prior, whose points can cost more to draw than their data sets
_LEAST_ROWS = 0.2  # an adversary with a small share still needs draws to learn its risks
_REPLAY_NUMBERS, _REPLAY_ROWS = 2**24, 65_536  # the most that one source keeps for reuse
_ENOUGH = 0.1  # the share of fresh rows from which a player learns its risks on those alone


@dataclass(frozen=True)
class Plan:
    """Points to simulate from, each one's share of the draws, and its weight in training.

    Data sets that were drawn earlier may stand in for those of a point with the same id.
    """

    points: np.ndarray
    ids: np.ndarray
    draws: np.ndarray
    weights: np.ndarray


class _Replay:
    """A source's latest rows, with the ids of their points and the factors on their weights."""

    def __init__(self, first: Rows, most: float) -> None:
        numbers = first.inputs[0].size + first.features[0].size + 1
        capacity = int(min(most, _REPLAY_ROWS, _REPLAY_NUMBERS // numbers)) + 1
        self.rows, self.count = first[np.zeros(capacity, dtype=int)], 0
        self.ids, self.factors = np.full(capacity, -1), np.ones(capacity)

    def add(self, rows: Rows, ids: np.ndarray, factors: np.ndarray | float) -> None:
        places = (self.count + np.arange(len(rows))) % len(self.ids)
        for kept, values in zip(vars(self.rows).values(), vars(rows).values(), strict=True):
            kept[places] = values
        self.ids[places], self.factors[places] = ids, factors
        self.count += len(rows)

    def draw(
        self, ids: np.ndarray, rng: np.random.Generator
    ) -> tuple[Rows, np.ndarray, np.ndarray]:
        """A stored row and its factor for each id that has one, and which ids do."""
        order = np.argsort(self.ids, kind="stable")
        first, last = (np.searchsorted(self.ids[order], ids, side) for side in ("left", "right"))
        found = last > first
        places = order[rng.integers(first[found], last[found])]
        return self.rows[places], self.factors[places], found


class Source(ABC):
    """In each round it places an `order`, and then `serve` turns what comes into training rows."""

    claim = 1.0  # on a round's data sets, beside the other sources of its band
    allowance: float  # the data sets in a round that the claim comes to
    in_prior = True  # whether it is part of the prior whose Bayes risk is reported
    risk: float = np.nan  # if so, the learner's Bayes risk under it
    lasting = True  # whether it plans the same points from round to round
    _replay: _Replay | None = None

    def __init__(self, game: Game, gamma: Gamma) -> None:
        self.game, self.gamma, self.rng = game, gamma, game.rng

    @abstractmethod
    def mass(self) -> float:
        """Its weight in training, where the whole prior has 1."""

    @abstractmethod
    def plan(self, count: int) -> Plan:
        """For about `count` fresh data sets."""

    def observe(self, owners: np.ndarray, rows: Rows, payoff: Payoff) -> np.ndarray | float:
        """Learn `risk` from the planned data sets. Returns a factor on each one's weight."""
        self.risk = float(payoff(rows)[0].mean())
        return 1.0

    def for_training(self, rows: Rows) -> Rows:
        """Its rows as the learner is to train on them."""
        return rows

    def advance(self, step: Round) -> None:  # noqa: B027
        """Do what the schedule asks, between two rounds."""

    def order(self, fresh: float) -> Order:
        """For this share of a round's data sets."""
        self._plan = self.plan(int(self.allowance * fresh))
        counts = allot(self._plan.draws * self.allowance * fresh, self.rng)
        self.owners = np.arange(len(counts)).repeat(counts)
        return Order(self.gamma.band, self._plan.points, counts)

    def serve(
        self, rows: Rows | None, payoff: Payoff, schedule: Schedule
    ) -> tuple[Rows, np.ndarray] | None:
        """Rows to train on, and their weights: the fresh ones, or a draw from those it has kept."""
        plan, owners = self._plan, self.owners
        scarce = self.lasting and schedule.simulations < _ENOUGH * schedule.rounds * schedule.rows
        factors = self.observe(owners, rows, payoff) if rows and not scarce else 1.0
        if schedule.reuses:
            if rows:
                self._replay = self._replay or _Replay(rows, schedule.simulations)
                self._replay.add(rows, plan.ids[owners], factors)
            if self._replay is None:
                return None
            owners = np.arange(len(plan.ids)).repeat(allot(plan.draws * self.allowance, self.rng))
            rows, factors, found = self._replay.draw(plan.ids[owners], self.rng)
            owners = owners[found]
            if rows and scarce:
                self.observe(owners, rows, payoff)
        if not rows:
            return None
        weights = factors * plan.weights[owners] / plan.draws[owners] / len(owners)
        return self.for_training(rows), self.mass() * weights


class Player(Source):
    """A source that holds a grid, and answers the learner with a prior on it.

    `roughness`, from 0 to 1, is how far the risk has narrow peaks that are yet to be found.
    """

    grid: Grid
    weights: np.ndarray

    def __init__(self, gamma: Gamma, effort: Effort) -> None:
        super().__init__(effort.game, gamma)
        self.effort, self.roughness = effort, float(effort.rugged)
        self.basis = Basis(gamma, self.rng, self.in_prior and self.game.loss.decides)

    def mass(self) -> float:
        return self.gamma.share

    def adopt(self, grid: Grid, weights: np.ndarray | None = None) -> None:
        """Take in points from an earlier fit with about their weights, or those of a search.

        On a table, it has every row already.
        """


def even_plan(points: np.ndarray) -> Plan:
    shares = np.full(len(points), 1 / len(points))
    return Plan(points, np.zeros(len(points), dtype=int), shares, shares)


class GivenPrior(Source):
    """The whole prior that a user's solver has chosen for the round."""

    lasting = False
    prior: Weighted

    def mass(self) -> float:
        return 1.0

    def plan(self, count: int) -> Plan:
        points, weights = self.prior
        return Plan(points, np.arange(len(points)), weights, weights)


class TypicalPart(Source):
    """The share of a contamination class that the adversary does not hold."""

    lasting = False

    def mass(self) -> float:
        return 1 - self.gamma.share

    def plan(self, count: int) -> Plan:
        assert self.gamma.typical is not None
        return even_plan(self.gamma.typical.draw(max(count // ROWS_PER_POINT, 1), self.rng))


def with_typical(adversary: Player) -> list[Source]:
    """The whole prior: the adversary, and the typical part of any contamination class."""
    if adversary.gamma.typical is None:
        return [adversary]
    typical = TypicalPart(adversary.game, adversary.gamma)
    adversary.claim = max(adversary.gamma.share, _LEAST_ROWS)
    typical.claim = 1 - adversary.claim
    return [adversary, typical]
