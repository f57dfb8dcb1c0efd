"""The space of communities that are surveyed unit by unit."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._parts import overrides
from ..._spaces.base import Space
from ..._spaces.batches import stored
from ..._utils import check_whole
from ..multinomial.blocks import any_blocks, whole_sizes
from ..multinomial.typical import log_uniform, typical_abundances
from .backend import SurveyBackend
from .communities import Communities, as_communities
from .kernels import FOLLOWING, RATES, SIZES, VARIANCE
from .model import LEAST_VARIANCE, MOST_VARIANCE, assemble, tables

_FINITE = 0.25  # the share of typical communities that fill a site of few units


class IncidenceSpace(Space):
    """Communities of at most `max_categories` species. A data set is a table of units by species.

    Units are independent draws, and their number is the sample size. Each species has its own
    chance of being in a unit, and a unit may be rich or poor in many species at once. Only
    presences count. Users' functions see its points as `Communities`.

    Parameters
    ----------
    max_categories : int
        The most species that a community may have, up to 1e9. A function of yours that must see
        the data gets arrays of shape (surveys, units, max_categories), so keep it small then.
    """

    rugged = True

    def __init__(self, max_categories: int) -> None:
        self.max_categories = max_categories

    def check(self) -> None:
        """Raise unless `max_categories` is a whole number from 2 to 1e9."""
        check_whole("max_categories", self.max_categories, 2, 10**9)
        if overrides(self, IncidenceSpace, "simulate"):
            raise TypeError(
                "A subclass of IncidenceSpace cannot replace simulate, since the true number of "
                "new species follows from the built-in model. Use a SampledSpace."
            )

    def draw(self, count: int, rng: np.random.Generator) -> Communities:
        """A few blocks of equally common species, as in worst cases."""
        limit = int(self.max_categories)
        sizes, used = any_blocks(count, limit, rng)
        rates = np.exp(rng.uniform(np.log(0.1 / sizes), 1))
        variance = log_uniform(LEAST_VARIANCE, MOST_VARIANCE, count, rng)
        following = rng.uniform(-0.5, 1.5, used.shape)
        return as_communities(assemble(whole_sizes(sizes, used, limit), rates, following, variance))

    def typical(self, count: int, rng: np.random.Generator) -> Communities:
        """Communities from the standard families of abundance distributions, with clumping."""
        sizes, shares = typical_abundances(count, min(int(self.max_categories), 10**6), rng)
        kinds = sizes.sum(axis=1, keepdims=True)
        # Units hold from a few individuals to many for each species.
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
        variance = log_uniform(0.02, MOST_VARIANCE, count, rng)
        return as_communities(assemble(sizes, rates, following, variance))

    def neighbours(self, points: Any, steps: np.ndarray, rng: np.random.Generator) -> Communities:
        """Resize each community's blocks and change their chances; now and then drop or add one."""
        points, limit = stored(points), int(self.max_categories)
        shape = points[:, SIZES].shape
        moves = steps[:, None] * rng.standard_normal((4, *shape)) * (rng.random((4, *shape)) < 0.6)
        used = (points[:, SIZES] > 0) ^ (rng.random(shape) < 0.3 / shape[1])
        used[:, 0] |= ~used.any(axis=1)
        fresh, old = float(limit) ** rng.random(shape), points[:, SIZES] > 0
        sizes = np.where(old, points[:, SIZES], fresh)
        fresh_rates = steps[:, None] * rng.exponential(size=shape) / fresh
        rates = np.where(old, points[:, RATES], fresh_rates)
        sizes = sizes * np.exp(1.5 * moves[0]) + rng.uniform(-0.55, 0.55, shape)
        moved = assemble(
            whole_sizes(sizes, used, limit),
            rates * np.exp(moves[1]),
            points[:, FOLLOWING] + moves[2] / 2,
            points[:, VARIANCE, :1] * np.exp(moves[3, :, :1]),
        )
        return as_communities(moved)

    def simulate(self, points: Any, n: int, rng: np.random.Generator) -> np.ndarray:
        """One table of presences for each community, in the shape (count, n, max_categories)."""
        return tables(stored(points), n, int(self.max_categories), rng)

    def _holds(self, other: Space) -> bool:
        return isinstance(other, IncidenceSpace) and other.max_categories <= self.max_categories

    @classmethod
    def _example(cls) -> Space:
        return IncidenceSpace(50)

    def _example_estimand(self) -> Any:
        return lambda communities: communities.total(lambda chances: chances)

    def _backend(self) -> SurveyBackend:
        return SurveyBackend(self)
