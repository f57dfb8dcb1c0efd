"""The parameters of a sampled space: their names, their bounds, and which are whole numbers."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from .._text import describe
from .._utils import check_whole, extremes
from . import samplers
from .names import place_of
from .plane import Plane, plane_of

_TRIAL = 64  # draws from which names and whole-number parameters are recognised
_FAR_TRIAL = 1000  # draws whose extremes stand in for an end that a distribution does not have
# A draw may overshoot the bounds by a few roundings in single precision, which is torch's default,
# if that is also a small share of the box's side.
_EPSILON, _ROUNDINGS, _SLIVER = float(np.finfo(np.float32).eps), 4, 0.01


class Box:
    """`ends` are those between which a search may move freely, if there are any.

    `limits` are those that no point may pass. They are infinite where a support is, and NaN where
    it is not known.
    """

    def __init__(self, sampler: Any, bounds: Any, discrete: Any) -> None:
        self.sampler, self.bounds = sampler, bounds
        drawn, self.names = samplers.named_sample(sampler, _TRIAL, np.random.default_rng(0))
        self.limits, self.ends = samplers.supports(sampler, drawn.shape[1]), None
        if isinstance(bounds, Mapping):
            for name, ends in bounds.items():
                self.limits[:, [place_of(name, self.names, "bounds")]] = self._read(ends, 1)
        elif bounds is not None:
            constant = self.limits[0] == self.limits[1]
            self.limits = np.where(constant, self.limits, self._read(bounds, drawn.shape[1]))
        if np.isfinite(self.limits).all():
            self.ends = self.limits
        elif not np.isnan(self.limits).any():
            self.ends = np.where(np.isfinite(self.limits), self.limits, extremes(self._many()))
        elif bounds is not None:
            free = list(compress(self.names, ~np.isfinite(self.limits).all(axis=0)))
            raise ValueError(f"bounds must also give (low, high) for {free}.")
        self.whole = self._whole(drawn, discrete)

    def _many(self) -> np.ndarray:
        return samplers.sample(self.sampler, _FAR_TRIAL, np.random.default_rng(0))

    def _read(self, bounds: Any, width: int) -> np.ndarray:
        with suppress(TypeError, ValueError):
            low, high = (np.broadcast_to(np.asarray(end, float), width) for end in bounds)
            if np.isfinite(high - low).all() and (low <= high).all():
                return np.array([low, high])
        raise ValueError(
            "bounds must be (low, high), finite and with low <= high, where each is a number or "
            f"has one entry for each of the {width} parameter(s); or a dict of such pairs by name; "
            f"got {self.bounds!r}."
        )

    def _whole(self, drawn: np.ndarray, discrete: Any) -> list[int]:
        whole, width = ~(drawn % 1).any(axis=0), drawn.shape[1]
        if discrete is None:
            return np.flatnonzero(whole & (np.ptp(drawn, axis=0) > 0)).tolist()
        columns = []
        for given in np.ravel(np.array(discrete, dtype=object)).tolist():
            if isinstance(given, str):
                column = place_of(given, self.names, "discrete")
            else:
                name = "Each of discrete, a column of the parameters,"
                column = check_whole(name, given, -width, width - 1)
            if not whole[column]:
                raise ValueError(
                    f"discrete lists column {given!r}, but the sampler draws fractions there, such "
                    f"as {drawn[drawn[:, column] % 1 > 0, column][0]:g}. Make it draw whole "
                    "numbers, as rng.integers does, or correct discrete, which counts from 0."
                )
            columns.append(column)
        return columns

    @cached_property
    def plane(self) -> Plane | None:
        """Where the sampler's draws lie, if they fill no part of the box."""
        if self.bounds is None or self.ends is None or isinstance(self.sampler, Mapping):
            return None
        return plane_of(self._many().clip(*self.ends), self.whole)

    def settle(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The points between the ends. Rounding is random, so that a short step can still move."""
        assert self.ends is not None
        (low, high), whole = self.ends.copy(), self.whole
        if whole:
            points[:, whole] = np.floor(points[:, whole] + rng.random((len(points), len(whole))))
            low[whole], high[whole] = np.ceil(low[whole]), np.floor(high[whole])
        points = np.clip(points, low, high)
        return points if self.plane is None else self.plane.nearest(points, low, high)

    def inside(self, points: np.ndarray, source: str) -> np.ndarray:
        """The points, with any that only rounding took past the limits pulled back in."""
        if self.ends is None or points.shape[1] != len(self.ends.T):
            return points
        low, high = self.ends
        inside, rounding = points.clip(*self.limits), _EPSILON * np.maximum(abs(low), abs(high))
        slack = np.minimum(_ROUNDINGS * rounding, _SLIVER * (high - low))
        with np.errstate(over="ignore"):
            single = (points.astype(np.float32) == points).all(axis=0)
        slack = np.maximum(slack, single * rounding / 2)  # the bounds themselves were rounded
        for row in np.flatnonzero((abs(points - inside) > slack).any(axis=1)):
            bounds = "the sampler's support" if self.bounds is None else f"bounds={self.bounds!r}"
            raise ValueError(
                f"{source} gave the parameters {describe(self.names, points[row])}, outside "
                f"{bounds}. Give bounds as (low, high), wide enough to hold every draw."
            )
        return inside
