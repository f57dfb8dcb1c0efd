"""The one way from data sets, real or simulated, to a network's inputs, and back to estimates."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.linear_model import RidgeCV

from .._utils import check_output, jit
from ..estimands import Prediction, _Estimand
from ..spaces._base import Frame, Sample, Space

if TYPE_CHECKING:
    from ..networks import _Network


@dataclass
class Rows:
    """Encoded data sets. An estimate is ``offset + scale * output``, kept from `low` to `high`."""

    sizes: np.ndarray
    features: np.ndarray
    inputs: np.ndarray  # often the features themselves
    offset: np.ndarray
    scale: np.ndarray
    low: np.ndarray
    high: np.ndarray
    targets: np.ndarray

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def scores(self) -> np.ndarray:
        """The outputs that would hit the targets."""
        return (self.targets - self.offset) / self.scale

    def __getitem__(self, index: Any) -> Rows:
        return self._gather([self], lambda arrays: arrays[0][index])

    @classmethod
    def join(cls, parts: Sequence[Rows]) -> Rows:
        return parts[0] if len(parts) == 1 else cls._gather(parts, np.concatenate)

    @classmethod
    def _gather(cls, parts: Sequence[Rows], merge: Callable[[Any], np.ndarray]) -> Rows:
        merged: dict[str, np.ndarray] = {}
        for name in (item.name for item in fields(cls)):
            same = name == "inputs" and parts[0].inputs is parts[0].features
            merged[name] = merged["features"] if same else merge([getattr(p, name) for p in parts])
        return cls(**merged)


@dataclass
class BlackBox:
    """An estimator that is only a function of the data. Its estimates are the rows' offsets."""

    predict: Callable[[np.ndarray], Any]
    outputs: int | None
    needs_data = True

    def __call__(self, sample: Sample) -> Rows:
        estimates = call_estimator(self.predict, sample, self.outputs)
        empty = estimates[:, :0]
        return Rows(sample.sizes, empty, empty, estimates, empty, empty, empty, empty)


def call_estimator(predict: Any, sample: Sample, outputs: int | None) -> np.ndarray:
    rows = len(sample.sizes)
    shapes: list[tuple[int | None, ...]] = [(rows, outputs)]
    shapes += [(rows,)] if outputs in (1, None) else []
    source = f"The estimator {getattr(predict, '__name__', predict)}"
    data = sample.data.view()
    data.flags.writeable = False
    try:
        estimates = predict(data)
    except ValueError as error:
        if "read-only" not in str(error):
            raise
        estimates = predict(data.copy())  # only an estimator that works in place pays for a copy
    return check_output(source, estimates, shapes).reshape(rows, -1)


