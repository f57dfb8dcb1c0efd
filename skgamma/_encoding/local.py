"""Encoding in local units, for lists of observations.

One unit cannot serve errors that span orders of magnitude. So the size of the start's error is
learnt as a function of the data set, and the network corrects the start in that unit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from .._spaces.backend import Sample
from .._summaries.observations import Block, ObservationSummary
from .._utils import check_memory, extremes
from . import linear
from .encoder import BEND, Encoder, Pilot, bent_scores, joined, savings_of, units_of
from .rows import Rows, unbounded
from .selection import forward_fit, informative
from .sparse import fitted

_START_TERMS, _SCALE_TERMS = 24, 8
_REWEIGHTINGS = 3  # of the start, by the inverse of its local variance
_MOST_INPUTS = 96  # features that reach the network; more would mostly add noise and time
_MOST_STATISTICS = 600  # that a pivot regresses on, since the cost grows as their square
_DEGREE = 10
_WORTH_SEEING = 0.01  # the share of an error that a feature must explain, beside a linear path
_MOST_NUMBERS = 5e6  # of a pilot's features, which every step of a selection must read
_HANDFUL = 12  # features, so few that the network sees them all
_AMPLE = 2000  # data sets in a pilot that can tell which features are of no use
_NORMAL_LOG = 0.635  # minus the mean log size of a standard normal
_FEWEST_SHARED, _MOST_COMPARED = 3, 24  # columns; with more, outputs always share weights
_SHARING_COST = 1.02  # the most by which a start from a column alone may raise the error


class Gathered(NamedTuple):
    features: np.ndarray
    existing: np.ndarray  # the start that existing estimators give, if there are any
    baseline: np.ndarray


@dataclass
class LocalEncoder(Encoder):
    """If the network `adapts`, inputs may get an axis for columns that each have an output of
    their own, or else end in the whitened data, for a linear path."""

    adapts: bool = False

    def learn(self, pilot: Pilot) -> None:
        samples = joined(pilot)[0]
        self.summary.learn(samples)
        columns = math.prod(samples[0].data.shape[2:])
        share = (
            self.adapts
            and type(self.summary) is ObservationSummary
            and self.summary.exchangeable
            and not (self.given or self._kept_arrays())
        )
        share = share and columns == self.outputs >= _FEWEST_SHARED
        if share:
            error, arrays = self._learn(pilot, shared=True), self.arrays
        if not share or columns <= _MOST_COMPARED:
            whole = self._learn(pilot, shared=False)
            if share and error <= _SHARING_COST * whole:
                self.arrays = arrays

    def _learn(self, pilot: Pilot, shared: bool) -> float:
        """Set the arrays, and return the start's typical error."""
        samples, targets = joined(pilot)
        self.arrays = self._kept_arrays()
        width = self.gather(samples[0], shared).features.shape[1]
        check_memory(
            f"Learning units for {width:,} statistics and {self.outputs:,} outputs",
            8 * width * (6 * len(targets) + 2 * self.outputs),
            "Use fewer columns or fewer outputs.",
        )
        if not shared and (share := _MOST_NUMBERS / width / len(targets)) < 1:
            share = max(share, 2 * _AMPLE / len(targets))
            samples, targets = joined([[_thinned(*part, share) for part in chain(*pilot)]])
        targets = self.aims(targets)
        parts = zip(*(self.gather(sample, shared) for sample in samples), strict=True)
        features, existing, _ = map(np.vstack, parts)
        units = units_of(features, 1e-14)
        ends = np.quantile((features - units[0]) * units[1], [0.002, 0.998], axis=0)
        units = np.vstack([units, np.maximum(1.5 * np.abs(ends).max(axis=0), BEND)])
        span, everything = extremes(targets), np.arange(width)
        self.arrays |= {"features": units, "span": span, "shared": np.array(shared)}
        if self.decides:
            self.arrays["sees_savings"] = np.array(True)
        basis, bent = (bent_scores(features, units, everything, wide) for wide in (True, False))
        slopes, logs = np.zeros((2, width + 1, self.outputs))
        given = self._within(existing) if existing.size else None
        for k, own in enumerate(
            np.split(everything, self.outputs) if shared else [everything] * self.outputs
        ):
            theirs = None if given is None else given[:, k]
            fits = _fit_start(basis[:, own], bent[:, own], targets[:, k], theirs)
            slopes[np.r_[0, own + 1], k], logs[np.r_[0, own + 1], k] = fits
        errors = targets - fitted(basis, slopes)
        if (
            self.adapts
            and not shared
            and (path := linear.fit(self.summary, samples, targets, errors))
        ):
            self.arrays |= path
            slopes[0], slopes[1:] = targets.mean(axis=0), 0
            whitened = np.vstack([linear.whiten(self.summary, s, path) for s in samples])
            errors = targets - slopes[0] - whitened @ path["linear_start"]
            for k, column in enumerate((errors if given is None else targets - given).T):
                logs[:, k] = _fit_scale(bent, np.abs(column) + _least_error(targets[:, k]))[0]
            self.arrays |= linear.fit_tilt(whitened, errors, sizes := fitted(bent, logs))
            errors = targets - slopes[0] - linear.start_of(whitened, sizes, self.arrays)
        sizes = fitted(bent, logs)
        terms = np.flatnonzero(np.hstack([slopes, logs])[1:].any(axis=1))
        self.arrays |= {
            "terms": terms,
            "start": slopes[np.r_[0, terms + 1]],
            "log_scales": logs[np.r_[0, terms + 1]],
            "log_range": np.quantile(sizes, [0.001, 0.999], axis=0),
            "kept": everything,
        }
        if not shared:
            needed = len(self.existing) * self.outputs
            needed += sum(values.shape[1] for values in self.own_statistics(samples[0]))
            self.arrays["kept"] = self._keep(bent, targets, errors, np.exp(sizes), needed)
            self._note_idle(samples[0])
        return float(np.exp(np.log(np.abs(errors) + 1e-300).mean()))

    def _note_idle(self, sample: Sample) -> None:
        """The widths of the blocks of statistics that are never used, and 0 for the others."""
        widths = np.array([block()[0].size for block in self._blocks(sample, across=True)])
        ends = self.arrays["features"].shape[1] - widths.sum() + widths.cumsum()
        used = np.isin(
            np.arange(len(ends)), np.searchsorted(ends, self.arrays["kept"], side="right")
        )
        self.arrays["idle"] = np.where(used, 0, widths)
        self.arrays["features"][1, ends[0] - widths[0] :] *= used.repeat(widths)

    def _kept_arrays(self) -> dict[str, np.ndarray]:
        """Those that `learn` leaves as they are."""
        return {}

    def aims(self, targets: np.ndarray) -> np.ndarray:
        """What the start estimates. Of costs, only differences matter, and they are smoother."""
        return targets - targets.mean(axis=1, keepdims=True) if self.decides else targets

    def _keep(
        self,
        bent: np.ndarray,
        targets: np.ndarray,
        errors: np.ndarray,
        scales: np.ndarray,
        first: int,
    ) -> np.ndarray:
        """The features that the network sees. The `first` are the user's own.

        One that says nothing of the target or of the start's error would only help the network
        to learn the adversary's points by heart.
        """
        needed = [*range(first), *self.arrays["terms"]]
        if len(bent) < _AMPLE or bent.shape[1] <= _HANDFUL or self.outputs > _MOST_COMPARED:
            found = np.flatnonzero(np.ptp(bent, axis=0) > 0).tolist()
        else:
            scores = np.arcsinh(errors / scales)
            ranks = (targets - errors).argsort(axis=0).argsort(axis=0) / len(bent) - 0.5
            signals = np.hstack([scores, np.abs(scores), scores * ranks, scores * np.abs(ranks)])
            # The network is given the start, and can make any smooth function of it.
            curves = np.polynomial.chebyshev.chebvander(2 * ranks, _DEGREE).reshape(len(bent), -1)
            found = informative(
                bent, curves, list(signals.T), _WORTH_SEEING * bool(self.linear_width)
            )
        wanted = list(dict.fromkeys([*needed, *found, 0]))
        return np.sort(wanted[: max(len(set(needed)), _MOST_INPUTS)])

    def _blocks(self, sample: Sample, across: bool) -> list[Block]:
        assert isinstance(self.summary, ObservationSummary)
        return self.summary.blocks(sample, across)

    def gather(self, sample: Sample, shared: bool = False) -> Gathered:
        estimates, offset, _, baseline = self.existing_estimates(sample)
        extra = [*estimates, *self.own_statistics(sample), *self.plug_in(sample)]
        blocks, count = self._blocks(sample, across=not shared), len(offset)
        if shared:
            return Gathered(np.dstack([*extra, blocks[0]()]).reshape(count, -1), offset, baseline)
        for block, idle in zip_longest(blocks, self.arrays.get("idle", ())):
            extra.append(np.zeros((count, idle)) if idle else block().reshape(count, -1))
        return Gathered(np.hstack(extra), offset, baseline)

    def _within(self, estimates: np.ndarray) -> np.ndarray:
        """An existing estimator may now and then be absurd."""
        low, high = self.arrays["span"]
        return np.clip(estimates, low - (high - low) / 2, high + (high - low) / 2)

    def __call__(self, sample: Sample, dtype: type = np.float32) -> Rows:
        gathered = self.gather(sample, bool(self.arrays["shared"]))
        return self.finish(sample, self.encode(sample, gathered, dtype))

    @property
    def _has_too_many(self) -> bool:
        return bool(self.arrays["shared"]) or self.arrays["features"].shape[1] > _MOST_STATISTICS

    @property
    def statistics_width(self) -> int:
        if self._has_too_many:
            return super().statistics_width
        return int(np.count_nonzero(self.arrays["features"][1])) + self.linear_width

    def with_statistics(self, sample: Sample, dtype: type) -> Rows:
        """Unless they are too many, all that are computed, whichever the network sees."""
        arrays = self.arrays
        if self._has_too_many:
            return super().with_statistics(sample, dtype)
        gathered, everything = self.gather(sample), np.flatnonzero(arrays["features"][1])
        rows = self.finish(sample, self.encode(sample, gathered, dtype))
        parts = [bent_scores(gathered.features, arrays["features"], everything, True)]
        if self.linear_width:
            parts.append(rows.inputs[:, -self.linear_width :])
        return replace(rows, features=np.hstack(parts, dtype=dtype))

    def encode(self, sample: Sample, gathered: Gathered, dtype: type) -> Rows:
        arrays = self.arrays
        features, existing, baseline = gathered
        scores = partial(bent_scores, features, arrays["features"])
        start = fitted(scores(arrays["terms"], True), arrays["start"])
        log_scale = fitted(scores(arrays["terms"], False), arrays["log_scales"])
        if self.linear_width:
            whitened = linear.whiten(self.summary, sample, arrays)
            start += linear.start_of(whitened, log_scale, arrays)
        scale = np.exp(np.clip(log_scale, *arrays["log_range"]))
        offset = self._within(existing) if existing.size else start
        bent, extras = scores(arrays["kept"], False), _place(offset, start, scale, arrays["span"])
        if "sees_savings" in arrays:  # a rule has no existing estimate to compare with
            extras[..., -1] = np.arcsinh(savings_of(offset, scale))
        if arrays["shared"]:
            columns = bent.reshape(len(bent), self.outputs, -1)
            inputs: np.ndarray = np.dstack([columns, extras]).astype(dtype)
            flat = inputs.reshape(len(inputs), -1)
        else:
            inputs = flat = np.hstack([bent, extras.reshape(len(bent), -1)], dtype=dtype)
        if self.linear_width:
            inputs = np.hstack([flat, whitened], dtype=dtype)
        return unbounded(sample, flat, inputs, offset, scale, baseline)

    @property
    def width(self) -> int:
        return len(self.arrays["kept"]) + 4 * self.outputs


