"""Open ends: where the simulations stop before the target's range does.

Only the user can close a range, by bounds, by a support, or by draws that evidently end.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._estimands.base import Target
from .._spaces.sampled import SampledBackend
from .._utils import extremes
from .rule import TargetRange

_EDGE_RANK = 20  # of the target's extremes, at which crowding against an edge is measured
_FAR = 30, 60  # sides of the box, by which parameters are pushed where their supports go on
_ROUNDING = 1e-6  # of the target's range
# At a sharp edge, the spacing of the draws up to the first share is about a twentieth of that
# from there to the second. In a normal or a longer tail the two are alike.
_SHARES, _SHARP = np.array([0, 0.003, 0.06]), 0.13
_SIGNS = np.array([[-1.0], [1.0]])


def range_at(
    target: Target, points: np.ndarray, order: np.ndarray | None, rng: np.random.Generator
) -> TargetRange:
    """The range of the target's values at these points, with any open ends."""
    backend, values = target.backend, np.sort(target.value(points, 2), axis=0)
    drawn, inner = values[[0, -1]], min(_EDGE_RANK, len(values) - 1)
    closed = TargetRange(drawn, np.abs(drawn - values[[inner, -1 - inner]]), order)
    if not backend.can_move:
        first, second, third = np.quantile(values, np.c_[_SHARES, 1 - _SHARES], axis=0)
        is_open = np.abs(first - second) > _SHARP * np.abs(second - third)
        # Draws that come near 0 and never pass it are taken to keep their sign.
        signed = (_SIGNS * first <= 0) & (2 * np.abs(first) < np.abs(np.median(values, axis=0)))
        limits = np.where(signed, 0, _SIGNS * np.inf)
        return replace(closed, beyond=np.where(is_open, limits, np.nan))
    if not isinstance(backend, SampledBackend) or not backend.is_open:
        return closed
    points = backend.move(points, points.copy(), rng)
    seen = extremes(target.value(points, 2))
    far = farther = _SIGNS * np.full(seen.shape, np.inf)
    # The user's function may fail so far out. Nothing is then known of either end.
    with suppress(Exception), np.errstate(all="ignore"):
        far, farther = (_extremes(target, backend.pushed(points, sides)) for sides in _FAR)
    slack = _ROUNDING * np.ptp(seen, axis=0)
    limits = np.where(_SIGNS * farther <= 0, 0, _SIGNS * np.inf)
    with np.errstate(invalid="ignore"):
        limits = np.where((np.abs(farther - far) < slack) & (limits != 0), farther, limits)
    is_open = _SIGNS * (farther - seen) > slack
    seen = np.where(is_open, seen, drawn)
    return replace(closed, seen=seen, beyond=np.where(is_open, limits, np.nan))


def _extremes(target: Target, points: np.ndarray) -> np.ndarray:
    """Its values may be infinite here."""
    values = target.estimand.value(target.backend.view(points), 2)
    values = np.asarray(values, float).reshape(len(points), -1)
    return np.array([np.nanmin(values, axis=0), np.nanmax(values, axis=0)])
