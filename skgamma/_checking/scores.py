"""From a data set to a normal score for each of its statistics, given the parameters that fit it.

The parameters are estimated from the built-in statistics. They predict each observation, which
leaves residuals; and they predict each statistic of those residuals.
"""

from __future__ import annotations

import numpy as np
import torch
from scipy.special import boxcox, ndtr

from .._encoding.encoder import BEND, standardise, units_of
from .._encoding.rows import Rows, unbounded
from .._spaces.backend import Sample
from .._spaces.observations import ObservationBackend
from .._summaries.parts import Summary
from . import statistics
from .regression import Estimator, Regression

_POWERS = 1, 0, 0.5  # of Box and Cox, among which a positive column's scale is chosen
# The root suits only counts whose means differ. Where they share a law, it hides overdispersion.
_COPIES = 16  # of the observations that share a law, from which that law is learnt
# Estimates are blurred by this share of their errors while the regressions learn. Else a statistic
# that the estimates determine would have no spread, and a rounding error would pass for a misfit.
_BLUR = 0.5
_COUNT_BLUR = 0.45  # of the root of a count, whose few values would else stand out as extremes
_LEAST_NOISE = 0.2  # in scores, which keeps the quantiles of a constant statistic apart
_MARKS = np.linspace(-2.8, 2.8, 15)  # normal scores, at which a statistic's quantiles are kept


