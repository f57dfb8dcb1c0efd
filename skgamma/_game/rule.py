"""From encoded data sets to estimates that the target can take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import logsumexp

from .._encoding.rows import Rows
from .._utils import extremes

# From a network's inputs to its standardised outputs, of shape (rows, outputs).
Head = Callable[[np.ndarray], np.ndarray]
_SPREADS = 6  # of a target, in the range that its draws reach
_CROWDED = 0.02  # of the range: so many targets this near an end show that it is a true edge


@dataclass
class TargetRange:
    """The values that the target takes.

    A user's function declares no range, so `seen` follows its extremes over all that is drawn.
    """

    seen: np.ndarray  # (2, outputs)
    gaps: np.ndarray  # between the most extreme values and the twentieth
    order: np.ndarray | None  # of the outputs, in which the target never falls
    # For a test: sample sizes, and at each what is taken from the log odds of rejecting. From
    # format 5, a third row has what they must pass when no lots are drawn.
    thresholds: np.ndarray | None = None
    # Where an end is open, how far the target goes on beyond all that was simulated; else NaN.
    beyond: np.ndarray = field(default_factory=lambda: np.full((2, 1), np.nan))
    follows: bool = True  # if not, `seen` shows only whether the target keeps one sign

    @property
    def is_open(self) -> np.ndarray:
        return ~np.isnan(self.beyond)

    def see(self, targets: np.ndarray) -> None:
        if np.isinf(self.seen).all():
            return
        found = extremes(np.vstack([self.seen, targets]))
        if not self.follows:
            found = np.where(found, np.copysign(np.inf, found), 0)
        self.seen = np.where(self.is_open, self.seen, found)

    def estimates(self, rows: Rows, outputs: np.ndarray) -> np.ndarray:
        return self.within(rows, rows.offset + rows.scale * outputs)

    def within(self, rows: Rows, estimates: np.ndarray) -> np.ndarray:
        estimates = np.clip(estimates, *self.seen)
        if self.is_open.any():
            # Past an open end, the estimate goes on with its start, as far as that is precise.
            low, high = np.where(self.is_open, self.beyond, self.seen)
            past = rows.offset - rows.offset.clip(*self.seen)
            trust = 1 / (1 + (_SPREADS * rows.scale / np.ptp(self.seen, axis=0).clip(1e-300)) ** 2)
            estimates = np.clip(estimates + trust * past, low, high)
        if self.thresholds is not None:
            estimates[:, -1] -= np.interp(rows.sizes, *self.thresholds[:2])
        return self._rising(np.clip(estimates, rows.low, rows.high))

    def actions(self, logits: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """The likeliest ones, except that a test rejects only where that keeps its level.

        A size between two that were checked takes the higher of their critical values.
        """
        if self.thresholds is None or len(self.thresholds) < 3:
            return logits.argmax(axis=1)
        checked, shifts, critical = self.thresholds
        around = np.searchsorted(checked, [sizes, sizes + 1]) - [[0], [1]]
        extra = critical.take(around, mode="clip").max(axis=0) - np.interp(sizes, checked, shifts)
        rejects = logits[:, -1] - logsumexp(logits[:, :-1], axis=1) > np.maximum(extra, 0)
        return np.where(rejects, logits.shape[1] - 1, logits[:, :-1].argmax(axis=1))

    def ends(self, rows: Rows, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Intervals of shape (rows, outputs, 2), cut to the target's range. One that reaches an
        open end takes in all that lies beyond it."""
        (low, high), (first, last) = self.limits(rows), self.seen
        lower = np.where(self.is_open[0] & (lower <= first), low, np.maximum(lower, low))
        upper = np.where(self.is_open[1] & (upper >= last), high, np.minimum(upper, high))
        if self.order is not None:  # both ends only move outwards
            back = self.order[::-1]
            lower[:, back] = np.minimum.accumulate(lower[:, back], axis=1)
        return np.stack([lower, self._rising(upper)], axis=2)

    def across(
        self, reaches: Callable[[np.ndarray], np.ndarray], values: np.ndarray, side: int
    ) -> np.ndarray:
        """The level at which each output's upper (0) or lower (1) end `reaches` its value, given
        that `ends` also moves it out to those of the outputs that are in order with it."""
        if self.order is None:
            return reaches(values)
        order, found = self.order[::-1] if side else self.order, np.empty(values.shape)
        for place, k in enumerate(order):
            each = reaches(np.broadcast_to(values[:, [k]], values.shape))
            found[:, k] = each[:, order[: place + 1]].min(axis=1)
        return found

    def limits(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """Beyond which no interval reaches."""
        low, high = np.where(self.is_open, self.beyond, self._outer())
        return np.maximum(low, rows.low), np.minimum(high, rows.high)

    def edges(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that each row's target is known to be."""
        return np.maximum(self.seen[0], rows.low), np.minimum(self.seen[1], rows.high)

    def holds(self, rows: Rows, values: np.ndarray) -> np.ndarray:
        """Whether the target may take these values, and the simulations came near them."""
        low, high = self.seen + np.where(self.is_open, 0, self.gaps) * [[-1], [1]]
        return values == values.clip(low, high).clip(*self.limits(rows))

    def _rising(self, values: np.ndarray) -> np.ndarray:
        if self.order is not None:
            values[:, self.order] = np.maximum.accumulate(values[:, self.order], axis=1)
        return values

    def _outer(self) -> np.ndarray:
        """Where the range evidently ends.

        Draws never quite reach an edge, and an interval cut short of it would always miss a
        target on it. So the edge is the roundest number just beyond them, if they crowd there.
        """
        if not np.isfinite(self.seen).all():
            return self.seen
        crowded = self.gaps <= _CROWDED * (self.seen[1] - self.seen[0])
        signs = np.array([[-1.0], [1.0]])
        edges = np.vectorize(_roundest)(signs * self.seen, self.gaps)
        return signs * np.where(crowded, edges, np.inf)


def _roundest(value: float, gap: float) -> float:
    """The number with the fewest digits from `value` to `value + gap`."""
    if gap > 0:
        coarsest = -int(np.ceil(np.log10(abs(value) + gap))) - 1
        for digits in range(coarsest, coarsest + 17):
            number = round(float(np.ceil(value * 10.0**digits)) / 10.0**digits, digits)
            if value <= number <= value + gap:
                return number
    return value
