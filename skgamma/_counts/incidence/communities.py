"""Batches of points from an `IncidenceSpace`, as users' functions see them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..._spaces.batches import Batch
from . import model
from .kernels import SIZES, VARIANCE


class Communities(Batch):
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
        p = np.atleast_2d(np.asarray(chances, dtype=float))
        sizes = np.ones_like(p) if repeats is None else np.atleast_2d(np.asarray(repeats, float))
        variance = np.asarray(unevenness, dtype=float).reshape(-1, 1)
        if p.ndim != 2 or not ((p >= 0) & (p <= 1)).all():
            raise ValueError("chances must be rows of numbers from 0 to 1.")
        if (
            sizes.shape != p.shape
            or not (np.isfinite(sizes) & (sizes >= 0)).all()
            or (sizes % 1).any()
        ):
            raise ValueError("repeats must be whole numbers, one for each chance.")
        if not (sizes * p).any(axis=1).all():
            raise ValueError("Each community needs a species whose chance is above 0.")
        within = (variance >= 0) & (variance <= model.MOST_VARIANCE)
        if len(variance) not in (1, len(p)) or not within.all():
            raise ValueError("unevenness must be from 0 to 4: one number, or one a community.")
        variance = np.maximum(variance, model.LEAST_VARIANCE)
        rates = np.expm1(-variance * np.log1p(-np.minimum(p, 1 - 1e-12))) / variance
        self._array = model.assemble(sizes * (p > 0), rates, np.ones(p.shape), variance)

    @property
    def n_categories(self) -> np.ndarray:
        """The number of species in each community."""
        return self._array[:, SIZES].sum(axis=1)

    @property
    def unevenness(self) -> np.ndarray:
        """The variance of the factor that makes a unit rich or poor, in each community."""
        return self._array[:, VARIANCE, 0]

    def total(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The sum of ``function(p)`` over each community's species.

        Parameters
        ----------
        function : callable
            Applied element by element to an array of chances of being in a unit, none of them 0.

        Returns
        -------
        ndarray of shape (communities,)
        """
        sizes = self._array[:, SIZES]
        chances = np.where(sizes > 0, -np.expm1(model.log_absence(self._array)), 0.5)
        return np.where(sizes > 0, sizes * function(chances), 0).sum(axis=1)

    def _describe(self, index: int) -> str:
        one = self[index]
        return (
            f"{one.n_categories[0]:,.0f} species, {one.total(lambda p: p)[0]:.3g} in a unit, "
            f"unevenness {one.unevenness[0]:.2g}"
        )


#: Stored points, which `kernels` describes, as users see them.
as_communities = Communities._of
