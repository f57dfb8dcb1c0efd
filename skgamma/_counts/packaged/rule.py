"""A packaged estimator: from profiles and horizons to estimates and intervals."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from . import curves
from .guard import corrections_allowed
from .targets import Target

# The confidence levels that the networks learn. Those between and below are interpolated.
LEVELS = np.array([0.5, 0.8, 0.9, 0.95, 0.99])
# Outputs pass through sinh. This keeps them finite on data unlike anything simulated.
MOST_OUTPUT = 30.0
# Two horizons, and the error of a curve between its knots there, as a share of its rise. Huge
# samples have less noise than this, so no interval is narrower.
_PRECISION = (0, 30), (0.002, 0.03)

Layers = list[np.ndarray]  # each a matrix of weights, whose last row is the bias


def forward(layers: Layers, inputs: np.ndarray) -> np.ndarray:
    """A perceptron with SiLU activations, in double precision."""
    for layer in layers[:-1]:
        inputs = inputs @ layer[:-1] + layer[-1]
        inputs *= expit(inputs)
    return inputs @ layers[-1][:-1] + layers[-1][-1]


@dataclass(frozen=True)
class Rule:
    """A target with its networks. `draws` has a row for each profile, and a column a horizon."""

    target: Target
    estimator: Layers
    intervals: Layers
    guard: float = 0  # the multiple of `corrections_allowed` that bounds corrections, if not 0
    on_each: bool = True  # whether intervals cover on each simple community; not before format 5

    def at_knots(self, profiles: np.ndarray) -> np.ndarray:
        """The estimated curve, which never falls."""
        target = self.target
        draws = target.sizes(profiles) * target.knots
        start, unit = target.start(profiles, draws)
        outputs = forward(self.estimator, target.features(profiles))
        corrections = unit * np.sinh(np.clip(outputs, -MOST_OUTPUT, MOST_OUTPUT))
        if self.guard:
            allowed = corrections_allowed(target, profiles, draws, self.guard)
            corrections = np.clip(corrections, *allowed)
        values = start + corrections
        return np.maximum.accumulate(np.clip(values, *target.limits(profiles, draws)), axis=1)

    def estimates(self, profiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
        target = self.target
        ratios = draws / target.sizes(profiles)
        values = curves.rising(target.knots, self.at_knots(profiles), ratios)
        return np.clip(values, *target.limits(profiles, draws))

    def arms(self, profiles: np.ndarray, draws: np.ndarray, level: float) -> np.ndarray:
        """How far an interval reaches below and above the estimate, before any limit cuts it."""
        target = self.target
        outputs = forward(self.intervals, target.features(profiles))
        steps = np.logaddexp(0, outputs).reshape(len(profiles), 2, len(target.knots), len(LEVELS))
        # Each level adds a step to the one below, so intervals are nested.
        lengths = np.minimum(steps @ _steps_taken(level), MOST_OUTPUT)
        if target.from_zero:  # there is no error at the first knot from which to learn
            lengths[..., 0] = lengths[..., 1]
        ratios = draws / target.sizes(profiles)
        sides = [curves.straight(target.knots, lengths[:, side], ratios) for side in range(2)]
        precision = np.interp(ratios, *_PRECISION)
        gain = target.start(profiles, draws)[0] - target.start(profiles, 0 * draws[:, :1])[0]
        return np.hypot(target.spread(profiles, draws) * np.sinh(sides), precision * gain)

    def ends(self, profiles: np.ndarray, draws: np.ndarray, level: float) -> np.ndarray:
        """Intervals of shape (2, rows, horizons), which contain the estimates."""
        estimates = self.estimates(profiles, draws)
        below, above = self.arms(profiles, draws, level)
        limits = self.target.limits(profiles, draws)
        ends = np.clip([estimates - below, estimates + above], *limits)
        if self.target.whole:  # the same whole numbers lie inside; at a limit, the next one too
            lower = np.minimum(np.ceil(ends[0]), estimates - (estimates >= limits[1]))
            upper = np.maximum(np.floor(ends[1]), estimates + (estimates <= limits[0]))
            ends = np.clip([lower, upper], *limits)
        return ends


def _steps_taken(level: float) -> np.ndarray:
    """The part of each learnt level's step that `level` takes, on the scale of normal quantiles."""
    edges = ndtri((1 + np.r_[0, LEVELS]) / 2)
    return np.clip((ndtri((1 + level) / 2) - edges[:-1]) / np.diff(edges), 0, 1)
