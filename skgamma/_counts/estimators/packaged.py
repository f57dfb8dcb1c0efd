"""The fitted state of an estimator that answers from packaged weights."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from ..._fitted.answering import Answer, Fitted
from ..._game.bands import Band
from ..._game.problem import Problem
from ..._question import Question
from ..._spaces.backend import Reading
from ..packaged import store
from ..packaged.rule import LEVELS
from ..statistics.frequencies import Frequencies
from .answers import Answers, Seen

# The fitted attributes that take a search, which waits until one of them is wanted.
SEARCHED = frozenset(
    {
        "band_risks_",
        "bayes_risk_",
        "gap_",
        "minimax_lower_estimate_",
        "minimax_lower_std_error_",
        "net_",
        "prior_",
        "worst_case_risk_",
        "worst_case_std_error_",
    }
)


@dataclass
class PackagedModel(Fitted):
    problem: Problem
    band: Band
    answers: Answers
    level: float | None
    random_state: Any
    _searched: dict[str, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if not isinstance(self.random_state, np.random.Generator):
            check_random_state(self.random_state)
        # The search must find the same figures whenever it runs, and in any copy of the model.
        self.random_state = 0 if self.random_state is None else copy.deepcopy(self.random_state)

    @property
    def outputs(self) -> int:
        return int(np.size(self.answers.estimand._asked))

    @property
    def is_vector(self) -> bool:
        return np.ndim(self.answers.estimand._asked) > 0

    @property
    def has_intervals(self) -> bool:
        return self.level is not None

    @property
    def sizes(self) -> Band:
        return self.band

    def attributes(self) -> dict[str, Any]:
        """The fitted attributes that are known without a search."""
        return {
            "baseline_worst_case_risk_": None,
            "history_": [],
            "minimax_lower_bound_": None,
            "n_iter_": 0,
            "n_redrawn_": 0,
            "n_simulations_": 0,
            "regressors_": None,
            "sample_size_": tuple(self.sizes),
            "size_": None,
            "stop_reason_": "packaged",
            "worst_risk_ratio_": None,
        }

    def searched(self, problem: Callable[[], Problem], n_jobs: int | None) -> dict[str, Any]:
        """The other attributes: those of the problem's network before any training."""
        from .untrained import appraise_untrained

        if not self._searched:
            self._searched = appraise_untrained(problem(), self.sizes, self.random_state, n_jobs)
        return self._searched

    def answerer(self, reading: Reading, question: Question | None) -> Answer:
        if question is not None and not question.is_plain(self.outputs):
            raise ValueError(
                "Packaged weights have only two-sided intervals, each for one output. For a "
                "one-sided or simultaneous interval, or a p-value, state constraints, or use "
                "GammaMinimaxRegressor."
            )
        counted: Any = reading
        rarefies = self.answers.rarefies(reading.sizes.max())
        frequencies = counted.table.frequencies().grouped() if rarefies else None

        def answer(rows: np.ndarray, sample: Any) -> np.ndarray:
            own = None if frequencies is None else frequencies.take(rows)
            seen = Seen(sample.profiles, own)
            return self._ends(seen, question.level) if question else self.answers.estimates(seen)

        return answer

    def anchor(self, sample: Any) -> tuple[np.ndarray, np.ndarray]:
        """Estimates from a sample of the game's, and the rough sizes of their errors."""
        rarefies = self.answers.rarefies(self.sizes.high)
        seen = Seen(sample.profiles, Frequencies.of_ranked(sample.data) if rarefies else None)
        return self.answers.anchor(seen)

    def _ends(self, seen: Seen, level: float | None) -> np.ndarray:
        assert level is not None
        if level > LEVELS[-1]:
            raise ValueError(
                f"Packaged weights have levels up to {LEVELS[-1]:g}. For {level:g}, give it as the "
                "estimator's confidence_level and fit again, which trains intervals."
            )
        lower, upper = self.answers.ends(seen, level)
        # Like the target, they never fall. Both ends only move outwards.
        order = np.argsort(np.ravel(self.answers.estimand._asked))
        lower[:, order[::-1]] = np.minimum.accumulate(lower[:, order[::-1]], axis=1)
        upper[:, order] = np.maximum.accumulate(upper[:, order], axis=1)
        return np.stack([lower, upper], axis=2)

    def dump(self) -> dict[str, Any]:
        """Public classes and plain values, weights included."""
        return {
            "packaged": {name: store.dump(rule) for name, rule in self.answers.rules.items()},
            "problem": dict(vars(self.problem)),
            "sizes": tuple(self.sizes),
            "level": self.level,
            "random_state": self.random_state,
        }

    @classmethod
    def load(cls, state: dict[str, Any], answers: type[Answers]) -> PackagedModel:
        problem = Problem(**state["problem"])
        rules = {name: store.restore(name, arrays) for name, arrays in state["packaged"].items()}
        given = answers(problem.estimand, rules)
        return cls(problem, Band(*state["sizes"]), given, state["level"], state["random_state"])
