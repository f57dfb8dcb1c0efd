"""Batches of populations, as users' functions see them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..._spaces.batches import Batch, check_shares
from ..._utils import check_memory
from .blocks import by_category


class Populations(Batch):
    """A batch of populations of categories: the points of a `MultinomialSpace`.

    Parameters
    ----------
    abundances : array-like of shape (populations, k)
        Relative abundances; each row is scaled to probabilities. Zeros are padding.
    repeats : array-like of shape (populations, k), optional
        How many categories have each abundance. One each by default.

    Examples
    --------
    >>> Populations([[2, 1, 1]]).total(lambda p: p**2)
    array([0.375])
    """

    def __init__(self, abundances: ArrayLike, repeats: ArrayLike | None = None) -> None:
        shares = check_shares("abundances", abundances)
        sizes = np.ones_like(shares) if repeats is None else check_shares("repeats", repeats)
        if sizes.shape != shares.shape or (sizes % 1).any():
            raise ValueError("repeats must be whole numbers, one for each abundance.")
        masses = check_shares("abundances times repeats", shares * sizes)
        self._array = np.stack([sizes * (masses > 0), masses / masses.sum(axis=1)[:, None]], 1)

    @property
    def n_categories(self) -> np.ndarray:
        """The number of categories in each population."""
        return self._array[:, 0].sum(axis=1)

    def total(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The sum of ``function(p)`` over each population's categories.

        Parameters
        ----------
        function : callable
            Applied element by element to an array of probabilities, none of them 0.

        Returns
        -------
        ndarray of shape (populations,)
        """
        sizes, masses = self._array.swapaxes(0, 1)
        chances = np.divide(masses, sizes, out=np.full_like(masses, 0.5), where=sizes > 0)
        return np.where(sizes > 0, sizes * function(chances), 0).sum(axis=1)

    def probabilities(self) -> np.ndarray:
        """Every category's probability, in rows padded with zeros."""
        width = int(self.n_categories.max())
        check_memory("The probabilities", 8 * len(self) * width, "Use total(function) instead.")
        sizes, masses = self._array.swapaxes(0, 1)
        return by_category(sizes, masses / np.maximum(sizes, 1), width)

    def _describe(self, index: int) -> str:
        sizes, masses = self._array[index]
        order = [block for block in np.argsort(-masses / np.maximum(sizes, 1)) if sizes[block]]
        if len(order) > 6:
            largest = masses[order[0]] / sizes[order[0]]
            return f"{sizes.sum():,.0f} categories, the commonest with probability {largest:.3g}"
        blocks = ", ".join(f"{sizes[block]:,.0f} share {masses[block]:.3g}" for block in order)
        return f"{sizes.sum():,.0f} categories: {blocks}"


#: ``array[:, 0]`` is each block's number of categories, and ``array[:, 1]`` its probability.
as_populations = Populations._of
