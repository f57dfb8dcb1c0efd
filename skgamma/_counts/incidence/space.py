"""The space of communities that are surveyed unit by unit."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._parts import overrides
from ..._spaces.base import Space
from ..._spaces.batches import stored
from ..._utils import check_whole
from . import model
from .backend import SurveyBackend
from .communities import Communities, as_communities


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
        return as_communities(model.any_communities(count, int(self.max_categories), rng))

    def typical(self, count: int, rng: np.random.Generator) -> Communities:
        """Communities from the standard families of abundance distributions, with clumping."""
        return as_communities(model.typical_communities(count, int(self.max_categories), rng))

    def neighbours(self, points: Any, steps: np.ndarray, rng: np.random.Generator) -> Communities:
        """Resize each community's blocks and change their chances; now and then drop or add one."""
        limit = int(self.max_categories)
        return as_communities(model.nearby_communities(stored(points), steps, limit, rng))

    def simulate(self, points: Any, n: int, rng: np.random.Generator) -> np.ndarray:
        """One table of presences for each community, in the shape (count, n, max_categories)."""
        return model.tables(stored(points), n, int(self.max_categories), rng)

    def _holds(self, other: Space) -> bool:
        return isinstance(other, IncidenceSpace) and other.max_categories <= self.max_categories

    @classmethod
    def _example(cls) -> Space:
        return IncidenceSpace(50)

    def _example_estimand(self) -> Any:
        return lambda communities: communities.total(lambda chances: chances)

    def _backend(self) -> SurveyBackend:
        return SurveyBackend(self)
