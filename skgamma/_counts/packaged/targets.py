"""What the packaged networks estimate: a classical start for each, and the size of its error.

A network's output is a correction of the start in units of that size. Profiles come one a row,
and `draws`, the numbers of further draws, has a column for each horizon, as the results do.
The weights, and every pickle that holds them, depend on each line here.
"""

from __future__ import annotations

import numpy as np
from scipy.special import digamma, exp1

from ..statistics.classical import chao_rate, entropy_noise
from ..statistics.incidence import UNITS
from ..statistics.profile import (
    RARE,
    TAIL,
    TAIL_MASS,
    TAIL_X_LOG,
    TIMES,
    log_moments,
    plug_in_entropy,
    richness,
)
from .features import clumping, count_features, pair_count, survey_features

Pair = tuple[np.ndarray, np.ndarray]
Limits = tuple[float, np.ndarray | float]

# The horizons at which a network answers, as multiples of the sample. The last stands for infinity.
KNOTS = np.r_[0, 2.0 ** np.array([-6, -3, -2, -1, 0, 1, 2, 3, 4, 5, 7, 9, 12, 16, 20, 30, 50])]
_TINY = 1e-12


class Target:
    """A quantity that never falls as the sample grows."""

    name: str  # of the network for intervals
    estimator: str  # the name of the network for estimates, which targets may share
    knots = KNOTS
    whole = False  # whether it is a whole number
    from_zero = False  # whether it is 0 for certain with no further draws
    of_units = False  # whether the draws are units, each of which holds many species

    def features(self, profiles: np.ndarray) -> np.ndarray:
        return count_features(profiles)

    def sizes(self, profiles: np.ndarray) -> np.ndarray:
        """A column of sample sizes."""
        return profiles[:, :1]

    def start(self, profiles: np.ndarray, draws: np.ndarray) -> Pair:
        """The classical estimate, and the unit in which it is corrected."""
        raise NotImplementedError

    def spread(self, profiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """The rough size of the error, which is the unit of intervals."""
        return self.start(profiles, draws)[1] + _TINY

    def limits(self, profiles: np.ndarray, draws: np.ndarray) -> Limits:
        """The least and the most that the target can be."""
        raise NotImplementedError

    def unseen(self, odds: np.ndarray, sizes: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """What the unseen add to the target, for each singleton with these odds of being drawn."""
        raise NotImplementedError

    def _singleton_variance(self, profiles: np.ndarray) -> np.ndarray:
        n, f1, f2 = profiles[:, :3].T[..., None]
        return f1 * (1 - f1 / n) + np.minimum(2 * f2, 2 * f1 + 2) + 1

    def other_variance(
        self, profiles: np.ndarray, each: np.ndarray, odds: np.ndarray
    ) -> np.ndarray:
        """Of the start's error, beside that of its unseen part: here, the truth's own noise."""
        return each**2 * odds * self.sizes(profiles) * (profiles[:, 1:2] + 1)


class Entropy(Target):
    """Of the whole population, in nats. The start is Chao, Wang and Jost's."""

    name = estimator = "entropy"
    knots = KNOTS[:1]

    def start(self, profiles: np.ndarray, draws: np.ndarray) -> Pair:
        seen, unseen = _entropy_parts(profiles)
        return seen + unseen, np.hypot(entropy_noise(profiles), 0.3 * unseen)

    def limits(self, profiles: np.ndarray, draws: np.ndarray) -> Limits:
        return 0, np.log(1e9)

    def unseen(self, odds: np.ndarray, sizes: np.ndarray, draws: np.ndarray) -> np.ndarray:
        z = np.minimum(np.log1p(odds) * (sizes - 0.5), 500)
        return np.exp(z) * exp1(z) / sizes

    def other_variance(
        self, profiles: np.ndarray, each: np.ndarray, odds: np.ndarray
    ) -> np.ndarray:
        return entropy_noise(profiles) ** 2


class NewCategories(Target):
    """The expected number of new categories, given the sample. The start is iNEXT's."""

    name = estimator = "new"
    from_zero = True

    def start(self, profiles: np.ndarray, draws: np.ndarray) -> Pair:
        n, f1, f2 = self.sizes(profiles), profiles[:, 1:2], profiles[:, 2:3]
        chance, ratio = _unseen_chance(n, f1, f2), draws / n
        estimate = -f1 / n * (1 - chance) / chance * np.expm1(draws * np.log1p(-chance))
        # What one more singleton would add, and how far the curve has bent by then.
        rate = np.minimum((2 * f2 + 1) / (f1 + 1), 2)
        gain = -np.expm1(-rate * ratio) / rate
        bend = (f1 + 1) * gain * (1 - gain / np.maximum(ratio, _TINY))
        noise = gain**2 * self._singleton_variance(profiles) + bend**2 / (f2 + 1) / 2
        return estimate, np.sqrt(noise + (0.1 * bend * np.log1p(ratio)) ** 2)

    def limits(self, profiles: np.ndarray, draws: np.ndarray) -> Limits:
        return 0, np.minimum(draws, 1e9 - richness(profiles)[:, None])

    def unseen(self, odds: np.ndarray, sizes: np.ndarray, draws: np.ndarray) -> np.ndarray:
        return -np.expm1(-draws * np.log1p(odds)) / (odds * sizes)


class RealizedNewCategories(NewCategories):
    """The number of new categories that does turn up."""

    name = "realized"
    whole = True

    def spread(self, profiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
        estimate, unit = self.start(profiles, draws)
        chance_of_old = 1 - estimate / np.maximum(draws, _TINY)
        return np.sqrt(unit**2 + estimate * chance_of_old + 0.25)


class Richness(NewCategories):
    """The number of categories that a sample of the larger size holds on average."""

    name = "richness"
    from_zero = False

    def start(self, profiles: np.ndarray, draws: np.ndarray) -> Pair:
        estimate, unit = super().start(profiles, draws)
        return richness(profiles)[:, None] + estimate, unit

    def spread(self, profiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
        unit = self.start(profiles, draws)[1]
        return np.sqrt(unit**2 + self._singleton_variance(profiles) / 2)

    def limits(self, profiles: np.ndarray, draws: np.ndarray) -> Limits:
        return 1, np.minimum(profiles[:, :1] + draws, 1e9)


class NewSpecies(NewCategories):
    """The number of new species that further units do hold. The start is iNEXT's, from Chao2."""

    name = estimator = "survey"
    whole = of_units = True

    def features(self, profiles: np.ndarray) -> np.ndarray:
        return survey_features(profiles)

    def sizes(self, profiles: np.ndarray) -> np.ndarray:
        return profiles[:, UNITS, None]

    def _singleton_variance(self, profiles: np.ndarray) -> np.ndarray:
        f1, f2 = profiles[:, 1:3].T[..., None]
        return (f1 + np.minimum(2 * f2, 2 * f1 + 2)) * clumping(profiles)[:, None] + 1

    def spread(self, profiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
        estimate, unit = self.start(profiles, draws)
        return np.sqrt(unit**2 + estimate * clumping(profiles)[:, None] + 0.25)

    def limits(self, profiles: np.ndarray, draws: np.ndarray) -> Limits:
        return 0, (draws > 0) * (1e9 - richness(profiles)[:, None])


class Coverage(Target):
    """The share of the population whose categories will be seen. The start is Chao and Jost's."""

    name = estimator = "coverage"

    def start(self, profiles: np.ndarray, draws: np.ndarray) -> Pair:
        n, f1, f2 = profiles[:, :3].T[..., None]
        missing = f1 * np.exp((draws + 1) * np.log1p(-_unseen_chance(n, f1, f2)))
        ratio = draws / n
        decay = np.minimum((2 * f2 + 1) / (f1 + 1), 2) * ratio
        # Real tails fade as a power of the horizon, where the start fades exponentially.
        slow = 1 / (1 + decay)
        bend = (f1 + 1) * slow * (1 - slow)
        noise = slow**2 * self._singleton_variance(profiles)
        bias = 0.3 * bend * ratio / (1 + ratio)
        return 1 - missing / n, np.sqrt(noise + bend**2 / (f2 + 1) + bias**2) / n

    def limits(self, profiles: np.ndarray, draws: np.ndarray) -> Limits:
        return 0, 1

    def unseen(self, odds: np.ndarray, sizes: np.ndarray, draws: np.ndarray) -> np.ndarray:
        return -np.exp(-(draws + 1) * np.log1p(odds)) / sizes


class LogHill(Target):
    """The log of a Hill number at the larger size. With no further draws it is the sample's own."""

    def limits(self, profiles: np.ndarray, draws: np.ndarray) -> Limits:
        return 0, np.log(np.minimum(profiles[:, :1] + draws, 1e9))


class LogShannon(LogHill):
    """Order 1. The start is iNEXT's, which approaches Chao, Wang and Jost's entropy."""

    name = estimator = "shannon"

    def start(self, profiles: np.ndarray, draws: np.ndarray) -> Pair:
        n, now = profiles[:, :1], plug_in_entropy(profiles)
        room = np.maximum(np.expm1(sum(_entropy_parts(profiles)) - now), _TINY)
        step = -np.expm1(-_last_entropy_gain(profiles))
        rate = np.clip(step / (room + step), 0, 1 - _TINY)
        gain = np.log1p(-room * np.expm1(draws * np.log1p(-rate)))
        noise = np.sqrt(richness(profiles)[:, None] + 2) / n * draws / (n + draws)
        return now + gain, np.hypot(noise, 0.2 * gain)

    def spread(self, profiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
        return np.hypot(self.start(profiles, draws)[1], entropy_noise(profiles))


class LogSimpson(LogHill):
    """Order 2. The start is iNEXT's, with half a pair in place of none."""

    name = estimator = "simpson"

    def start(self, profiles: np.ndarray, draws: np.ndarray) -> Pair:
        n, pairs = profiles[:, :1], pair_count(profiles)[:, None]
        now = np.log(n * n / (pairs + n))
        same = np.maximum(pairs, 1) / (n * (n - 1))  # the chance that two draws are alike
        before, after = (np.log(1 / size + (1 - 1 / size) * same) for size in (n, n + draws))
        return now + (before - after), self.spread(profiles, draws) * draws / (n + draws)

    def spread(self, profiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
        n, pairs = profiles[:, :1], pair_count(profiles)[:, None] + 2
        share = pairs / (pairs + n * n / (n + draws))  # of repeats that are not due to the size
        return share * np.sqrt(2 / pairs + 4 * log_moments(profiles)[1][:, None] / n)


TARGETS = {
    target.name: target
    for target in (
        Entropy(),
        NewCategories(),
        RealizedNewCategories(),
        Richness(),
        NewSpecies(),
        Coverage(),
        LogShannon(),
        LogSimpson(),
    )
}


def _unseen_chance(n: np.ndarray, f1: np.ndarray, f2: np.ndarray) -> np.ndarray:
    return np.minimum(chao_rate(n, f1, f2), 1 - _TINY)


def _entropy_parts(profiles: np.ndarray) -> Pair:
    """The two sums of Chao, Wang and Jost's entropy, the second by its integral."""
    n, f1, f2 = profiles[:, :3].T
    kinds = profiles[:, TAIL]
    tail = profiles[:, TAIL_X_LOG] - kinds * (0.5 + kinds / (12 * profiles[:, TAIL_MASS] + 1))
    seen = digamma(n) - (profiles[:, 1 : RARE + 1] @ (TIMES * digamma(TIMES)) + tail) / n
    decay = -np.log1p(-_unseen_chance(n, f1, f2))
    z = np.minimum(decay * (n - 0.5), 500)  # beyond this the sum is negligible, and exp overflows
    return seen[:, None], (f1 / n * np.exp(z - decay / 2) * exp1(z))[:, None]


def _last_entropy_gain(profiles: np.ndarray) -> np.ndarray:
    """The plug-in entropy less its mean without one observation, in a form that does not cancel."""
    n, kinds = profiles[:, 0], profiles[:, TAIL]
    each = TIMES - TIMES * (TIMES - 1) * np.log(TIMES / np.maximum(TIMES - 1, 1))
    tail = kinds * (0.5 + kinds / (6 * profiles[:, TAIL_MASS] + 1))
    total = profiles[:, 1 : RARE + 1] @ each + tail
    gain = total / (n * (n - 1)) - np.log1p(-1 / n) - 1 / (n - 1)
    return np.maximum(gain, 0)[:, None]
