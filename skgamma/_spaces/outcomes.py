"""Every data set that matters, where data are discrete, so that a chance is an exact sum."""

from __future__ import annotations

import math
from collections.abc import Callable
from itertools import chain, combinations

import numpy as np
from scipy.special import gammaln

MAX_OUTCOMES = 5000  # the most data sets that are listed for exact risks at many points
_NUMBERS = 3e7  # in a list of data sets, at most
_UNLISTED = 1e-6  # the chance that may be left out, at any point
_WIDENINGS, _WIDER = 10, 0.2  # of the whole numbers that were seen, each by this share of them

Listed = tuple[np.ndarray, np.ndarray]


def list_counts(n: int, kinds: int, most: float = MAX_OUTCOMES) -> Listed | str:
    """Every way to count n draws of `kinds` kinds, and the log of the orders that give each."""
    most = min(most, _NUMBERS / kinds)
    if min(n, kinds - 1) > 50 or (count := math.comb(n + kinds - 1, n)) > most:
        return f"{n} draws of {kinds} kinds have more than {most:,.0f} outcomes"
    bars = np.fromiter(chain.from_iterable(combinations(range(n + kinds - 1), kinds - 1)), int)
    counts = np.diff(bars.reshape(count, -1), prepend=-1, append=n + kinds - 1) - 1
    return counts, gammaln(n + 1) - gammaln(counts + 1).sum(axis=1)


def list_data(
    seen: np.ndarray,
    exchangeable: bool,
    log_likelihood: Callable[[np.ndarray], np.ndarray],
    most: float,
) -> Listed | str:
    """Data sets, and a row of their chances for each point; or why they cannot be listed.

    They are made of the values `seen`, and of their neighbours until the chances sum to 1.
    """
    n, most = seen.shape[1], min(most, _NUMBERS / seen[0].size)
    flat = seen.reshape(len(seen), n, -1)
    places = [flat.reshape(-1, flat.shape[2])] if exchangeable else flat.swapaxes(0, 1)
    values = [np.unique(own, axis=0) for own in places]
    for _ in range(_WIDENINGS):
        found = _multisets(values[0], n, most) if exchangeable else _sequences(values, most)
        if isinstance(found, str):
            return found
        data = found[0].reshape(-1, *seen.shape[1:])
        chances = np.exp(log_likelihood(data).T + found[1])
        if np.abs(chances.sum(axis=1) - 1).max() < _UNLISTED:
            possible = chances.max(axis=0) > _UNLISTED / len(data)
            return data[possible], chances[:, possible]
        if (seen % 1).any() or chances.sum(axis=1).max() > 1 + _UNLISTED:
            break
        values = list(map(_widened, values))
    return (
        "the probabilities of the listed data sets do not sum to 1; log_likelihood must be the "
        "log-probability of the observations in their order, constants included"
    )


def _multisets(values: np.ndarray, n: int, most: float) -> Listed | str:
    if isinstance(found := list_counts(n, len(values), most), str):
        return found
    return np.tile(values, (len(found[0]), 1)).repeat(found[0].ravel(), axis=0), found[1]


def _sequences(values: list[np.ndarray], most: float) -> Listed | str:
    sizes = list(map(len, values))
    if (count := math.prod(sizes)) > most:
        return f"the data have more than {most:,.0f} outcomes"
    numbers, steps = np.arange(count), np.cumprod([1, *sizes])
    columns = [own[numbers // step % len(own)] for own, step in zip(values, steps, strict=False)]
    return np.stack(columns, axis=1), np.zeros(count)


def _widened(values: np.ndarray) -> np.ndarray:
    """Observations of whole numbers, with their neighbours. Counts stay counts."""
    for column, axis in enumerate(np.eye(values.shape[1])):
        far = math.ceil(_WIDER * len(np.unique(values[:, column])))
        moved = (values + np.arange(-far, far + 1)[:, None, None] * axis).reshape(-1, len(axis))
        values = np.unique(moved[(moved[:, column] >= 0) | (values[:, column].min() < 0)], axis=0)
    return values
