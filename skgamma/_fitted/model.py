"""A fitted estimator's whole state, and its way from a user's data to answers."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from joblib import Parallel, delayed
from skorch import NeuralNet

from .._evaluation.results import prior_of
from .._features.encoding import Encoder
from .._features.local import LocalEncoder
from .._features.observations.summary import ObservationSummary
from .._features.rows import Rows
from .._features.summary import Summary
from .._game.bands import Band, check_sizes, locate
from .._game.intervals import Intervals, around
from .._game.problem import EXPECTED_COST, Problem
from .._game.rule import Head, Reach
from .._game.training.learner import forward
from .._game.training.mixture import Mixture, head_of
from .._host import plain_torch
from .._utils import announce_compiling, warn
from ..estimands._base import Target
from ..networks import MLP
from ..networks._base import known_estimators, resolve
from ..spaces._backend import Needs, Sample

_MANY_ROWS = 50_000  # from which threads save more than they cost


def make_encoder(problem: Problem, target: Target, outputs: int, summary: Summary) -> Encoder:
    network, decides = resolve(problem.network), problem.loss == EXPECTED_COST
    known = known_estimators(network)
    parts = target, summary, network.inputs, known, problem.baseline, outputs, decides
    if isinstance(summary, ObservationSummary) and network.inputs in ("features", "set"):
        return LocalEncoder(*parts, adapts=type(network) is MLP)
    return Encoder(*parts)


@dataclass(frozen=True)
class Model:
    problem: Problem
    bands: list[Band]
    vector: bool
    encoder: Encoder
    shape: tuple[int, ...]  # of the network's input
    reach: Reach
    net: NeuralNet | None
    mixture: Mixture | None
    intervals: Intervals | None
    prior: dict[str, np.ndarray]
    played: list[tuple[np.ndarray, np.ndarray]]  # the adversaries' points and weights
    figures: dict[str, Any]  # the fitted attributes that are plain values
    doubts: list[str]  # what the fit warned of

    @property
    def sizes(self) -> Band:
        return Band(self.bands[0].low, self.bands[-1].high)

    @property
    def outputs(self) -> int:
        return self.encoder.outputs

    def attributes(self) -> dict[str, Any]:
        """The estimator's fitted attributes."""
        return {
            "net_": self.net,
            "regressors_": self.mixture.members if self.mixture and self.net is None else None,
            "prior_": prior_of(self.encoder.target.backend, self.prior),
            **self.figures,
        }

    def head(self, dtype: type = np.float32) -> Head:
        module = None if self.net is None else _as(self.net.module_, dtype)
        return head_of(module, self.mixture)

    def predict(self, X: Any, n_jobs: int | None = None) -> np.ndarray:
        head = self.head(self._dtype)
        return self._answer(
            X, lambda rows: self.reach.estimates(rows, head(rows.inputs)), (), n_jobs
        )

    def predict_interval(self, X: Any) -> np.ndarray:
        intervals = self.intervals
        assert intervals is not None
        head, arms = self.head(self._dtype), partial(forward, _as(intervals.module, self._dtype))

        def ends(rows: Rows) -> np.ndarray:
            rows = around(rows, self.reach.estimates(rows, head(rows.inputs)))
            return intervals.ends(arms, self.reach, rows, locate(self.bands, rows.sizes))

        return self._answer(X, ends, (2,))

    @property
    def _dtype(self) -> type:
        """In double precision, rounding in a row's answer does not depend on the other rows."""
        return np.float32 if isinstance(self.problem.network, torch.nn.Module) else np.float64

    @property
    def _is_thread_safe(self) -> bool:
        """Whether an answer runs none of the user's code, and draws no random numbers."""
        parts = self.problem.network, self.problem.space, self.problem.estimand
        built_in = all(type(part).__module__.startswith("skgamma.") for part in parts)
        return built_in and not self.encoder.existing and self.mixture is None

    def _answer(
        self,
        X: Any,
        answer: Callable[[Rows], np.ndarray],
        trailing: tuple[int, ...],
        n_jobs: int | None = None,
    ) -> np.ndarray:
        encoder = self.encoder
        reading = encoder.target.backend.read(X)
        check_sizes(reading, self.sizes)
        answers = np.full((len(reading.sizes), encoder.outputs, *trailing), np.nan)
        strange = np.zeros(len(answers), dtype=bool)

        def fill(batch: tuple[np.ndarray, Sample]) -> None:
            rows, sample = batch
            with plain_torch():  # its settings hold for one thread
                strange[rows] = encoder.summary.screen(sample, len(answers))
                answers[rows] = answer(encoder(sample, self._dtype))

        with plain_torch(), announce_compiling():
            batches = reading.batches(Needs(data=encoder.needs_data))
            if len(answers) < _MANY_ROWS or not self._is_thread_safe:
                deque(map(fill, batches), 0)
            else:
                Parallel(n_jobs, require="sharedmem")(map(delayed(fill), list(batches)))
        if strange.any():
            warn(
                f"{strange.sum():,} of {len(strange):,} data sets, the first in row "
                f"{strange.argmax()}, lie far outside everything that was simulated, so their "
                "estimates may be badly wrong. Check the units, take any scaler out of the "
                "pipeline, or widen the model space and refit."
            )
        return answers if self.vector else answers[:, 0]


def _as(module: torch.nn.Module, dtype: type) -> torch.nn.Module:
    with plain_torch():
        return module if dtype is np.float32 else copy.deepcopy(module).double()
