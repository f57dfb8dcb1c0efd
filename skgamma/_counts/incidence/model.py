"""Communities whose species turn up in sampling units: how they are drawn, moved and surveyed."""

from __future__ import annotations

import numpy as np

from ..._utils import check_memory
from ..multinomial.blocks import any_blocks, by_category, whole_sizes
from ..multinomial.typical import log_uniform, typical_abundances
from .kernels import FOLLOWING, LISTED_UNITS, RATES, SIZES, VARIANCE, survey_profiles

# The variance of the units' richness: from units that are alike to a few that hold most species.
LEAST_VARIANCE, MOST_VARIANCE = 1e-3, 4.0
# A rate beyond these puts a species in every unit, or in none that a survey could reach.
_LEAST_RATE, _MOST_RATE = 1e-15, 1e60
_FINITE = 0.25  # the share of typical communities that fill a site of few units


def assemble(
    sizes: np.ndarray, rates: np.ndarray, following: np.ndarray, variance: np.ndarray
) -> np.ndarray:
    """Stored points, with every number within its range."""
    rows = (
        sizes,
        np.clip(rates, _LEAST_RATE, _MOST_RATE),
        np.clip(following, 0, 1),
        np.clip(variance, LEAST_VARIANCE, MOST_VARIANCE),
    )
    return np.stack(np.broadcast_arrays(*rows), axis=1)


def typical_communities(count: int, limit: int, rng: np.random.Generator) -> np.ndarray:
    """Typical abundances, in units that hold from a few individuals to many for each species."""
    sizes, shares = typical_abundances(count, min(limit, 10**6), rng)
    kinds = sizes.sum(axis=1, keepdims=True)
    individuals = np.maximum(kinds * log_uniform(0.003, 10, count, rng), 2)
    # Individuals clump, so a species' presence grows more slowly than its abundance.
    clump = log_uniform(0.02, 3, count, rng)
    rates = np.log1p(clump * individuals * shares) / clump
    # A species that is in none of a finite site's units does not belong to its community.
    site = np.where(rng.random((count, 1)) < _FINITE, log_uniform(20, 3000, count, rng), 1e100)
    present = -np.expm1(-site * rates)
    sizes = np.minimum(np.floor(sizes * present + rng.random(sizes.shape)), sizes)
    sizes[:, 0] = np.maximum(sizes[:, 0], 1)
    rates = rates / present
    # Rich units are often rich in rare species above all.
    following = 1 / (1 + rates * log_uniform(0.1, 30, count, rng))
    return assemble(sizes, rates, following, log_uniform(0.02, MOST_VARIANCE, count, rng))


def any_communities(count: int, limit: int, rng: np.random.Generator) -> np.ndarray:
    """Communities of a few blocks, from all over the space."""
    sizes, used = any_blocks(count, limit, rng)
    rates = np.exp(rng.uniform(np.log(0.1 / sizes), 1))
    variance = log_uniform(LEAST_VARIANCE, MOST_VARIANCE, count, rng)
    return assemble(
        whole_sizes(sizes, used, limit), rates, rng.uniform(-0.5, 1.5, used.shape), variance
    )


def nearby_communities(
    points: np.ndarray, steps: np.ndarray, limit: int, rng: np.random.Generator
) -> np.ndarray:
    """One community near each. Now and then a block is dropped, or an empty one filled."""
    shape = points[:, SIZES].shape
    moves = steps[:, None] * rng.standard_normal((4, *shape)) * (rng.random((4, *shape)) < 0.6)
    used = (points[:, SIZES] > 0) ^ (rng.random(shape) < 0.3 / shape[1])
    used[:, 0] |= ~used.any(axis=1)
    fresh, old = float(limit) ** rng.random(shape), points[:, SIZES] > 0
    sizes = np.where(old, points[:, SIZES], fresh)
    rates = np.where(old, points[:, RATES], steps[:, None] * rng.exponential(size=shape) / fresh)
    sizes = sizes * np.exp(1.5 * moves[0]) + rng.uniform(-0.55, 0.55, shape)
    return assemble(
        whole_sizes(sizes, used, limit),
        rates * np.exp(moves[1]),
        points[:, FOLLOWING] + moves[2] / 2,
        points[:, VARIANCE, :1] * np.exp(moves[3, :, :1]),
    )


def log_absence(points: np.ndarray) -> np.ndarray:
    """The log of the chance that a random unit lacks a given species of each block."""
    following, variance = points[:, RATES] * points[:, FOLLOWING], points[:, VARIANCE, :1]
    return following - points[:, RATES] - np.log1p(following * variance) / variance


def survey(
    points: np.ndarray, owners: np.ndarray, units: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """A profile from point ``owners[row]`` for each row, and each block's unseen species."""
    variance, listed = points[owners, VARIANCE, :1], min(units, LISTED_UNITS)
    richness = rng.gamma(1 / variance, variance, (len(owners), listed))
    total = richness.sum(axis=1, keepdims=True) + rng.gamma((units - listed) / variance, variance)
    streams = rng.integers(2**62, size=len(owners))
    return survey_profiles(points, owners, units, np.hstack([richness, total / units]), streams)


def further_species(
    points: np.ndarray,
    owners: np.ndarray,
    unseen: np.ndarray,
    units: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """How many unseen species turn up in so many further units, given in rising columns."""
    rates, following, variance = points[owners, RATES:].swapaxes(0, 1)
    left, found = unseen.astype(np.int64), np.zeros(units.shape)
    for horizon, more in enumerate(np.diff(units, axis=1, prepend=0).T[..., None]):
        richness = rng.gamma(more / variance[:, :1], variance[:, :1])
        exposure = rates * ((1 - following) * more + following * richness)
        left -= rng.binomial(left, -np.expm1(-exposure))
        found[:, horizon] = (unseen - left).sum(axis=1)
    return found


def tables(points: np.ndarray, units: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """A table of presences from each point. Its species come block by block, then padding."""
    check_memory("The surveys", 8 * len(points) * units * width, "Lower max_categories.")
    rates, following = (
        by_category(points[:, SIZES], points[:, row], width)[:, None] for row in (RATES, FOLLOWING)
    )
    variance = points[:, VARIANCE, :1, None]
    richness = rng.gamma(1 / variance, variance, (len(points), units, 1))
    exposure = rates * (1 - following + following * richness)
    return (rng.standard_exponential(exposure.shape) < exposure).astype(np.int64)


def unseen_in(points: np.ndarray, surveys: np.ndarray) -> np.ndarray:
    """Each block's unseen species, given each point's own table."""
    missed = np.pad(np.cumsum(~surveys.any(axis=1), axis=1), [(0, 0), (1, 0)])
    ends = np.cumsum(points[:, SIZES], axis=1).astype(np.int64)
    return np.diff(np.take_along_axis(missed, ends, axis=1), axis=1, prepend=0)
