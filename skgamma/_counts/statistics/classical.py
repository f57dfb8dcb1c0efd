"""Classical estimates from profiles, shared by the baselines and the networks' starting points."""

from __future__ import annotations

import numpy as np
from scipy.special import digamma

from .profile import RARE, TAIL, TAIL_MASS, TAIL_X_LOG, TIMES, log_moments, richness

_X_DIGAMMA = TIMES * digamma(TIMES)


def extrapolate(unseen: np.ndarray, chance: np.ndarray, draws: np.ndarray | float) -> np.ndarray:
    """How many of `unseen` categories, each with this chance a draw, turn up in `draws`."""
    return -unseen * np.expm1(draws * np.log1p(-np.minimum(chance, 1 - 1e-16)))


def chao_rate(n: np.ndarray, f1: np.ndarray, f2: np.ndarray) -> np.ndarray:
    """Chao's estimate of the probability of one unseen category, from singletons and doubletons."""
    pairs = 2 * np.maximum(f2, 1)
    return pairs / ((n - 1) * np.where(f2 > 0, f1, np.maximum(f1 - 1, 0)) + pairs)


def chao_new(n: np.ndarray, f1: np.ndarray, f2: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """How many of Chao1's unseen categories turn up in further draws."""
    rate = chao_rate(n, f1, f2)
    return extrapolate(f1 / n * (1 - rate) / rate, rate, draws)


def rough_entropy(profiles: np.ndarray) -> np.ndarray:
    """Chao, Wang and Jost's entropy, with cheap approximations in place of its two series."""
    n, f1, f2 = profiles[:, :3].T
    kinds, mass = profiles[:, TAIL], np.maximum(profiles[:, TAIL_MASS], 1)
    tail = profiles[:, TAIL_X_LOG] - kinds * (0.5 + kinds / (12 * mass))
    seen = np.log(n - 0.5) - (profiles[:, 1 : RARE + 1] @ _X_DIGAMMA + tail) / n
    rate = chao_rate(n, f1, f2)
    inverse = (1 - rate) / (rate * n)
    unseen = 0.6 * np.log1p(inverse) + 0.2 * np.log1p(2 * inverse)
    return seen + f1 / n * unseen


def entropy_noise(profiles: np.ndarray) -> np.ndarray:
    """A column of the plug-in entropy's standard errors."""
    n = profiles[:, 0]
    return np.sqrt(log_moments(profiles)[1] / n + (richness(profiles) + 2) / n**2)[:, None]
