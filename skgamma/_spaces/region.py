"""The part of a space in which a user's condition holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils import check_output, join_points

_TRIES, _SMALLEST_BATCH, _LARGEST_BATCH = 200_000, 64, 50_000  # draws; the first before a refusal
_THIN = 0.001  # the share of draws inside, below which a region may have no volume
_DIGITS, _COPIES = 3, 4  # of the round values that are then tried, and the points tried at each
_HALVINGS = 10  # of a step that left the region, which then ends next to its edge

Move = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from points towards aims, within the space


@dataclass(frozen=True)
class Region:
    argument: str
    condition: Callable[[Any], Any]
    view: Callable[[np.ndarray], Any]  # from stored points to what the condition takes
    pin: tuple[int, float] | None = None  # a parameter, and the one value that it has inside

    def holds(self, points: np.ndarray) -> np.ndarray:
        try:
            found = self.condition(self.view(points))
        except Exception as error:
            error.add_note(
                f"It came from {self.argument}=, which is given a batch of points. Join conditions "
                "with &, as in (0 < low) & (low < high)."
            )
            raise
        values = check_output(self.argument, found, [(len(points),), (len(points), 1)]).ravel()
        if not np.isin(values, (0, 1)).all():
            raise ValueError(f"{self.argument} must return True or False for each point.")
        return values > 0

    def pinned(self, points: np.ndarray, box: tuple[np.ndarray, np.ndarray]) -> Region:
        """If none of these typical points is inside, it may be a face of the box, or one round
        value of a parameter."""
        if self.holds(points).mean() > _THIN:
            return self
        for index, (low, high) in enumerate(np.transpose(box)):
            digits = _DIGITS - int(np.floor(np.log10((high - low) or 1)))
            rounded = np.arange(np.ceil(low * 10.0**digits), high * 10.0**digits) / 10.0**digits
            values = np.r_[low, high, rounded].repeat(_COPIES)
            tries = points[np.arange(len(values)) % len(points)]
            tries[:, index] = values
            if len(inside := np.unique(values[self.holds(tries)])) == 1:
                return replace(self, pin=(index, float(inside[0])))
        return self

    def onto(self, points: np.ndarray, move: Move) -> np.ndarray:
        """The points, with any pinned parameter at its value."""
        if self.pin is None:
            return points
        aims = points.copy()
        aims[:, self.pin[0]] = self.pin[1]
        return move(points, aims)

    def draws(self, draw: Callable[[int], np.ndarray], count: int) -> np.ndarray:
        """So many of `draw`'s points that lie inside."""
        parts, found, tried = [], 0, 0
        while found < count:
            if tried >= _TRIES and found < tried / _TRIES * 20:
                raise ValueError(
                    f"{self.argument} holds at only {found} of {tried:,} draws. State it as an "
                    "inequality, such as effect <= 0, and let the sampler reach it often. In a "
                    "space with bounds, a null may also hold one parameter at an end of its range, "
                    "or at one round value; to test a difference, make it a parameter."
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
        held = self.holds(aims)
        found = join_points(points, aims)[np.arange(len(points)) + len(points) * held]
        outside = np.flatnonzero(~held)
        if move is None or not len(outside):
            return found
        starts, ends, shares = points[outside], aims[outside], np.zeros((len(outside), 1))
        for step in 0.5 ** np.arange(1, _HALVINGS + 1):
            tries = move(starts, starts + (shares + step) * (ends - starts))
            inside = self.holds(tries)
            found[outside[inside]] = tries[inside]
            shares[inside] += step
        return found
