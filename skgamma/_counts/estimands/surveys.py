"""Estimands of a community that is surveyed unit by unit."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ..._estimands.base import Ends
from ..incidence.space import IncidenceSpace
from ..packaged.targets import TARGETS
from ..statistics import profile
from .categories import NewCategories, further_draws


class NewSpecies(NewCategories):
    """How many species that a survey missed do turn up in further units.

    For an `IncidenceSpace`. A constraint on it speaks of its expectation over both sets of units.

    Parameters
    ----------
    n_new : int or list of int, optional
        The number of further units. A list gives an accumulation curve, which never falls.
    ratio : float or list of float, optional
        The number of further units as a multiple of each survey's own, rounded down. It is 1 if
        neither this nor `n_new` is given.
    """

    space_type = IncidenceSpace
    realized = True

    def __init__(self, n_new: ArrayLike | None = None, *, ratio: ArrayLike | None = None) -> None:
        self.n_new = n_new
        self.ratio = ratio

    def _limits(self, space: Any, sample: Any) -> Ends:
        unseen = space.max_categories - profile.richness(sample.profiles)
        return 0.0, unseen[:, None] * (further_draws(self, sample.sizes) > 0)

    def _anchor(self, sample: Any) -> Ends:
        target, units = TARGETS["survey"], further_draws(self, sample.sizes)
        return target.start(sample.profiles, units)[0], target.spread(sample.profiles, units)
