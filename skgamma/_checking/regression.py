"""Regressions for a mean and a spread; and estimates of all parameters, which are one of those."""

from __future__ import annotations

import numpy as np
import torch

from .._encoding.encoder import BEND, standardise, units_of
from .._encoding.sparse import fitted, sparse_fit
from .._game.training.learner import forward, paces
from .._game.training.optimizer import Soap
from .._intervals.scales import evenest, on_scales
from .._modules import Perceptron
from .._spaces.backend import Sample
from .._summaries.base import Statistics

_HIDDEN, _RATE, _DECAY = (32, 32), 0.01, 0.05  # units in each layer; the optimiser's settings
_STEPS, _BATCH, _PASSES = 500, 256, 12  # at most so many passes, lest it learn the values by heart
_EVIDENCE = 4  # the F statistic that a term of the linear start needs
_TAIL = 3  # standard scores, beyond which a residual counts by its size and not by its square
# The F statistic and the slope that a statistic needs to enter the estimates. They rest on few, so
# that they leave a misfit to be seen.
_TELLING, _LEAST_SLOPE = 30, 0.01
_MOST_PARAMETERS = 24  # that are estimated; of more, the principal components
_RANGE = 0.001, 0.999  # the quantiles of the estimates, beyond which no regression on them holds
_WIDEST = 9  # the log of the most by which a spread may differ from the typical one


class Regression:
    """A linear fit, and a network that corrects it and gives the log spread."""

    def __init__(self, inputs: np.ndarray, values: np.ndarray, generator: torch.Generator) -> None:
        """`values` has the shape (rows, outputs), or a last axis of copies that share their law."""
        values = np.atleast_3d(values)
        self.slopes = sparse_fit(inputs, values.mean(axis=2), np.ones(len(inputs)), _EVIDENCE)
        left = values - fitted(inputs, self.slopes)[..., None]
        self.units = units = np.abs(left).mean(axis=(0, 2)) + 1e-9
        self.module = module = Perceptron([inputs.shape[1], *_HIDDEN], 2 * len(units), generator)
        x, y = (torch.tensor(part, dtype=torch.float32) for part in (inputs, left / units[:, None]))
        optimizer = Soap(module.parameters(), _RATE, _DECAY)
        for pace in paces(min(_STEPS, _PASSES * len(x) // _BATCH + 1)):
            optimizer.param_groups[0]["lr"] = pace * _RATE
            optimizer.zero_grad()
            rows = torch.randint(len(x), (_BATCH,), generator=generator)
            centres, logs = module(x[rows])[..., None].chunk(2, dim=1)
            logs = logs.clamp(-_WIDEST, _WIDEST)
            scores = (y[rows] - centres) / logs.exp()
            losses = torch.nn.functional.huber_loss(
                scores, 0 * scores, reduction="none", delta=_TAIL
            )
            (losses + logs).mean().backward()
            optimizer.step()

    def __call__(self, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        centres, logs = np.split(forward(self.module, inputs.astype(np.float32)), 2, axis=1)
        spreads = self.units * np.exp(logs.clip(-_WIDEST, _WIDEST))
        return fitted(inputs, self.slopes) + self.units * centres, spreads


class Estimator:
    """It gives the parameters in standard units, and the log size: the pilot's are `truths`."""

    def __init__(
        self, summary: Statistics, pilot: list[Sample], generator: torch.Generator
    ) -> None:
        features = np.vstack(list(map(summary.features, pilot)))
        self.summary, self.units, even = summary, units_of(features, 1e-14), np.ones(len(features))
        features = standardise(features, self.units, BEND)
        truths = np.vstack([sample.parameters for sample in pilot])
        if truths.shape[1] > _MOST_PARAMETERS:
            truths = _standard(truths)
            truths = truths @ np.linalg.svd(truths, full_matrices=False)[2][:_MOST_PARAMETERS].T
        first = fitted(features, sparse_fit(features, truths, even, _TELLING))
        truths = _standard(on_scales(list(map(evenest, truths.T, first.T)), truths))
        slopes = np.abs(sparse_fit(features, truths, even, _TELLING)[1:]).max(axis=1)
        self.kept = slopes >= min(_LEAST_SLOPE, slopes.max())
        self.fit = Regression(features[:, self.kept], truths, generator)
        self.limits = np.quantile(self.fit(features[:, self.kept])[0], _RANGE, axis=0)
        self.size = np.mean([sample.sizes[0] for sample in pilot])
        self.truths = np.c_[truths, np.log(np.hstack([s.sizes for s in pilot]) / self.size)]

    def __call__(self, sample: Sample) -> np.ndarray:
        features = standardise(self.summary.features(sample), self.units, BEND)[:, self.kept]
        return np.c_[self.fit(features)[0].clip(*self.limits), np.log(sample.sizes / self.size)]


def _standard(values: np.ndarray) -> np.ndarray:
    return standardise(values, units_of(values, 0), BEND)
