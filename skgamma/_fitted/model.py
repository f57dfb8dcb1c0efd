"""A fitted estimator's whole state, and its way from a user's data to answers."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from joblib import Parallel, delayed
from skorch import NeuralNet

from .._encoding.encoder import Encoder
from .._encoding.learnt import LearntEncoder, is_learnt
from .._encoding.local import LocalEncoder
from .._estimands.base import Target
from .._game.bands import Band
from .._game.problem import EXPECTED_COST, Problem
from .._game.rule import Head, TargetRange
from .._game.training.mixture import Mixture, head_of
from .._host import plain_torch
from .._intervals.family import Intervals
from .._legacy.intervals import OneLevel
from .._modules import weights_of
from .._question import Question
from .._results import prior_of
from .._spaces.backend import Needs, Reading, Sample
from .._summaries.base import Statistics
from .._summaries.observations import ObservationSummary
from .._summaries.parts import sort_summaries
from .._summaries.screening import warn_of
from .._summaries.traits import Breach
from ..networks import MLP, DeepSet, KnowledgeNetwork
from ..networks._base import known_estimators, resolve
from .answering import Answer, Fitted

#: The fields of a `Model` that are saved as they are.
PLAIN = ("vector", "shape", "prior", "played", "figures", "warning_texts", "level", "origin")
_MANY_ROWS = 50_000  # from which threads save more than they cost


def make_encoder(
    problem: Problem,
    target: Target,
    outputs: int,
    summary: Statistics,
    arrays: Any = None,
    plain_steps: bool = False,
) -> Encoder:
    """One that has yet to learn, or else the one that learnt these `arrays`.

    The paper's `plain_steps` hardly move an estimate whose local unit is small, so under them
    its two networks keep one unit throughout.
    """
    network, decides = resolve(problem.network), problem.loss == EXPECTED_COST
    known, (given, learnt) = known_estimators(network), sort_summaries(problem.summaries)
    parts = target, summary, network.inputs, known, problem.baseline, outputs, decides, given
    local = isinstance(summary, ObservationSummary) and network.inputs != "linear"
    if plain_steps and isinstance(network, KnowledgeNetwork | DeepSet) and learnt is None:
        local = False
    if not (local if arrays is None else "span" in arrays):
        return Encoder(*parts, arrays or {})
    if arrays is not None and is_learnt(arrays):
        return LearntEncoder(*parts, arrays, isinstance(network, MLP), learnt and learnt.module)
    return LocalEncoder(*parts, arrays or {}, isinstance(network, MLP))


@dataclass(frozen=True)
class Model(Fitted):
    """One that was trained."""

    problem: Problem
    bands: list[Band]
    vector: bool
    encoder: Encoder
    shape: tuple[int, ...]  # of the network's input
    target_range: TargetRange
    net: NeuralNet | None
    mixture: Mixture | None
    intervals: Intervals | OneLevel | None
    prior: dict[str, np.ndarray]
    played: list[tuple[np.ndarray, np.ndarray]]  # the adversaries' points and weights
    figures: dict[str, Any]  # the fitted attributes that are plain values
    warning_texts: list[str] | None  # what the fit warned of
    level: float | None  # of the intervals
    origin: dict[str, Any]  # the "version" and the "seed" of the fit, where they are known

    @property
    def sizes(self) -> Band:
        return Band(self.bands[0].low, self.bands[-1].high)

    @property
    def outputs(self) -> int:
        return self.encoder.outputs

    @property
    def is_vector(self) -> bool:
        return self.vector

    @property
    def has_intervals(self) -> bool:
        return self.intervals is not None

    @property
    def needs(self) -> Needs:
        return Needs(data=self.encoder.needs_data)

    def attributes(self) -> dict[str, Any]:
        return {
            "net_": self.net,
            "regressors_": self.mixture.members if self.mixture and self.net is None else None,
            "prior_": prior_of(self.encoder.target.backend, self.prior),
            **self.figures,
        }

    def head(self, dtype: type = np.float32) -> Head:
        module = None if self.net is None else _as(self.net.module_, dtype)
        return head_of(module, self.mixture)

    def dump(self) -> dict[str, Any]:
        net, intervals = self.net, self.intervals
        return {
            **{name: getattr(self, name) for name in PLAIN},
            "problem": dict(vars(self.problem)),
            "bands": [tuple(band) for band in self.bands],
            "outputs": self.outputs,
            "statistics": self.encoder.summary.version,
            "frame": self.encoder.summary.arrays,
            "units": self.encoder.arrays,
            "reach": dict(vars(self.target_range)),
            "net": net
            and {
                "weights": weights_of(net.module_),
                "rate": net.lr,
                "adam": net.optimizer is not torch.optim.SGD,
                "history": net.history.to_list(),
            },
            "mixture": self.mixture and dict(vars(self.mixture)),
            "intervals": intervals and intervals.dump(),
        }

    def answerer(self, reading: Reading, question: Question | None) -> Answer:
        head, family = self.head(self._dtype), None if question is None else self.intervals
        encoder: Any = self.encoder
        if question is not None and family is not None:
            family.check(question, self.outputs)
        if isinstance(family, OneLevel):
            family = replace(family, module=_as(family.module, self._dtype))
        elif family is not None:
            own: Any = family.statistic
            family = replace(family, statistic=replace(own, module=_as(own.module, self._dtype)))
            encoder = own.encoding(encoder)

        def answer(numbers: np.ndarray, sample: Sample) -> np.ndarray:
            rows = encoder(sample, self._dtype)
            estimates = self.target_range.estimates(rows, head(rows.inputs))
            if question is None or family is None:
                return estimates
            parts = self.target_range, self.bands, rows, estimates
            if isinstance(family, OneLevel):
                return family.ends(*parts)
            return family.answer(*parts, question, numbers, len(reading.sizes))

        return answer

    def read(self, X: Any) -> Reading:
        reading, shape = super().read(X), self.encoder.summary.arrays.get("shape", ())
        if self.sizes.high == 1 and len(shape) == 1:
            reading.as_single_observations(*shape)
        return reading

    def _fill(
        self, answers: np.ndarray, reading: Reading, answer: Answer, n_jobs: int | None
    ) -> None:
        """With one warning for the data sets that are unlike all that were simulated."""
        summary, strange = self.encoder.summary, np.zeros(len(answers), dtype=bool)
        broken: list[tuple[np.ndarray, Breach]] = []

        def fill(rows: np.ndarray, sample: Sample) -> None:
            with plain_torch():  # each thread must hold it
                strange[rows] = summary.screen(sample, len(answers))
                broken.extend([(rows, breach) for breach in summary.breaches(sample)])
                answers[rows] = answer(rows, sample)

        with plain_torch():
            batches = reading.batches(self.needs)
            if len(answers) < _MANY_ROWS or not self._is_thread_safe:
                for batch in batches:
                    fill(*batch)
            else:
                Parallel(n_jobs, require="sharedmem")([delayed(fill)(*batch) for batch in batches])
        warn_of(strange, broken)

    def at_edges(self, X: Any, ends: np.ndarray) -> np.ndarray:
        own = ends.reshape(len(ends), -1, 2)
        found = np.zeros(own.shape, dtype=bool)
        for numbers, sample in self.read(X).batches(self.needs):
            low, high = self.encoder.target.limits(sample) or self.target_range.seen
            found[numbers] = np.dstack([own[numbers, :, 0] <= low, own[numbers, :, 1] >= high])
        return found.reshape(ends.shape)

    @property
    def _dtype(self) -> type:
        """In double precision, rounding in a row's answer does not depend on the other rows."""
        return np.float32 if isinstance(self.problem.network, torch.nn.Module) else np.float64

    @property
    def _is_thread_safe(self) -> bool:
        """Whether an answer runs none of the user's code, and draws no random numbers."""
        parts = self.problem.network, self.problem.space, self.problem.estimand
        built_in = all(type(part).__module__.startswith("skgamma.") for part in parts)
        return (
            built_in
            and not (self.encoder.existing or self.problem.summaries)
            and self.mixture is None
        )


def _as(module: torch.nn.Module, dtype: type) -> torch.nn.Module:
    with plain_torch():
        return module if dtype is np.float32 else copy.deepcopy(module).double()
