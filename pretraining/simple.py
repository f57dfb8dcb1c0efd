"""Simple communities, on each of which the packaged intervals must cover."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from skgamma._counts.multinomial.typical import log_uniform, ranked_blocks, shares_of

_MOST_SPECIES = 10**6
_FEW = 8  # species, at most, in a community of few


def simple_abundances(count: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The number of species in each block, and the share of each of them.

    Equally many are even, dominated, of few species, geometric, Zipf and log-normal.
    """
    family = rng.integers(6, size=(count, 1))
    # Small communities are the first that people try, so they get more than a log-uniform share.
    species = np.floor(2 * (_MOST_SPECIES / 2) ** rng.random((count, 1)) ** 1.7)
    species = np.where(family == 2, rng.integers(1, _FEW + 1, (count, 1)), species)
    sizes, ranks = ranked_blocks(species)
    dominance = np.log(log_uniform(0.3, 3000, count, rng) * np.maximum(species - 1, 1))
    logs = [
        0 * ranks,
        (ranks < 1) * dominance,
        rng.standard_normal(ranks.shape) * log_uniform(0.03, 3, count, rng),
        -ranks * log_uniform(0.005, 2, count, rng),
        -np.log(ranks + 0.5) * rng.uniform(0.3, 2.5, (count, 1)),
        -ndtri(np.clip(ranks / species, 1e-12, 1 - 1e-12)) * rng.uniform(0.2, 3, (count, 1)),
    ]
    return sizes, shares_of(sizes, np.choose(family, logs))
