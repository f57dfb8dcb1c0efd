"""Points at which the target is more extreme than random draws show.

A target that adds up many parameters reaches its ends only in one corner in millions.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._estimands.base import Target
from ..._spaces.backend import Backend

_TRIAL, _CLIMBS = 2000, 3  # draws whose range is compared; steps from the most extreme of them
_BEYOND = 0.05  # of that range, by which a corner must pass it
_SHARE, _WHOLE_WAY = 24, 0.15  # one draw in so many then goes towards it; the share that arrives


class Extremes:
    """Draws from a space, some of them on the way to the corners where the target ends."""

    def __init__(self, backend: Backend, target: Target, n: int) -> None:
        self.backend, self.corners = backend, list[np.ndarray]()
        if backend.box is None or target.simulated:
            return
        rng = np.random.default_rng(0)
        points = backend.draw(_TRIAL, rng)
        self.corners += _beyond(backend, lambda at: target.value(at, n)[:, 0], points, rng)
        self.corners += _beyond(backend, lambda at: -target.value(at, n)[:, 0], points, rng)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        points = self.backend.draw(count, rng)
        if self.corners and (some := count // _SHARE):
            aims = np.array(self.corners)[rng.integers(len(self.corners), size=some)]
            taken = rng.random(aims.shape) < rng.uniform(0, 1 / (1 - _WHOLE_WAY), (some, 1))
            points[-some:] = self.backend.move(
                points[-some:], np.where(taken, aims, points[-some:]), rng
            )
        return points


def _beyond(
    backend: Backend,
    value: Callable[[np.ndarray], np.ndarray],
    points: np.ndarray,
    rng: np.random.Generator,
) -> list[np.ndarray]:
    """The corner at which a climb from the highest point ends, if it is well beyond them all.

    A step sends each parameter to the end that raises the value by itself, if together they do too.
    """
    box, values = backend.box, value(points)
    assert box is not None
    point, height = points[values.argmax()], values.max()
    alone = np.eye(len(point), dtype=bool)
    for _ in range(_CLIMBS):
        copies = np.tile(point, (len(point), 1))
        gains = [value(backend.move(copies, np.where(alone, end, point), rng)) for end in box]
        choice = np.argmax([np.full(len(point), height), *gains], axis=0)
        moved = backend.move(point[None], np.choose(choice, [point, *box])[None], rng)
        if (reached := value(moved)[0]) > height:
            point, height = moved[0], reached
    return [point] if height - values.max() > _BEYOND * np.ptp(values) else []
