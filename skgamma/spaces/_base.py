"""What every model space provides, and the forms in which data sets travel."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator

# How data sets share random numbers: not at all; a few at a time, and never within one point;
# or so that every point meets the same ones.
Noise = Literal["own", "pooled", "common"]
# What a space learns from a pilot sample in order to turn data into features.
Frame = dict[str, np.ndarray]
MAX_OUTCOMES = 5000


@dataclass(frozen=True)
class Needs:
    """What a simulation must deliver, beyond what the space's features are computed from."""

    data: bool = False  # the data sets as `predict` takes them
    full: bool = False  # the data before coarsening, or counts in the order of the categories
    horizons: tuple[float, ...] = ()  # count the new categories after so many more draws
    relative: bool = False  # horizons are multiples of the total
    realized: bool = False

    def draws(self, sizes: np.ndarray) -> np.ndarray:
        """The number of further draws, for each sample size and horizon."""
        factor = sizes if self.relative else np.ones(len(sizes))
        return np.floor(np.outer(factor, self.horizons) + 1e-6)


@dataclass
class Sample:
    """A batch of data sets, real or simulated. What was not asked for is left empty."""

    sizes: np.ndarray
    data: np.ndarray = field(default_factory=lambda: np.empty(0))
    full: np.ndarray = field(default_factory=lambda: np.empty(0))
    profiles: np.ndarray = field(default_factory=lambda: np.empty(0))
    new: np.ndarray = field(default_factory=lambda: np.empty(0))


class Reading(ABC):
    """A user's data sets, checked. Rows that cannot be answered have size 0."""

    sizes: np.ndarray

    def name(self, row: int) -> str:
        return f"row {row}"

    def check_against(self, simulated: Sample) -> None:  # noqa: B027
        """Raise if the data sets lack the form of a simulated one."""

    @abstractmethod
    def batches(self, needs: Needs) -> Iterator[tuple[np.ndarray, Sample]]:
        """Row numbers and their data sets, a few at a time."""


class Space(BaseEstimator, ABC):
    """A set of distributions, called points. A batch of them is stored as one float array."""

    _compiled = True  # simulation is cheap and releases the GIL
    _rugged = True  # risk has many peaks, far apart
    _tolerance = 0.015  # the gap that play can be expected to reach
    _size_limits: tuple[int, int] = (1, 10**9)

    @property
    def _exchangeable(self) -> bool:
        return True

    @property
    def _has_likelihood(self) -> bool:
        return False

    @abstractmethod
    def _check(self) -> None:
        """Raise if a setting is invalid."""

    @abstractmethod
    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points from all over the space."""

    def _typical(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points such as people meet."""
        return self._draw(count, rng)

    @abstractmethod
    def _neighbours(
        self, points: np.ndarray, steps: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """One point near each; a step of 1 is a long way."""

    @abstractmethod
    def _traits(self, points: np.ndarray, n: int) -> np.ndarray:
        """Two numbers a point that tell kinds of point apart; a search keeps some of each kind."""

    def _propose(self, point: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A Markov move from a batch of one, reversible for the space's reference measure."""
        return self._typical(1, rng)

    def _chain_width(self, point: np.ndarray) -> int:
        """About how many numbers each state takes, in a chain from this batch of one."""
        return point.size

    @abstractmethod
    def _view(self, points: np.ndarray) -> Any:
        """Stored points as users see them."""

    @abstractmethod
    def _store(self, view: Any, source: str) -> np.ndarray:
        """A user's points, checked and stored."""

    @abstractmethod
    def _simulate(
        self,
        points: np.ndarray,
        counts: np.ndarray,
        n: int,
        seed: int,
        noise: Noise,
        needs: Needs,
    ) -> Sample:
        """``counts[i]`` data sets of size n from point i, point after point."""

    @abstractmethod
    def _numbers_per_row(self, n: int, needs: Needs) -> int:
        """About how many numbers the simulation of one data set holds in memory."""

    @abstractmethod
    def _list(self, points: np.ndarray, n: int, needs: Needs) -> tuple[Sample, np.ndarray] | str:
        """Every data set and its probability at each point, or why they cannot be listed."""

    def _log_likelihood(self, points: np.ndarray, data: np.ndarray) -> np.ndarray:
        """Of every data set (rows) at every point (columns), if the space has one."""
        raise NotImplementedError

    def _match_moments(self, points: np.ndarray, n: int) -> tuple[Sample, np.ndarray] | None:
        """Stand-in data sets and their probabilities, on which a linear estimator has its true
        squared-error risk, if the space has such a closed form."""
        return None

    @abstractmethod
    def _read(self, X: Any) -> Reading:
        """Check a user's data."""

    def _frame(self, pilot: list[Sample]) -> Frame:
        return {}

    def _screen(self, sample: Sample, frame: Frame) -> np.ndarray:
        """Which of a user's data sets lie far outside all that was simulated."""
        return np.zeros(len(sample.sizes), dtype=bool)

    @abstractmethod
    def _features(self, sample: Sample, frame: Frame) -> np.ndarray:
        """Statistics that suit the space, one row a data set."""

    @abstractmethod
    def _linear(self, sample: Sample) -> np.ndarray:
        """The statistics in which a linear estimator is linear."""

    def _raw(self, sample: Sample, frame: Frame) -> np.ndarray | None:
        """The standardised observations, if the data are a list of observations."""
        return None

    def _empirical(self, sample: Sample) -> np.ndarray | None:
        """The data sets' own distributions as points, if they belong to the space."""
        return None


def list_counts(n: int, kinds: int) -> tuple[np.ndarray, np.ndarray] | str:
    """Every way to count n draws of `kinds` kinds, and the log of the orders that give each."""
    if min(n, kinds - 1) > 50 or math.comb(n + kinds - 1, n) > MAX_OUTCOMES:
        return f"{n} draws of {kinds} kinds have more than {MAX_OUTCOMES:,} outcomes"
    draws = combinations_with_replacement(range(kinds), n)
    counts = np.array([np.bincount(draw, minlength=kinds) for draw in draws])
    log_factorial = np.r_[0, np.cumsum(np.log(np.arange(1, n + 1)))]
    return counts, log_factorial[n] - log_factorial[counts].sum(axis=1)
