"""A fitted model of any kind, and its one way from a user's data to answers. It needs no torch."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from .._estimands.base import are_names
from .._game.bands import Band, check_sizes
from .._game.problem import Problem
from .._question import Question
from .._spaces.backend import Needs, Reading, Sample
from .._spaces.base import backend_of
from .._utils import announce_compiling, warn

# From a batch's row numbers and its data sets to their answers, with an axis for outputs.
Answer = Callable[[np.ndarray, Sample], np.ndarray]


class UntestedWarning(UserWarning):
    """`summary` says the same in its table."""


class Fitted(ABC):
    """A subclass says how a batch of data sets is answered, and how it is saved."""

    problem: Problem
    level: float | None  # of its intervals, if that is known

    @property
    @abstractmethod
    def sizes(self) -> Band: ...

    @property
    @abstractmethod
    def outputs(self) -> int: ...

    @property
    @abstractmethod
    def is_vector(self) -> bool: ...

    @property
    @abstractmethod
    def has_intervals(self) -> bool: ...

    @abstractmethod
    def attributes(self) -> dict[str, Any]:
        """The estimator's fitted attributes."""

    @abstractmethod
    def dump(self) -> dict[str, Any]:
        """The pickled form: public classes, the user's objects, and plain values."""

    @abstractmethod
    def answerer(self, reading: Reading, question: Question | None) -> Answer:
        """It gives estimates, or else p-values, or intervals with their ends on a last axis."""

    def at_edges(self, X: Any, ends: np.ndarray) -> np.ndarray:
        """Which ends of these intervals are only those of the target's range."""
        return np.zeros(ends.shape, dtype=bool)

    def read(self, X: Any) -> Reading:
        backend = backend_of(self.problem.space)
        backend.columns = self.problem.columns
        return backend.read(X)

    def answer(
        self, X: Any, question: Question | None = None, n_jobs: int | None = None
    ) -> np.ndarray:
        reading = self.read(X)
        check_sizes(reading, self.sizes)
        shape = len(reading.sizes), self.outputs
        names = list(self.problem.estimand) if are_names(self.problem.estimand) else []
        question = question and question.for_answers(shape, self.is_vector, names)
        answers = np.full((*shape, *[2] * bool(question and question.values is None)), np.nan)
        with announce_compiling():
            self._fill(answers, reading, self.answerer(reading, question), n_jobs)
        if question and question.values is not None:
            for value in question.values[np.isnan(answers) & (reading.sizes > 0)[:, None]][:1]:
                warn(
                    f"The value {value:g} lies outside the target's range, or beyond all that was "
                    "simulated, so it is not tested and its p-value is NaN. Pass another as "
                    "value=, or widen the ranges and refit.",
                    UntestedWarning,
                )
        return answers if self.is_vector else answers[:, 0]

    def _fill(
        self, answers: np.ndarray, reading: Reading, answer: Answer, n_jobs: int | None
    ) -> None:
        for rows, sample in reading.batches(Needs()):
            answers[rows] = answer(rows, sample)
