"""Batches of populations, as users' functions see them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import check_memory
from .blocks import Blocks, by_category, check_blocks


class Populations(Blocks):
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
        shares, sizes = check_blocks("abundances", abundances, repeats)
        masses = shares * sizes
        self._array = np.stack([sizes * (masses > 0), masses / masses.sum(axis=1)[:, None]], 1)

    def _chances(self) -> np.ndarray:
        return self._array[:, 1] / np.maximum(self._array[:, 0], 1)

    def probabilities(self) -> np.ndarray:
        """Every category's probability, in rows padded with zeros."""
        width = int(self.n_categories.max())
        check_memory("The probabilities", 8 * len(self) * width, "Use total(function) instead.")
        return by_category(self._array[:, 0], self._chances(), width)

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
