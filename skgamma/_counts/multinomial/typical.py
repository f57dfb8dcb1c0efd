"""Typical populations: the standard families of abundance distributions, cut into blocks."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.interpolate import RegularGridInterpolator
from scipy.special import expit, gammainccinv, logit, ndtri, pdtrc

_BLOCKS = 28
_FEW = 4  # in a finite community, categories with up to this many members get blocks of their own
_BLENDED, _SWAMPED = 0.3, 0.15  # the shares of populations that depart from their family so
_FINITE, _MEMBERS = 0.7, (1e3, 1e7)  # the share of finite communities, and their sizes
# The number of categories is log-uniform from a floor, which a few ignore, to one of these.
_FLOOR, _BELOW_FLOOR, _CEILINGS = 35, 0.06, [3e3, 3e4, 1e6, 1e9]
_FAMILIES = (0.45, 0.1, 0.3, 0.1, 0.05)  # the chances of those listed in `_log_abundances`


def typical_populations(count: int, limit: int, rng: np.random.Generator) -> np.ndarray:
    """Populations of at most `limit` categories, from the families that field data follows.

    Most are finite communities, in which each category has a whole number of members.
    """
    sizes, shares = typical_abundances(count, limit, rng)
    members = np.where(rng.random((count, 1)) < _FINITE, log_uniform(*_MEMBERS, count, rng), 1e100)
    sizes, masses = _community(sizes, members * shares, rng)
    return np.stack([sizes, masses / masses.sum(axis=1, keepdims=True)], axis=1)


def typical_abundances(
    count: int, limit: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The number of categories in each block, and the share of each of them."""
    most = np.minimum(rng.choice(_CEILINGS, (count, 1)), limit)
    least = np.minimum(
        np.where(rng.random((count, 1)) < _BELOW_FLOOR, 1, _FLOOR), max(limit / 8, 1)
    )
    kinds = np.floor(least * ((most + 1) / least) ** rng.random((count, 1)))
    sizes, ranks = ranked_blocks(kinds)
    first, second = (shares_of(sizes, _log_abundances(ranks, kinds, rng)) for _ in range(2))
    # Residents may follow one curve and visitors another, and a few categories may swamp the rest.
    blend = log_uniform(0.01, 0.5, count, rng) * (rng.random((count, 1)) < _BLENDED)
    swamping = (ranks < log_uniform(1, 8, count, rng)) & (rng.random((count, 1)) < _SWAMPED)
    logs = np.log((1 - blend) * first + blend * second)
    return sizes, shares_of(sizes, logs + swamping * rng.uniform(0, 5, (count, 1)))


def shares_of(sizes: np.ndarray, logs: np.ndarray) -> np.ndarray:
    shares = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -60))
    return shares / (sizes * shares).sum(axis=1, keepdims=True)


def log_uniform(low: float, high: float, count: int, rng: np.random.Generator) -> np.ndarray:
    """A column of numbers whose logs are uniform."""
    return np.exp(rng.uniform(np.log(low), np.log(high), (count, 1)))


def _log_abundances(ranks: np.ndarray, kinds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Log-normal, gamma, Zipf-Mandelbrot, Pareto and nearly even curves, at these ranks."""
    count = len(ranks)
    above = np.clip(ranks / kinds, 1e-12, 1 - 1e-12)
    families = [
        -ndtri(above) * rng.uniform(0.8, 3, (count, 1)),
        _gamma_table()((np.log(log_uniform(0.05, 5, count, rng)), logit(above))),
        -rng.uniform(0.7, 1.6, (count, 1)) * np.log(ranks + log_uniform(0.3, 30, count, rng)),
        -rng.uniform(0.1, 1.1, (count, 1)) * np.log(ranks),
        -ndtri(above) * np.maximum(rng.uniform(-0.1, 0.8, (count, 1)), 0),
    ]
    family = rng.choice(len(families), (count, 1), p=_FAMILIES)
    # A real population scatters about its family's curve, most of all among its commonest.
    scatter = log_uniform(0.1, 0.6, count, rng) * (family < len(families) - 1)
    noise = rng.standard_normal(ranks.shape) / np.sqrt(ranks + 0.5)
    return np.choose(family, families) + scatter * noise


def _community(
    sizes: np.ndarray, means: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Sizes and members of blocks, after each category has drawn a Poisson number of members."""
    more_than = pdtrc(np.arange(_FEW + 1)[:, None, None], np.minimum(means, 1e3))
    # One rounding for all the thresholds of a block, so that no category is counted twice.
    kinds = np.minimum(np.floor(sizes * more_than + rng.random(sizes.shape)), sizes)
    kinds[0, :, 0] = np.maximum(kinds[0, :, 0], 1)
    few = -np.diff(kinds, axis=0).sum(axis=2).T
    many = kinds[-1] * means * more_than[-2] / np.maximum(more_than[-1], 1e-300)
    return np.hstack([kinds[-1], few]), np.hstack([many, few * np.arange(1, _FEW + 1)])


def ranked_blocks(kinds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sizes and middle ranks of blocks that are narrow at both ends of the ranking."""
    steps = np.arange(_BLOCKS)
    first = -np.log(kinds)
    edges = np.rint(kinds * expit(first + (3 - first) * steps / (_BLOCKS - 2)))
    edges = np.minimum(np.maximum(edges, steps + 1), kinds)
    edges[:, -1:] = kinds
    sizes = np.diff(edges, axis=1, prepend=0)
    return sizes, edges - np.maximum(sizes, 1) / 2


@cache
def _gamma_table() -> RegularGridInterpolator:
    """Log quantiles by log shape and logit rank, since computing each would dominate a fit."""
    shapes, logits = np.linspace(-3.1, 1.7, 49), np.linspace(-28, 28, 225)
    quantiles = gammainccinv(np.exp(shapes)[:, None], expit(logits))
    return RegularGridInterpolator((shapes, logits), np.log(np.maximum(quantiles, 1e-200)))