@dataclass
class Encoder:
    """Standardises inputs and outputs, so that no setting depends on the units.

    The network corrects a starting estimate: the average of existing estimators, a classical
    estimate, or a least-squares fit. `arrays` holds all that `learn` finds.
    """

    space: Space
    estimand: _Estimand
    kind: str
    known: list[Callable[[np.ndarray], Any]]
    outputs: int
    frame: Frame = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, space: Space, estimand: _Estimand, network: _Network, outputs: int) -> Encoder:
        return cls(space, estimand, network._inputs, network._known(), outputs)

    @property
    def needs_data(self) -> bool:
        return bool(self.known)

    def learn(self, pilot: list[list[tuple[Sample, np.ndarray]]]) -> None:
        """Set the units from data sets and their targets, given band by band."""
        samples = [sample for band in pilot for sample, _ in band]
        targets = np.vstack([targets for band in pilot for _, targets in band])
        self.frame = self.space._frame(samples)
        parts = [self._statistics(sample) for sample in samples]
        features, linear, offset, scale = (
            np.vstack(p, dtype=float) for p in zip(*parts, strict=True)
        )
        self.arrays = {"features": _units(features, 1e-14), "linear": _units(linear, 0)}
        basis = self._basis(_standardise(features, self.arrays["features"], 4.0), linear)
        if self.known or (self.kind == "features" and self.estimand._anchor(samples[0])):
            basis = basis[:, :0]
            self.arrays["start"] = np.zeros((1, self.outputs))
        else:
            self.arrays["start"] = _least_squares(basis, targets)
        start = self.arrays["start"]
        errors = np.abs(targets - offset - start[0] - basis @ start[1:]) / scale
        if len(start) > 1:  # a perfect start would leave the network no room at all
            errors += 1e-6 * np.abs(targets - np.median(targets, axis=0)) / scale
        edges = np.cumsum([sum(len(targets) for _, targets in band) for band in pilot])[:-1]
        sizes = np.split(np.concatenate([sample.sizes for sample in samples]), edges)
        typical = np.array([_typical_size(part) for part in np.split(errors, edges)])
        self.arrays["log_sizes"] = np.array([np.log(part).mean() for part in sizes])
        self.arrays["log_scales"] = np.log(np.where(typical > 0, typical, 1))

    def __call__(self, sample: Sample, dtype: type = np.float32) -> Rows:
        features, linear, offset, scale = self._statistics(sample)
        features = _standardise(features, self.arrays["features"], 4.0)
        start, basis = self.arrays["start"], self._basis(features, linear)
        offset = offset + start[0] + (basis @ start[1:] if len(start) > 1 else 0)
        logs, knots = np.log(sample.sizes), self.arrays["log_sizes"]
        by_size = [np.interp(logs, knots, column) for column in self.arrays["log_scales"].T]
        inputs = features = features.astype(dtype, copy=False)
        if self.kind == "linear":
            inputs = basis.astype(dtype)
        elif self.kind != "features" and (raw := self.space._raw(sample, self.frame)) is not None:
            inputs = (np.atleast_3d(raw) if self.kind == "set" else raw).astype(dtype)
        limits = self.estimand._limits(self.space, sample) or (-np.inf, np.inf)
        low, high = (np.broadcast_to(end, offset.shape) for end in limits)
        scale = scale * np.exp(np.column_stack(by_size))
        return Rows(sample.sizes, features, inputs, offset, scale, low, high, offset[:, :0])

    def _basis(self, features: np.ndarray, linear: np.ndarray) -> np.ndarray:
        """What the least-squares start may use, so that it stays within the network's family."""
        if self.kind == "features":
            return features
        return _standardise(linear, self.arrays["linear"], np.inf)

    def _statistics(self, sample: Sample) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        features, shape = (
            self.space._features(sample, self.frame),
            (len(sample.sizes), self.outputs),
        )
        linear = self.space._linear(sample) if self.kind == "linear" else features[:, :0]
        offset, scale = np.zeros(shape), np.ones(shape)
        if self.known:
            estimates = [call_estimator(known, sample, self.outputs) for known in self.known]
            features, offset = np.hstack([*estimates, features]), np.mean(estimates, axis=0)
        elif self.kind == "features":
            offset, scale = self.estimand._anchor(sample) or (offset, scale)
            own = None if isinstance(self.estimand, Prediction) else self.space._empirical(sample)
            if own is not None:
                plug_in = self.estimand._value(self.space._view(own), own.shape[-1])
                features = np.column_stack([features, plug_in])
        return features, linear, offset, scale


def _units(values: np.ndarray, tiny: float) -> np.ndarray:
    """Each column's centre, and the inverse of its spread: 0 for a constant column."""
    if not values.size:
        return np.zeros((2, 0))
    low, centre, high = np.quantile(values, [0.01, 0.5, 0.99], axis=0)
    rounding = 1e-11 * np.abs(centre)
    spread = np.where(high - low > rounding, (high - low) / 4.6, np.ptp(values, axis=0) / 4.6)
    centre = np.clip(values, low, high).mean(axis=0)
    return np.array([centre, np.divide(1, spread, out=0 * spread, where=spread > rounding + tiny)])


@jit
def _standardise(values: np.ndarray, units: np.ndarray, bend: float) -> np.ndarray:
    """Standard scores, which grow only as a log beyond `bend`, so that outliers do no harm."""
    out = np.empty(values.shape)
    for row in range(len(values)):
        for column in range(values.shape[1]):
            score = (values[row, column] - units[0, column]) * units[1, column]
            if abs(score) > bend:
                score = np.sign(score) * (bend + np.log1p(abs(score) - bend))
            out[row, column] = score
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