class Scores:
    """An encoder. The features of its rows are the scores, and their inputs the estimates."""

    needs_data = True

    def __init__(
        self,
        backend: ObservationBackend,
        given: list[Summary],
        pilot: list[Sample],
        generator: torch.Generator,
    ) -> None:
        self.design, self.given, self.summary = backend.design, given, backend.summary()
        self.summary.learn(pilot)
        one_size = len({sample.data.shape[1] for sample in pilot}) == 1
        self.is_series = self.summary.is_ordered and self.design is None
        self.by_place = one_size and (self.summary.is_ordered or backend.space.image)
        self.estimator = Estimator(self.summary, pilot, generator)
        estimates, truths = list(map(self.estimator, pilot)), self.estimator.truths
        errors = truths - np.vstack(estimates)
        inputs = np.vstack(estimates) + _BLUR * _noise(errors, generator) * errors
        self._learn_observations(pilot, inputs, generator)

        blurred = np.split(inputs, np.cumsum([len(own) for own in estimates])[:-1])
        named, others = (list(map(self._statistics, pilot, own)) for own in (estimates, blurred))
        self.names = [name for name in named[0] if all(name in own for own in named)]
        values = self._stacked(named)
        self.counts = ((values >= 0) & (values == np.rint(values))).all(axis=0)
        moves = self._stacked(others) - values
        blurs = np.where(self.counts, _COUNT_BLUR / np.sqrt(1 + np.abs(values)), _BLUR * moves)
        values = self._even(values) + blurs * _noise(values, generator)
        self.units = units_of(values, 0)
        values = standardise(values, self.units, BEND)
        # Given the estimates a statistic is sharpest, but that hides data beyond the space's edge.
        self.laws = [_Law(known, values, generator) for known in (inputs, truths)]

    def __call__(self, sample: Sample) -> Rows:
        inputs = self.estimator(sample)
        values = self._even(self._stacked([self._statistics(sample, inputs)]))
        values = standardise(values, self.units, BEND)
        given, fitted = (law.scores(inputs, values) for law in self.laws)
        scores = np.where(np.abs(given) > np.abs(fitted), given, fitted)
        return unbounded(sample, scores, inputs, *[scores[:, :1]] * 3)

    def _even(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.counts, np.sqrt(np.abs(values)), values)

    def _observations(self, sample: Sample) -> np.ndarray:
        """Of shape (rows, columns, observations), with any missing values filled in."""
        arrays, data = self.summary.arrays, self.summary.observations(sample)
        data = data.reshape(len(data), -1, data.shape[-1])[..., : len(arrays["centre"])]
        return (data * arrays["spread"] + arrays["centre"]).swapaxes(1, 2)

    def _on_scale(self, column: np.ndarray, k: int, power: float) -> np.ndarray:
        least = self.summary.arrays["least"][k]
        return column if power == 1 else boxcox(np.maximum(column, 0) + least, power)

    def _learn_observations(
        self, pilot: list[Sample], inputs: np.ndarray, generator: torch.Generator
    ) -> None:
        parts, arrays = list(map(self._observations, pilot)), self.summary.arrays
        if not self.by_place:
            parts = [x[..., np.linspace(0, x.shape[2] - 1, _COPIES).astype(int)] for x in parts]
        data, basis = np.vstack(parts), np.c_[inputs, np.ones(len(inputs))]

        def misfit(k: int, power: float) -> float:
            """Minus the log likelihood of a linear model on that scale."""
            some = data[:, k, :: data.shape[2] // _COPIES + 1]
            values = self._on_scale(some, k, power)
            left = values - basis @ np.linalg.lstsq(basis, values)[0]
            stretch = (power - 1) * self._on_scale(some, k, 0).mean()
            return np.log(left.std(axis=0) + 1e-300).mean() - stretch

        self.powers = [
            min(_POWERS[: 2 + self.by_place], key=lambda power: misfit(k, power)) if positive else 1
            for k, positive in enumerate(arrays["positive"])
        ]
        data = self._transformed(data)
        self.law = Regression(
            inputs, data.reshape(len(data), -1) if self.by_place else data, generator
        )

    def _transformed(self, data: np.ndarray) -> np.ndarray:
        return np.stack([self._on_scale(data[:, k], k, p) for k, p in enumerate(self.powers)], 1)

    def _statistics(self, sample: Sample, inputs: np.ndarray) -> statistics.Named:
        arrays, data = self.summary.arrays, self._observations(sample)
        means, spreads = (part.reshape(*data.shape[:2], -1) for part in self.law(inputs))
        even, n = self._transformed(data), data.shape[2]
        residuals = (even - means) / spreads
        found = statistics.of_shape(residuals, np.rint(data), arrays["whole"])
        if self.is_series and n >= statistics.FEWEST:
            found |= statistics.of_order(residuals, even)
        if self.by_place and n >= statistics.FEWEST:
            found |= statistics.of_fit(residuals, means)
        if self.design:
            found |= statistics.of_design(residuals, self.design)

        patchy = np.flatnonzero(arrays.get("patchy", []))  # each has a column for its presence
        measured = len(self.powers) - len(patchy)
        titles = [f"`{name}`" for name in sample.columns] or [
            f"column {k}" if measured > 1 else "the data" for k in range(measured)
        ]
        titles += [f"the presence of {titles[k]}" for k in patchy]
        scaled = ["the log of " * (p == 0) + t for p, t in zip(self.powers, titles, strict=True)]
        named = statistics.by_column(found, residuals, scaled, measured)
        for k in np.flatnonzero(arrays["positive"] & arrays["tied"] & (n > 1)):
            named[f"the number of zeros in {titles[k]}"] = (data[:, k] < 1e-5).sum(axis=1)
        return named | statistics.of_summaries(self.given, sample)

    def _stacked(self, parts: list[statistics.Named]) -> np.ndarray:
        return np.vstack([np.column_stack([own[name] for name in self.names]) for own in parts])


class _Law:
    """That of each statistic: a regression, and the quantiles of its residuals."""

    def __init__(self, inputs: np.ndarray, values: np.ndarray, generator: torch.Generator) -> None:
        self.fit = Regression(inputs, values, generator)
        centres, spreads = self.fit(inputs)
        residuals = (values - centres) / spreads + _LEAST_NOISE * _noise(values, generator)
        self.quantiles = np.quantile(residuals, ndtr(_MARKS), axis=0).T

    def scores(self, inputs: np.ndarray, values: np.ndarray) -> np.ndarray:
        centres, spreads = self.fit(inputs)
        return np.transpose(list(map(_normal, ((values - centres) / spreads).T, self.quantiles)))


def _noise(like: np.ndarray, generator: torch.Generator) -> np.ndarray:
    return torch.randn(like.shape, generator=generator).numpy()


def _normal(residuals: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """Beyond the quantiles, a score goes on as it does over their last stretch."""
    low, high = (_MARKS[2] - _MARKS[0]) / (quantiles[[2, -1]] - quantiles[[0, -3]])
    beyond = residuals - residuals.clip(quantiles[0], quantiles[-1])
    return np.interp(residuals, quantiles, _MARKS) + beyond * np.where(beyond < 0, low, high)
