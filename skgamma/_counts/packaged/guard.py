"""How far a network may move the classical estimate, given what the rarest counts prove.

What is unseen is a sum, over the singletons, of a function of each one's odds. The numbers seen
1 to 4 times give the first moments of those odds. The classical estimate is Gauss's rule with one
node; the rule with two nodes lies above it, and still below the truth. Their gap is therefore a
bias that the classical estimator is sure to have, whatever the population. A correction of up to
three such gaps, plus the classical noise, at most about doubles its error.

The weights, and every pickle that holds them, depend on each line here.
"""

from __future__ import annotations

import numpy as np

from ..statistics.profile import richness
from .features import clumping
from .targets import Pair, Target

# Far beyond the sample the classical estimate is a lower bound that some population attains, so
# a cap there would forbid every other answer.
FARTHEST = 4  # horizon, as a multiple of the sample
_GAPS = 2.8  # at most, in a correction; 3 would exactly double an error that is all bias
# Standard errors that a correction may add. With few rare categories the moments prove little,
# and training keeps the cap; the extra ones fade once there are about `_PLENTY`.
_ERRORS, _EXTRA_ERRORS, _PLENTY = 0.9, 8.0, 800
# In a survey, bunching adds to them, so they fade sooner: at about this many species seen twice.
_PLENTY_OF_PAIRS = 40
# And far sooner where doubletons rival singletons: the classical estimate is then at its best.
_PLENTY_IF_EVEN = 5
_CAUTION = 2.5  # standard errors by which the moments are moved
# Draws from which the moments count. In fewer, one poor unit makes common species look rare.
_FEWEST = 7
_LEAST_NODE = 0.05  # of the mean odds; noise can put the lower node below 0
_STEP = 0.01  # of the odds, in a derivative


def corrections_allowed(
    target: Target, profiles: np.ndarray, draws: np.ndarray, times: float = 1
) -> Pair:
    """The least and the most that may be added to the start, at each horizon, so many `times`."""
    sizes, counts = target.sizes(profiles), profiles[:, 1:5].T[..., None]
    singles, doubles = counts[0] + 1, counts[1] + 1
    bunch = clumping(profiles)[:, None] if target.of_units else 1.0
    mean, nodes, share = _two_nodes(sizes, counts, bunch)
    one, lower, upper, moved = (
        target.unseen(odds, sizes, draws) for odds in (mean, *nodes, mean * (1 + _STEP))
    )
    gap = _GAPS * counts[0] * (share * lower + (1 - share) * upper - one)
    # The noise of ``singles * unseen(mean)``, by the delta method.
    slope = (moved - one) / _STEP
    per_single, per_double = one - slope, slope * singles / doubles
    variance = singles * per_single**2 + doubles * per_double**2
    if not target.of_units:  # the counts add up to the total
        shift = per_single * (counts[0] - 2 * counts[1]) + per_double * (
            2 * counts[1] - 3 * counts[2]
        )
        variance = np.maximum(variance - shift**2 / sizes, per_single**2)
    noise = np.sqrt(variance + target.other_variance(profiles, one, mean))
    plenty = doubles / _PLENTY_OF_PAIRS if target.of_units else (singles + doubles) / _PLENTY
    plenty += doubles * (doubles / singles) ** 2 / _PLENTY_IF_EVEN
    allowance = noise * (_ERRORS + _EXTRA_ERRORS * np.sqrt(bunch) / (1 + plenty))
    # A sample of one category may be the whole population, and the classical estimate exact.
    gap, allowance = (times * part * (richness(profiles)[:, None] > 1) for part in (gap, allowance))
    allowance = np.where(draws > times * FARTHEST * sizes, np.inf, allowance)
    return np.minimum(gap, 0) - allowance, np.maximum(gap, 0) + allowance


def _two_nodes(
    sizes: np.ndarray, counts: np.ndarray, bunch: np.ndarray | float
) -> tuple[np.ndarray, Pair, np.ndarray]:
    """The mean odds, Gauss's nodes, and the lower one's weight.

    Each moment is moved to the side that narrows the gap.
    """
    f1, f2, f3, f4 = counts + np.array([1, 1, 0, 1])[:, None, None]
    first, second, third = (k / np.maximum(sizes - k + 1, 1) for k in (2, 3, 4))
    mean = first * f2 / f1
    square, per_square = first * second * f3 / f1, first * second / f1
    error = np.sqrt(bunch * (per_square**2 * (f3 + 1) + 4 * mean**4 / f2))
    variance = np.maximum(square - mean**2 - _CAUTION * error, 0) * (sizes >= _FEWEST)
    variance += 1e-12 * mean**2
    cube = first * second * third * (f4 + _CAUTION * np.sqrt(bunch * f4)) / f1
    half_skew = (cube - 3 * mean * variance - mean**3) / variance / 2
    root = np.hypot(half_skew, np.sqrt(variance)) + np.abs(half_skew)
    below = np.minimum(np.where(half_skew < 0, root, variance / root), (1 - _LEAST_NODE) * mean)
    above = variance / below
    return mean, (mean - below, mean + above), above / (above + below)
