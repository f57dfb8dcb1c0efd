"""Classical estimates from profiles, shared by the baselines and the networks' starting points."""

from __future__ import annotations

import numpy as np
from scipy.special import digamma

from .profile import RARE, TAIL, TAIL_MASS, TAIL_X_LOG, TIMES

_X_DIGAMMA = TIMES * digamma(TIMES)


def extrapolate(unseen: np.ndarray, chance: np.ndarray, draws: np.ndarray | float) -> np.ndarray:
    """How many of `unseen` categories, each with this chance a draw, turn up in `draws`."""
    return -unseen * np.expm1(draws * np.log1p(-np.minimum(chance, 1 - 1e-16)))


def chao_rate(profiles: np.ndarray) -> np.ndarray:
    """Chao's estimate of the probability of one unseen category."""
    others, f1, f2 = profiles[:, 0] - 1, profiles[:, 1], profiles[:, 2]
    pairs = 2 * np.maximum(f2, 1)
    return pairs / (others * np.where(f2 > 0, f1, np.maximum(f1 - 1, 0)) + pairs)


def chao_unseen(profiles: np.ndarray) -> np.ndarray:
    """Chao1's number of unseen categories."""
    n, f1, f2 = profiles[:, :3].T
    return (n - 1) / n * f1 * np.where(f2 > 0, f1, np.maximum(f1 - 1, 0)) / (2 * np.maximum(f2, 1))


def chao_new(profiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """How many of Chao1's unseen categories turn up in further draws."""
    return extrapolate(chao_unseen(profiles), chao_rate(profiles), draws)


def rough_entropy(profiles: np.ndarray) -> np.ndarray:
    """Chao, Wang and Jost's entropy, with cheap approximations in place of its two series."""
    n = profiles[:, 0]
    tail = profiles[:, TAIL_X_LOG] - profiles[:, TAIL] * (
        0.5 + profiles[:, TAIL] / (12 * np.maximum(profiles[:, TAIL_MASS], 1))
    )
    seen = np.log(n - 0.5) - (profiles[:, 1 : RARE + 1] @ _X_DIGAMMA + tail) / n
    rate = chao_rate(profiles)
    inverse = (1 - rate) / (rate * n)
    unseen = 0.6 * np.log1p(inverse) + 0.2 * np.log1p(2 * inverse)
    return seen + profiles[:, 1] / n * unseen
