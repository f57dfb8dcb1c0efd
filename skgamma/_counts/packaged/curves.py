"""From values at the knots to values at any horizon."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._utils import bisect

# Curves are nearly straight in the horizon up to about this ratio, and in its log beyond.
_BEND = 8
_BISECTIONS = 36  # enough for nine digits


def rising(knots: np.ndarray, values: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """Each row's monotone cubic (Steffen 1990) at that row's own ratios.

    Unlike SciPy's PCHIP it is exact for a parabola, which the precision of large samples needs.
    """
    if len(knots) == 1:
        return values
    return _cubic(knots, values)(ratios)


def _cubic(knots: np.ndarray, values: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    places = np.arcsinh(knots / _BEND)
    widths = np.diff(places)
    secants = np.diff(values, axis=1) / widths
    before, after = secants[:, :-1], secants[:, 1:]
    bends = (after - before) * widths[:-1] / (widths[:-1] + widths[1:])
    first = np.clip(before - bends, 0, 2 * before)[:, :1]
    inner = np.minimum(before + bends, 2 * np.minimum(before, after))
    slopes = np.hstack([first, inner, np.zeros((len(values), 1))])

    def at(ratios: np.ndarray) -> np.ndarray:
        left, part = _locate(places, np.arcsinh(ratios / _BEND))
        secant, start, end = _at(secants, left), _at(slopes, left), _at(slopes, left + 1)
        bow = (1 - part) * ((1 - part) * (start - secant) + part * (secant - end))
        return _at(values, left) + widths[left] * part * (secant + bow)

    return at


def inverse(knots: np.ndarray, values: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The least ratio at which `rising` reaches each wanted value, or else the last knot."""
    low, high = np.zeros(wanted.shape), np.full(wanted.shape, np.log1p(knots[-1]))
    curve = _cubic(knots, values)
    return np.expm1(bisect(lambda at: curve(np.expm1(at)) >= wanted, low, high, _BISECTIONS))


def straight(knots: np.ndarray, values: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """Each row's broken line at that row's own ratios."""
    if len(knots) == 1:
        return values
    left, part = _locate(np.arcsinh(knots / _BEND), np.arcsinh(ratios / _BEND))
    return (1 - part) * _at(values, left) + part * _at(values, left + 1)


def _locate(places: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The knot on the left of each wanted place, and the part of the way to the next."""
    left = np.searchsorted(places[1:-1], wanted, side="right")
    return left, np.minimum((wanted - places[left]) / np.diff(places)[left], 1)


def _at(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.take_along_axis(values, columns, axis=1)
