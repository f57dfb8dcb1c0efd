"""Drawing again where a simulation fails."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._utils import tally

_TRIES = 100  # at one point. Among a million data sets, this refuses a failure rate of about 87%
_ONE_BY_ONE = 16  # points, in a batch that raised, that are not worth halving further


class Failure(Exception):
    """The user's simulator raised its ``__cause__``."""


Rows = Callable[[np.ndarray], np.ndarray]


def redrawn(simulate: Rows, points: np.ndarray, failed: Rows) -> np.ndarray:
    """A sound data set for each point. `simulate` may give some that `failed`, or raise."""
    try:
        data = simulate(points).copy()
    except Failure:
        parts = np.array_split(points, len(points) if len(points) <= _ONE_BY_ONE else 2)
        tally("redrawn", len(points) == 1)
        again = _insist if len(points) == 1 else redrawn
        return np.concatenate([again(simulate, part, failed) for part in parts])
    for row in np.flatnonzero(failed(data)):
        tally("redrawn")
        data[row] = _insist(simulate, points[row : row + 1], failed)[0]
    return data


def _insist(simulate: Rows, point: np.ndarray, failed: Rows) -> np.ndarray:
    cause = None
    for _ in range(_TRIES):
        try:
            if not failed(data := simulate(point))[0]:
                return data
        except Failure as failure:
            cause = failure.__cause__
        tally("redrawn")
    raise ValueError(
        f"The simulator failed {_TRIES} times in a row at the parameters {point[0]}, so that "
        "region nearly always fails, and drawing again cannot help. Leave it out, by the bounds "
        "and the sampler or with where=, or mend the simulator there."
    ) from cause
