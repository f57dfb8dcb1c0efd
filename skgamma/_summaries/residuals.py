"""The size of the data in the directions along which no parameter moves their mean.

That is a residual sum of squares, whatever the model: it measures the noise apart from the levels.
Data has the shape (rows, numbers).
"""

from __future__ import annotations

import numpy as np
from scipy.linalg import eigh

_WIDEST, _ROWS_PER_NUMBER = 256, 16  # numbers in a data set; data sets in a pilot for each
_UNMOVED = 0.1  # the most of a direction's variance that the parameters explain, beyond chance
# Quiet data sets count more, since in them the least leak of a level would swamp the noise.
_REWEIGHTINGS, _QUIETEST = 3, 0.05  # the last is the quantile of the sizes that counts most
_RIDGE = 1e-9  # of the variances, since some numbers may be constant


def learn(data: np.ndarray, parameters: np.ndarray) -> np.ndarray:
    """The data's mean, and then the directions, each scaled to a variance of 1.

    They are the canonical variates that correlate least with the parameters and their squares.
    """
    rows, width = data.shape
    if not 1 < width <= min(_WIDEST, rows / _ROWS_PER_NUMBER):
        return data[:0]
    parameters = parameters - parameters.mean(axis=0)
    basis, weights = np.hstack([parameters, parameters**2]), np.ones(rows)
    basis /= basis.std(axis=0) + 1e-300
    for _ in range(_REWEIGHTINGS):
        shares = weights / weights.sum()
        centred, known = ((part - shares @ part) * shares[:, None] ** 0.5 for part in (data, basis))
        moved, total = known @ np.linalg.lstsq(known, centred)[0], centred.T @ centred
        explained, axes = eigh(moved.T @ moved, total + _RIDGE * np.diag(1 + np.diag(total)))
        chance = (width**0.5 + basis.shape[1] ** 0.5) ** 2 / rows
        unmoved = (explained < _UNMOVED + chance) & ((total @ axes * axes).sum(axis=0) > 0.5)
        directions = np.vstack([shares @ data, axes.T[unmoved]])
        if not unmoved.any():
            break
        sizes = size(data, directions)[:, 0]
        weights = np.maximum(sizes, np.quantile(sizes, _QUIETEST)) ** -2
    return directions


def size(data: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The root mean square along them, and its log."""
    squares = (((data - directions[0]) @ directions[1:].T) ** 2).mean(axis=1) + 1e-8
    return np.column_stack([np.sqrt(squares), np.log(squares)])
