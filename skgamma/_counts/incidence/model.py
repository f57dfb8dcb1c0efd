"""Communities whose species turn up in sampling units: how they are stored and surveyed."""

from __future__ import annotations

import numpy as np

from ..._utils import check_memory
from ..multinomial.blocks import by_category
from .kernels import FOLLOWING, LISTED_UNITS, RATES, SIZES, VARIANCE, survey_profiles

# The variance of the units' richness: from units that are alike to a few that hold most species.
LEAST_VARIANCE, MOST_VARIANCE = 1e-3, 4.0
# A rate beyond these puts a species in every unit, or in none that a survey could reach.
_LEAST_RATE, _MOST_RATE = 1e-15, 1e60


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
    seed: list[int] | np.random.Generator,
) -> np.ndarray:
    """How many unseen species turn up in so many further units, given in rising columns."""
    rng = np.random.default_rng(seed)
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
