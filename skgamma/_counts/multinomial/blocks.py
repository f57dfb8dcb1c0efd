"""Blocks of categories that are alike. A point has a column for each block."""

from __future__ import annotations

import numpy as np

_BLOCKS = 6  # in a point of the adversary's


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
