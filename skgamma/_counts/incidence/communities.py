"""Batches of points from an `IncidenceSpace`, as users' functions see them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..multinomial.blocks import Blocks, check_blocks
from . import model
from .kernels import VARIANCE


class Communities(Blocks):
    """A batch of communities of species: the points of an `IncidenceSpace`.

    Parameters
    ----------
    chances : array-like of shape (communities, k)
        Each species' chance of being in a unit. Zeros are padding.
    repeats : array-like of shape (communities, k), optional
        How many species have each chance. One each by default.
    unevenness : float or array-like of shape (communities,), default=0
        The variance, from 0 to 4, of a factor of mean 1 that makes a unit rich or poor in all
        species at once. The chances are averages over it.

    Examples
    --------
    >>> Communities([[0.5, 0.1]], [[2, 10]]).total(lambda p: p).round(6)  # species in a unit
    array([2.])
    """

    def __init__(
        self, chances: ArrayLike, repeats: ArrayLike | None = None, unevenness: ArrayLike = 0
    ) -> None:
        p, sizes = check_blocks("chances", chances, repeats)
        variance = np.asarray(unevenness, dtype=float).reshape(-1, 1)
        if p.max() > 1:
            raise ValueError("chances must be rows of numbers from 0 to 1.")
        within = (variance >= 0) & (variance <= model.MOST_VARIANCE)
        if len(variance) not in (1, len(p)) or not within.all():
            raise ValueError("unevenness must be from 0 to 4: one number, or one a community.")
        variance = np.maximum(variance, model.LEAST_VARIANCE)
        rates = np.expm1(-variance * np.log1p(-np.minimum(p, 1 - 1e-12))) / variance
        self._array = model.assemble(sizes * (p > 0), rates, np.ones(p.shape), variance)

    @property
    def unevenness(self) -> np.ndarray:
        """The variance of the factor that makes a unit rich or poor, in each community."""
        return self._array[:, VARIANCE, 0]

    def _chances(self) -> np.ndarray:
        return -np.expm1(model.log_absence(self._array))

    def _describe(self, index: int) -> str:
        one = self[index]
        return (
            f"{one.n_categories[0]:,.0f} species, {one.total(lambda p: p)[0]:.3g} in a unit, "
            f"unevenness {one.unevenness[0]:.2g}"
        )


#: Stored points, which `kernels` describes, as users see them.
as_communities = Communities._of
