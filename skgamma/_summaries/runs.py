"""Groups that a simulator lays end to end in one series, as two samples often are.

A network is slow to learn each group's spread from the values, so the groups are found in a pilot.
Data has the shape (rows, columns, observations).
"""

from __future__ import annotations

import numpy as np

from . import marginal

_MOST_GROUPS = 16
_NEAR = 4  # places on each side of a pair, that show which of the two they resemble
_EVIDENCE = 6  # standard errors; there are so many pairs that less would arise by chance
_NUMBERS = 1_000_000  # of a pilot, that are read at most


def ends_of(data: np.ndarray) -> np.ndarray:
    """Where each group ends, if the series is a few groups of several places, and else nothing.

    Two neighbours are in one group if swapping them leaves the law of a data set as it is.
    """
    data = data[:: data.size // _NUMBERS + 1]
    centred, n = data - data.mean(axis=2, keepdims=True), data.shape[2]
    scores = np.tanh(centred / (centred.std(axis=2, keepdims=True) + 1e-9))
    differ = np.zeros(n - 1, bool)
    for values in scores, np.abs(scores) - np.abs(scores).mean(axis=2, keepdims=True):
        padded = np.pad(values, [(0, 0), (0, 0), (_NEAR, _NEAR)])
        # A swap changes the sign of a step, and leaves the places around it alone.
        before, after = (
            sum(padded[..., k : k + n - 1] for k in range(first, first + _NEAR))
            for first in (0, _NEAR + 2)
        )
        for signs in np.diff(values), np.diff(values) * (after - before):
            error = signs.std(axis=0) / np.sqrt(len(signs))
            differ |= (np.abs(signs.mean(axis=0)) > _EVIDENCE * error + 1e-9).any(axis=0)
    ends = np.r_[np.flatnonzero(differ) + 1, n]
    grouped = 1 < len(ends) <= _MOST_GROUPS and np.diff(ends, prepend=0).min() > 1
    return ends if grouped else ends[:0]


def statistics(data: np.ndarray, floors: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Each group's location and scale."""
    shapes = [marginal.shape(np.sort(part), floors) for part in np.split(data, ends[:-1], axis=2)]
    return np.dstack([shape[..., marginal.MOMENTS] for shape in shapes])
