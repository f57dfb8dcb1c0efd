"""From packaged rules to answers for the estimand that a user asked for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..estimands.categories import further_draws
from ..packaged.rule import Rule
from ..packaged.targets import Pair
from ..statistics.rarefaction import Frequencies


class Seen(NamedTuple):
    """A batch of data sets. Their frequency counts are there only if an answer may rarefy."""

    profiles: np.ndarray
    frequencies: Frequencies | None


def frequencies_in(frequencies: Frequencies, rows: np.ndarray) -> Frequencies:
    """Those of some rows, given in rising order."""
    first, last = np.searchsorted(frequencies.rows, [rows[0], rows[-1] + 1])
    groups = first + np.flatnonzero(np.isin(frequencies.rows[first:last], rows))
    places = np.searchsorted(rows, frequencies.rows[groups])
    counts, kinds = frequencies.counts[groups], frequencies.kinds[groups]
    return Frequencies(places, counts, kinds, frequencies.draws[rows])


def frequencies_of_ranked(ranked: np.ndarray) -> Frequencies:
    """Those of rows of counts that are sorted, largest first, and so need no checks."""
    rows, last = np.nonzero(np.diff(ranked, axis=1, append=0))
    before = np.where(np.diff(rows, prepend=-1) > 0, -1, np.roll(last, 1))
    return Frequencies(rows, 1.0 * ranked[rows, last], 1.0 * (last - before), 1.0 * ranked.sum(1))


@dataclass
class Answers(ABC):
    """Results have a row for each data set and a column for each output."""

    estimand: Any
    rules: dict[str, Rule]

    @staticmethod
    @abstractmethod
    def targets(estimand: Any) -> list[str]:
        """The names of the rules that the estimand needs."""

    @property
    def rule(self) -> Rule:
        return self.rules[self.targets(self.estimand)[0]]

    @property
    def asked(self) -> Any:
        """The number or the list, such as of horizons, with which the target rises."""
        return 0

    def rarefies(self, total: float) -> bool:
        """Whether an answer for a sample of this total may lie within the sample."""
        return False

    @abstractmethod
    def estimates(self, seen: Seen) -> np.ndarray: ...

    @abstractmethod
    def ends(self, seen: Seen, level: float) -> np.ndarray:
        """With the lower and upper ends on a last axis."""

    @abstractmethod
    def anchor(self, seen: Seen) -> Pair:
        """The estimates, and the rough sizes of their errors."""


class _OneRule(Answers):
    @property
    def unit(self) -> float:
        return getattr(self.estimand, "_unit", 1.0)

    def draws(self, profiles: np.ndarray) -> np.ndarray:
        return np.zeros((len(profiles), 1))

    def estimates(self, seen: Seen) -> np.ndarray:
        return self.rule.estimates(seen.profiles, self.draws(seen.profiles)) / self.unit

    def ends(self, seen: Seen, level: float) -> np.ndarray:
        return self.rule.ends(seen.profiles, self.draws(seen.profiles), level) / self.unit

    def anchor(self, seen: Seen) -> Pair:
        spread = self.rule.target.spread(seen.profiles, self.draws(seen.profiles))
        return self.estimates(seen), spread / self.unit


class EntropyAnswers(_OneRule):
    @staticmethod
    def targets(estimand: Any) -> list[str]:
        return ["entropy"]


class NewAnswers(_OneRule):
    @staticmethod
    def targets(estimand: Any) -> list[str]:
        return ["realized" if estimand.realized else "new"]

    @property
    def asked(self) -> Any:
        return self.estimand._horizons

    def draws(self, profiles: np.ndarray) -> np.ndarray:
        return further_draws(self.estimand, self.rule.target.sizes(profiles)[:, 0])


class SurveyAnswers(NewAnswers):
    @staticmethod
    def targets(estimand: Any) -> list[str]:
        return ["survey"]
