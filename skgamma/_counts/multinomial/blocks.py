"""Blocks of categories that are alike. A point has a column for each block."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._spaces.batches import Batch, check_shares

_BLOCKS = 6  # in a point of the adversary's


class Blocks(Batch):
    """Points whose first row holds the number of categories in each block."""

    def _chances(self) -> np.ndarray:
        raise NotImplementedError

    @property
    def n_categories(self) -> np.ndarray:
        """The number of categories, or species, at each point."""
        return self._array[:, 0].sum(axis=1)

    def total(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The sum of ``function(p)`` over each point's categories, or species.

        Parameters
        ----------
        function : callable
            Applied element by element to an array of probabilities, none of them 0. In a
            community, they are the chances of being in a unit.

        Returns
        -------
        ndarray of shape (points,)
        """
        sizes = self._array[:, 0]
        chances = np.where(sizes > 0, self._chances(), 0.5)
        return np.where(sizes > 0, sizes * function(chances), 0).sum(axis=1)


def check_blocks(name: str, values: Any, repeats: Any) -> tuple[np.ndarray, np.ndarray]:
    """A user's value for each block, and how many categories have it."""
    shares = check_shares(name, values)
    sizes = np.ones_like(shares) if repeats is None else check_shares("repeats", repeats)
    if sizes.shape != shares.shape or (sizes % 1).any():
        raise ValueError(f"repeats must be whole numbers, one for each of the {name}.")
    check_shares(f"{name} times repeats", shares * sizes)
    return shares, sizes


def any_blocks(count: int, limit: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Sizes of all magnitudes up to twice the limit, and the few of them that are in use."""
    sizes = (2.0 * limit) ** (rng.random((count, _BLOCKS)) ** rng.uniform(0.5, 2, (count, 1)))
    return sizes, np.arange(_BLOCKS) < rng.integers(1, _BLOCKS, (count, 1))


def whole_sizes(sizes: np.ndarray, used: np.ndarray, limit: int) -> np.ndarray:
    """Whole sizes for the blocks in use, which sum to at most `limit`."""
    used = used & (np.cumsum(used, axis=1) <= limit)
    extra = np.maximum(np.rint(sizes) - 1, 0) * used
    room = (limit - used.sum(axis=1)) / np.maximum(extra.sum(axis=1), 1)
    return used + np.floor(extra * np.minimum(room, 1)[:, None])


def by_category(sizes: np.ndarray, values: np.ndarray, width: int) -> np.ndarray:
    """Each block's value once for each of its categories, in rows padded with zeros."""
    dense = np.zeros((len(sizes), width))
    filled = np.arange(width) < sizes.sum(axis=1, keepdims=True)
    dense[filled] = np.repeat(values, sizes.astype(np.int64).ravel())
    return dense


def unseen_in(sizes: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Each block's unseen categories, given which were seen, in the order of `by_category`."""
    so_far = np.pad(np.cumsum(seen, axis=1, dtype=np.int32), [(0, 0), (1, 0)])
    ends = np.cumsum(sizes, axis=1).astype(np.int64).clip(max=seen.shape[1])
    return sizes - np.diff(np.take_along_axis(so_far, ends, axis=1), axis=1, prepend=0)
