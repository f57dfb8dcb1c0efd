"""A fitted estimator's whole state, and its way from a user's data to answers."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet

from ._game.bands import Band, locate
from ._game.encoding import Encoder, Rows
from ._game.intervals import Intervals, around
from ._game.learner import forward, one_thread
from ._game.mixture import Mixture, head_of
from ._game.rule import Head, Reach
from ._utils import warn
from .spaces._base import Needs, Reading, Space


@dataclass(frozen=True)
class Problem:
    """What was asked, in the user's own objects: copies, so later changes do not reach a fit."""

    space: Space
    estimand: Any
    constraints: Any
    network: Any
    loss: Any = "squared_error"
    quantile: float = 0.5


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

    @property
    def sizes(self) -> Band:
        return Band(self.bands[0].low, self.bands[-1].high)

    def head(self, dtype: type = np.float32) -> Head:
        module = None if self.net is None else _as(self.net.module_, dtype)
        return head_of(module, self.mixture)

    def predict(self, X: Any) -> np.ndarray:
        head = self.head(self._dtype)
        return self._answer(X, lambda rows: self.reach.estimates(rows, head(rows.inputs)), ())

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

    def _answer(
        self, X: Any, answer: Callable[[Rows], np.ndarray], trailing: tuple[int, ...]
    ) -> np.ndarray:
        space, encoder = self.problem.space, self.encoder
        reading = space._read(X)
        check_sizes(reading, self.sizes)
        answers = np.full((len(reading.sizes), encoder.outputs, *trailing), np.nan)
        strange = np.zeros(len(answers), dtype=bool)
        with one_thread():
            for rows, sample in reading.batches(Needs(data=encoder.needs_data)):
                strange[rows] = space._screen(sample, encoder.frame)
                answers[rows] = answer(encoder(sample, self._dtype))
        if strange.any():
            warn(
                f"{strange.sum():,} of {len(strange):,} data sets, the first in row "
                f"{strange.argmax()}, lie far outside everything that was simulated, so their "
                "estimates may be badly wrong. Check the units, take any scaler out of the "
                "pipeline, or widen the model space and refit."
            )
        return answers if self.vector else answers[:, 0]


def _as(module: torch.nn.Module, dtype: type) -> torch.nn.Module:
    return module if dtype is np.float32 else copy.deepcopy(module).double()


def check_sizes(reading: Reading, trained: Band) -> None:
    sizes = reading.sizes
    for row in np.flatnonzero((sizes > 0) & ((sizes < trained.low) | (sizes > trained.high)))[:1]:
        needed = Band(int(sizes[sizes > 0].min()), int(sizes.max()))
        value = needed.low if needed.low == needed.high else (needed.low, needed.high)
        raise ValueError(
            f"X has {sizes[row]:,.0f} observations in {reading.name(row)}, but the estimator is "
            f"trained for a sample size of {trained}. Each row must be one whole data set. Fit "
            f"with sample_size={value}, or with a range that covers it."
        )
