"""A compiled simulator that goes from blocks of equally common species straight to profiles.

A point has four rows, with a column for each block: `SIZES`, `RATES`, `FOLLOWING` and `VARIANCE`.
A unit has a gamma-distributed richness r of mean 1, and holds a species with probability
1 - exp(-rate * (1 - following + following * r)).
"""

from __future__ import annotations

import math

import numpy as np

from ..._utils import jit
from ..multinomial.kernels import binomial_at, normal_at, uniform_at
from ..statistics.incidence import SURVEY_WIDTH, UNEVENNESS, UNIQUE_PAIRS, UNITS
from ..statistics.profile import RARE, TAIL, TAIL_MASS, set_total

SIZES, RATES, FOLLOWING, VARIANCE = range(4)
# Up to this many units are simulated one by one. In a larger survey they stand for the rest.
LISTED_UNITS = 64
_SURE = 30.0  # a rate that puts a species in a unit for certain
_SLOTS = RARE + 2  # random numbers that each block uses


@jit
def _add_units(absent: np.ndarray, chances: np.ndarray) -> None:
    """Fill in the chance of being in 0 to RARE units, given that of being absent from each."""
    chances[:], chances[0] = 0.0, 1.0
    for unit in range(len(absent)):
        stay = absent[unit]
        for j in range(RARE, 0, -1):
            chances[j] = chances[j] * stay + chances[j - 1] * (1 - stay)
        chances[0] *= stay


@jit
def _add_alike_units(units: int, rate: float, chances: np.ndarray) -> None:
    """The same, for units that each lack the species with probability exp(-rate)."""
    chances[0], odds = math.exp(-units * rate), math.expm1(min(rate, _SURE))
    for j in range(RARE):
        chances[j + 1] = chances[j] * odds * (units - j) / (j + 1)


@jit
def _add_block(
    profile: np.ndarray, size: float, chances: np.ndarray, mean: float, stream: int, slot: int
) -> tuple[float, float]:
    """Share a block's species among the frequencies. Returns the unseen and the uniques."""
    left, rest, unseen, before = size, 1.0, 0.0, profile[1]
    for j in range(RARE + 1):
        last = j == profile[UNITS] or chances[j] >= rest
        kinds = left if last else binomial_at(left, chances[j] / rest, uniform_at(stream, slot + j))
        if j:
            profile[j] += kinds
        else:
            unseen = kinds
        left, rest, mean = left - kinds, rest - chances[j], mean - j * chances[j]
        if left == 0:
            break
    if left:
        spare = profile[UNITS] - TAIL
        share = min(max((mean / max(rest, 1e-12) - TAIL) / max(spare, 1), 0.0), 1.0)
        extra = binomial_at(left * spare, share, uniform_at(stream, slot + TAIL))
        profile[TAIL] += left
        profile[TAIL_MASS] += left * TAIL + extra
    return unseen, profile[1] - before


@jit
def _unique_pairs(uniques: float, shares: np.ndarray, units: int, stream: int, slot: int) -> float:
    """Scatter the uniques over units in proportion to `shares`, and count pairs in one unit."""
    rest, pairs = shares.sum(), 0.0
    if uniques < 2 or rest <= 0:
        return 0.0
    if units > len(shares):
        chance = (shares**2).sum() / rest**2 * len(shares) / units
        return binomial_at(uniques * (uniques - 1) / 2, chance, uniform_at(stream, slot))
    for unit in range(units):
        chance = shares[unit] / max(rest, shares[unit], 1e-300)
        here = binomial_at(uniques, chance, uniform_at(stream, slot + unit))
        uniques, rest, pairs = uniques - here, rest - shares[unit], pairs + here * (here - 1) / 2
    return pairs


@jit
def _unevenness(means: np.ndarray, variances: np.ndarray, stream: int, slot: int) -> float:
    """The squared coefficient of variation of the units' numbers of species."""
    for unit in range(len(means)):
        u = uniform_at(stream, slot + unit)
        trials = max(np.rint(means[unit] ** 2 / max(means[unit] - variances[unit], 1e-9)), 1.0)
        if means[unit] < 12:
            means[unit] = binomial_at(trials, min(means[unit] / trials, 1.0), u)
        else:
            means[unit] += math.sqrt(variances[unit]) * normal_at(u)
    return means.var() / max(means.mean() ** 2, 1e-12)


@jit
def survey_profiles(
    points: np.ndarray, owners: np.ndarray, units: int, richness: np.ndarray, streams: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A profile from point ``owners[row]`` for each row, and each block's unseen species.

    `richness` holds that of the listed units, and in its last column the mean of all units.
    Frequencies are exact for the listed units; the statistics of units are matched in moments.
    """
    blocks, listed = points.shape[2], richness.shape[1] - 1
    profiles, unseen = np.zeros((len(owners), SURVEY_WIDTH)), np.zeros((len(owners), blocks))
    chances, absent, work = np.empty(RARE + 1), np.empty(listed), np.empty((3, listed))
    means, variances, shares = work[0], work[1], work[2]
    for row in range(len(owners)):
        point, profile, stream = points[owners[row]], profiles[row], streams[row]
        profile[UNITS], work[:] = units, 0.0
        for block in range(blocks):
            size, rate = point[SIZES, block], point[RATES, block]
            if size == 0:
                continue
            following, odds = rate * point[FOLLOWING, block], 0.0
            steady = rate - following
            for unit in range(listed):
                absent[unit] = math.exp(-min(steady + following * richness[row, unit], _SURE))
                means[unit] += size * (1 - absent[unit])
                variances[unit] += size * absent[unit] * (1 - absent[unit])
                odds += 1 / absent[unit] - 1
            if units == listed:
                _add_units(absent, chances)
                mean = units - absent.sum()
            else:
                spread = point[VARIANCE, 0]
                rate = steady + math.log1p(following * richness[row, -1] * spread) / spread
                _add_alike_units(units, rate, chances)
                mean = -units * math.expm1(-rate)
            unseen[row, block], uniques = _add_block(
                profile, size, chances, mean, stream, block * _SLOTS
            )
            for unit in range(listed if uniques and odds > 0 else 0):
                shares[unit] += uniques * (1 / absent[unit] - 1) / odds
        set_total(profiles, row)
        slot = blocks * _SLOTS
        profile[UNIQUE_PAIRS] = _unique_pairs(profile[1], shares, units, stream, slot)
        profile[UNEVENNESS] = _unevenness(means, variances, stream, slot + listed)
    return profiles, unseen