def _thinned(sample: Sample, targets: np.ndarray, share: float) -> tuple[Sample, np.ndarray]:
    """Evenly spaced rows, since a pilot's come in the order of their points."""
    rows = np.unique(np.linspace(0, len(targets) - 1, math.ceil(share * len(targets))).astype(int))
    return replace(sample, sizes=sample.sizes[rows], data=sample.data[rows]), targets[rows]


def _fit_start(
    basis: np.ndarray, bent: np.ndarray, targets: np.ndarray, given: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """The start's coefficients, and those of the log size of its error, or of that of `given`."""
    weights, least = np.ones(len(targets)), _least_error(targets)
    for done in range(_REWEIGHTINGS):
        slopes = forward_fit(basis, targets, weights, _START_TERMS)
        last = given is not None and done == _REWEIGHTINGS - 1
        sizes = np.abs(targets - (given if last else fitted(basis, slopes))) + least
        logs, usual = _fit_scale(bent, sizes)
        weights = np.exp(-2 * np.clip(usual, *np.quantile(usual, [0.02, 0.98])))
    return slopes, logs


def _least_error(targets: np.ndarray) -> float:
    """A perfect start would leave the network no room at all."""
    return 1e-6 * targets.std() or 1e-6 * abs(targets[0]) or 1.0


def _fit_scale(bent: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients of the log size of an error, and the mean log sizes that they give."""
    logs = forward_fit(bent.astype(np.float32), np.log(sizes), np.ones(len(sizes)), _SCALE_TERMS)
    usual = fitted(bent, logs)
    # The mean log can lie far below the usual size, as when the start is often exact.
    logs[0] += max(_NORMAL_LOG, np.log(np.quantile(sizes * np.exp(-usual), 0.9) / 1.64))
    return logs, usual


def _place(
    offset: np.ndarray, start: np.ndarray, scale: np.ndarray, span: np.ndarray
) -> np.ndarray:
    """Where the start lies in the target's range; in local units, how near it is to each end,
    and how far from the least-squares start. The shape is (rows, outputs, 4)."""
    low, high = span
    middle = np.clip((2 * offset - low - high) / np.where(high > low, high - low, 1), -2, 2)
    gaps = np.stack([(offset - low) / scale - 1, (high - offset) / scale - 1], axis=2)
    nearness = np.minimum((np.sqrt(gaps * gaps + 1) - gaps) / 2, 2 * BEND)
    return np.dstack([1.7 * middle, nearness, BEND * np.arcsinh((start - offset) / scale / BEND)])
