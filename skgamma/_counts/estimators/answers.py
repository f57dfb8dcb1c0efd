"""From packaged rules to answers for the estimand that a user asked for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..estimands.categories import further_draws
from ..packaged.rule import Rule
from ..packaged.targets import Pair
from ..statistics.frequencies import Frequencies


class Seen(NamedTuple):
    """A batch of data sets. Their frequency counts are there only if an answer may rarefy."""

    profiles: np.ndarray
    frequencies: Frequencies | None

    @property
    def totals(self) -> np.ndarray:
        """A column of the numbers of individuals."""
        return self.profiles[:, :1]

    def draws_to(self, sizes: np.ndarray) -> np.ndarray:
        """The further draws that reach these sizes."""
        return np.maximum(sizes - self.totals, 0)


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

    def rarefies(self, total: float) -> bool:
        """Whether an answer for a sample of this total may lie within the sample."""
        return False

    def draws(self, seen: Seen) -> np.ndarray:
        """The further draws after which the target is taken."""
        return 0 * seen.totals

    def estimates(self, seen: Seen) -> np.ndarray:
        return self.rule.estimates(seen.profiles, self.draws(seen)) / self.estimand._unit

    def ends(self, seen: Seen, level: float) -> np.ndarray:
        """With the lower and upper ends on a first axis."""
        return self.rule.ends(seen.profiles, self.draws(seen), level) / self.estimand._unit

    def anchor(self, seen: Seen) -> Pair:
        """The estimates, and the rough sizes of their errors."""
        spread = self.rule.target.spread(seen.profiles, self.draws(seen))
        return self.estimates(seen), spread / self.estimand._unit


class EntropyAnswers(Answers):
    @staticmethod
    def targets(estimand: Any) -> list[str]:
        return ["entropy"]


class NewAnswers(Answers):
    @staticmethod
    def targets(estimand: Any) -> list[str]:
        return ["realized" if estimand.realized else "new"]

    def draws(self, seen: Seen) -> np.ndarray:
        return further_draws(self.estimand, self.rule.target.sizes(seen.profiles)[:, 0])


class SurveyAnswers(NewAnswers):
    @staticmethod
    def targets(estimand: Any) -> list[str]:
        return ["survey"]
