"""The one way from data sets, real or simulated, to a network's inputs, and back to estimates."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, ClassVar

import numpy as np
from sklearn.linear_model import RidgeCV

from .._estimands.base import Target
from .._spaces.backend import Sample
from .._spaces.names import data_by_name
from .._summaries.base import Statistics
from .._summaries.parts import Summary, statistics_of
from .._utils import jit
from .existing import estimates_of, needs_data
from .rows import Rows, unbounded
from .sparse import fitted

Pilot = list[list[tuple[Sample, np.ndarray]]]  # data sets and their targets, band by band
BEND = 4.0  # standard scores beyond which an input grows as a log
_LOGIT_UNIT = 3.0  # of a network's output in a decision, so that a rule can grow sharp


@dataclass
class Encoder:
    """Standardises inputs and outputs, so that no setting depends on the units.

    The network corrects a starting estimate: the baseline, the average of existing estimators, a
    classical estimate, or a least-squares fit. `arrays` holds all that `learn` finds. Formats 1
    and 2 both rest on what a call makes of them.
    """

    target: Target
    summary: Statistics
    kind: str  # the network's `inputs`
    known: list[Any]
    baseline: Any
    outputs: int
    decides: bool  # the targets are the costs of actions, and the estimates their logits
    given: list[Summary]  # the user's own statistics
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    extra_cost: ClassVar[float] = 0.0  # of encoding a data set, over that of simulating it

    @property
    def existing(self) -> list[Any]:
        return self.known + [self.baseline] * (self.baseline is not None)

    @property
    def needs_data(self) -> bool:
        return bool(self.given) or any(map(needs_data, self.existing))

    @property
    def width(self) -> int:
        """The number of features."""
        return self.arrays["features"].shape[1]

    @property
    def linear_width(self) -> int:
        """The number of inputs, after the features, that are for a linear path."""
        return len(self.arrays.get("linear_start", ()))

    @property
    def statistics_width(self) -> int:
        """The number of features that `with_statistics` gives."""
        return (0 if self.arrays.get("shared") else self.width) + 2 * self.outputs

    def learn(self, pilot: Pilot) -> None:
        """Set the units from data sets and their targets, given band by band."""
        samples, targets = joined(pilot)
        self.summary.learn(samples)
        parts = [self._statistics(sample) for sample in samples]
        features, linear, offset, scale, _ = (
            np.vstack(p, dtype=float) for p in zip(*parts, strict=True)
        )
        self.arrays = {"features": units_of(features, 1e-14), "linear": units_of(linear, 0)}
        basis = self._basis(standardise(features, self.arrays["features"], BEND), linear)
        start = np.zeros((1, self.outputs))
        if not (self.existing or (self.kind == "features" and self.target.anchor(samples[0]))):
            start = _least_squares(basis, targets)
        errors = np.abs(targets - offset - fitted(basis[:, : len(start) - 1], start)) / scale
        if len(start) > 1:  # a perfect start would leave the network no room at all
            errors += 1e-6 * np.abs(targets - np.median(targets, axis=0)) / scale
        edges = np.cumsum([sum(len(targets) for _, targets in band) for band in pilot])[:-1]
        sizes = np.split(np.concatenate([sample.sizes for sample in samples]), edges)
        typical = np.array([_typical_size(part) for part in np.split(errors, edges)])
        self.arrays["start"] = start
        self.arrays["log_sizes"] = np.array([np.log(part).mean() for part in sizes])
        self.arrays["log_scales"] = np.log(np.where(typical > 0, typical, 1))

    def __call__(self, sample: Sample, dtype: type = np.float32) -> Rows:
        features, linear, offset, scale, baseline = self._statistics(sample)
        features = standardise(features, self.arrays["features"], BEND)
        start, basis = self.arrays["start"], self._basis(features, linear)
        offset = offset + fitted(basis[:, : len(start) - 1], start)
        logs, knots = np.log(sample.sizes), self.arrays["log_sizes"]
        by_size = [np.interp(logs, knots, column) for column in self.arrays["log_scales"].T]
        inputs = features = features.astype(dtype, copy=False)
        if self.kind == "linear":
            inputs = basis.astype(dtype)
        scale = scale * np.exp(np.column_stack(by_size))
        return self.finish(sample, unbounded(sample, features, inputs, offset, scale, baseline))

    def with_statistics(self, sample: Sample, dtype: type) -> Rows:
        """The same rows, whose features are all the statistics that a pivot may rest on."""
        rows = self(sample, dtype)
        columns = [rows.features] * (not self.arrays.get("shared"))
        return replace(rows, features=np.hstack([*columns, rows.offset, np.log(rows.scale)]))

    def finish(self, sample: Sample, rows: Rows) -> Rows:
        """Add any raw inputs. Turn estimates of costs into logits, or add the target's limits."""
        if self.kind in ("raw", "set") and (raw := self.summary.raw(sample)) is not None:
            raw = np.atleast_3d(raw) if self.kind == "set" else raw
            rows.inputs = raw.astype(rows.inputs.dtype)
        if self.decides:  # an action starts likelier by as much as it seems surely cheaper
            rows.offset = np.arcsinh(savings_of(rows.offset, rows.scale))
            rows.scale = np.full(rows.scale.shape, _LOGIT_UNIT)
        elif limits := self.target.limits(sample):
            rows.low, rows.high = (np.broadcast_to(end, rows.offset.shape) for end in limits)
        return rows

    def _basis(self, features: np.ndarray, linear: np.ndarray) -> np.ndarray:
        """What the least-squares start may use, so that it stays within the network's family."""
        if self.kind == "features":
            return features
        return standardise(linear, self.arrays["linear"], np.inf)

    def _statistics(self, sample: Sample) -> tuple[np.ndarray, ...]:
        """Features, the statistics of a linear estimator, an offset, a scale and the baseline."""
        parts = [self.summary.features(sample), *self.own_statistics(sample)]
        linear = self.summary.linear(sample) if self.kind == "linear" else parts[0][:, :0]
        estimates, offset, scale, baseline = self.existing_estimates(sample)
        shape = len(sample.sizes), self.outputs
        if not estimates:
            offset = np.zeros(shape)
            if self.kind == "features":
                offset, scale = self.target.anchor(sample) or (offset, scale)
                parts += self.plug_in(sample)
        return np.hstack([*estimates, *parts]), linear, offset, scale * np.ones(shape), baseline

    def existing_estimates(self, sample: Sample) -> tuple[list[np.ndarray], Any, Any, np.ndarray]:
        """Each existing estimator's estimates, the start and its scale, and the baseline's."""
        answers = [estimates_of(estimator, sample, self.outputs) for estimator in self.existing]
        estimates, empty = [answer[0] for answer in answers], np.empty((len(sample.sizes), 0))
        if self.baseline is not None:
            return estimates, *answers[-1], estimates[-1]
        if not estimates:
            return estimates, empty, 1, empty
        return estimates, np.mean(estimates, axis=0), answers[0][1], empty

    def own_statistics(self, sample: Sample) -> list[np.ndarray]:
        return [
            statistics_of(summary, data_by_name(sample.columns, sample.data.copy()))
            for summary in self.given
        ]

    def plug_in(self, sample: Sample) -> list[np.ndarray]:
        """The target at each data set's own distribution, if that belongs to the space."""
        own = None if self.target.simulated else self.target.backend.empirical(sample)
        return [] if own is None else [self.target.value(own, own.shape[-1])]


