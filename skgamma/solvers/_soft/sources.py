"""Where a round's data sets come from. Each source weights its points in the learner's loss."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ..._encoding.rows import Rows
from ..._game.draws import Payoff
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from .schedule import Round

ROWS_PER_POINT = 4  # of a typical prior, whose points can cost more to draw than their data sets
_LEAST_ROWS = 0.2  # an adversary with a small share still needs draws to learn its risks


@dataclass(frozen=True)
class Plan:
    """Points to simulate from, each one's share of the draws, and its weight in training.

    Data sets that were drawn earlier may stand in for those of a point with the same id.
    """

    points: np.ndarray
    ids: np.ndarray
    draws: np.ndarray
    weights: np.ndarray


@dataclass(frozen=True)
class GridSize:
    kept: int  # points, each time that a grid is cut back
    growth: int  # points that are then added


class Source(ABC):
    """`rows` is its claim on a round's data sets, beside the other sources of its band."""

    gamma: Gamma
    rows: float = 1.0
    in_prior = True  # whether it is part of the prior whose Bayes risk is reported
    risk: float = np.nan  # if so, the learner's Bayes risk under it
    lasting = True  # whether it plans the same points from round to round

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


class Player(Source):
    """A source that holds a grid, and answers the learner with a prior on it."""

    grid: Grid
    weights: np.ndarray
    size: GridSize
    roughness = 0.0

    def mass(self) -> float:
        return self.gamma.share

    @abstractmethod
    def adopt(self, grid: Grid, weights: np.ndarray | None = None) -> None:
        """Take in points from an earlier fit with about their weights, or those of a search."""


def even_plan(points: np.ndarray) -> Plan:
    shares = np.full(len(points), 1 / len(points))
    return Plan(points, np.zeros(len(points), dtype=int), shares, shares)


class GivenPrior(Source):
    """The whole prior that a user's solver has chosen for the round."""

    lasting = False

    def __init__(self, gamma: Gamma) -> None:
        self.gamma, self.prior = gamma, (gamma.pool.points, gamma.weights)

    def mass(self) -> float:
        return 1.0

    def plan(self, count: int) -> Plan:
        points, weights = self.prior
        return Plan(points, np.arange(len(points)), weights, weights)


class TypicalPart(Source):
    """The share of a contamination class that the adversary does not hold."""

    lasting = False

    def __init__(self, gamma: Gamma, rows: float, rng: np.random.Generator) -> None:
        self.gamma, self.rows, self.rng = gamma, rows, rng

    def mass(self) -> float:
        return 1 - self.gamma.share

    def plan(self, count: int) -> Plan:
        assert self.gamma.typical is not None
        return even_plan(self.gamma.typical.draw(max(count // ROWS_PER_POINT, 1), self.rng))


def with_typical(adversary: Player, rng: np.random.Generator) -> list[Source]:
    """The whole prior: the adversary, and the typical part of any contamination class."""
    gamma = adversary.gamma
    if gamma.typical is None:
        return [adversary]
    adversary.rows = max(gamma.share, _LEAST_ROWS)
    return [adversary, TypicalPart(gamma, 1 - adversary.rows, rng)]
