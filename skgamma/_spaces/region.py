"""The part of a space in which a user's condition holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._utils import check_output, join_points

_TRIES, _SMALLEST_BATCH, _LARGEST_BATCH = 200_000, 64, 50_000  # draws; the first before a refusal
_HALVINGS = 10  # of a step that left the region, which then ends next to its edge

Move = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from points towards aims, within the space


@dataclass(frozen=True)
class Region:
    argument: str
    condition: Callable[[Any], Any]
    view: Callable[[np.ndarray], Any]  # from stored points to what the condition takes

    def holds(self, points: np.ndarray) -> np.ndarray:
        shapes: list[tuple[int | None, ...]] = [(len(points),), (len(points), 1)]
        try:
            found = self.condition(self.view(points))
        except Exception as error:
            error.add_note(
                f"It came from {self.argument}=, which is given a batch of points. Join conditions "
                "with &, as in (0 < low) & (low < high)."
            )
            raise
        values = check_output(self.argument, found, shapes).ravel()
        if not np.isin(values, (0, 1)).all():
            raise ValueError(f"{self.argument} must return True or False for each point.")
        return values > 0

    def draws(self, draw: Callable[[int], np.ndarray], count: int) -> np.ndarray:
        """So many of `draw`'s points that lie inside."""
        parts, found, tried = [], 0, 0
        while found < count:
            if tried >= _TRIES and found < tried / _TRIES * 20:
                raise ValueError(
                    f"{self.argument} holds at only {found} of {tried:,} draws. State it as an "
                    "inequality, such as effect <= 0, and let the sampler reach it often."
                )
            size = np.clip(
                (count - found) * (tried + 1) // (found + 1), _SMALLEST_BATCH, _LARGEST_BATCH
            )
            points = draw(int(size))
            parts.append(points[self.holds(points)])
            found, tried = found + len(parts[-1]), tried + len(points)
        return join_points(*parts)[:count]

    def towards(self, points: np.ndarray, aims: np.ndarray, move: Move | None) -> np.ndarray:
        """The aims that lie inside. The other points go as far as the edge, if they can `move`."""
        outside = np.flatnonzero(~self.holds(aims))
        chosen = np.arange(len(points)) + len(points)
        chosen[outside] = outside
        found = join_points(points, aims)[chosen]
        if move is None or not len(outside):
            return found
        starts, ends, shares = points[outside], aims[outside], np.zeros((len(outside), 1))
        for step in 0.5 ** np.arange(1, _HALVINGS + 1):
            tries = move(starts, starts + (shares + step) * (ends - starts))
            inside = self.holds(tries)
            found[outside[inside]] = tries[inside]
            shares[inside] += step
        return found