def joined(pilot: Pilot) -> tuple[list[Sample], np.ndarray]:
    samples, targets = zip(*chain(*pilot), strict=True)
    return list(samples), np.vstack(targets)


def savings_of(costs: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """How much cheaper each action seems than the average one, in standard errors."""
    return (costs.mean(axis=1, keepdims=True) - costs) / errors.mean(axis=1, keepdims=True)


def units_of(values: np.ndarray, tiny: float) -> np.ndarray:
    """Each column's centre, and the inverse of its spread: 0 for a constant column."""
    if not values.size:
        return np.zeros((2, 0))
    low, centre, high = np.quantile(values, [0.01, 0.5, 0.99], axis=0)
    rounding = 1e-11 * np.abs(centre)
    spread = np.where(high - low > rounding, (high - low) / 4.6, np.ptp(values, axis=0) / 4.6)
    centre = np.clip(values, low, high).mean(axis=0)
    return np.array([centre, np.divide(1, spread, out=0 * spread, where=spread > rounding + tiny)])


def standardise(values: np.ndarray, units: np.ndarray, bend: float) -> np.ndarray:
    width = values.shape[1]
    return bent_scores(values, np.vstack([units, np.full(width, bend)]), np.arange(width), True)


@jit
def bent_scores(
    features: np.ndarray, units: np.ndarray, chosen: np.ndarray, wide: bool
) -> np.ndarray:
    """Standard scores that grow as a log beyond a bend: `wide` puts it beyond the usual range."""
    out = np.empty((len(features), len(chosen)))
    for row in range(len(features)):
        for place, column in enumerate(chosen):
            score = (features[row, column] - units[0, column]) * units[1, column]
            bend = units[2, column] if wide else BEND
            if abs(score) > bend:
                score = math.copysign(bend + math.log1p(abs(score) - bend), score)
            out[row, place] = score
    return out


def _least_squares(basis: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """The intercept, then the slopes."""
    centre, spread = targets.mean(axis=0), targets.std(axis=0)
    if not basis.shape[1]:
        return centre[None]
    scores = (targets - centre) / np.where(spread > 0, spread, 1)
    # Shrinking in step with the unexplained share keeps collinear features from large slopes.
    rough = RidgeCV(alphas=np.logspace(-4, 4, 9)).fit(basis, scores)
    unexplained = np.mean((rough.predict(basis).reshape(scores.shape) - scores) ** 2)
    model = RidgeCV(alphas=[max(rough.alpha_, 0.01 * len(basis) * unexplained)]).fit(basis, scores)
    slopes = model.coef_.reshape(targets.shape[1], -1).T
    return np.vstack([centre + spread * model.intercept_, spread * slopes])


def _typical_size(errors: np.ndarray) -> np.ndarray:
    """About the standard deviation of errors, given their sizes, but deaf to the largest."""
    return 1.4 * np.minimum(errors, np.quantile(errors, 0.95, axis=0)).mean(axis=0)
