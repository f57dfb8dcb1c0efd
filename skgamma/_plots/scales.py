"""Axes for quantities that may span decades."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._utils import need

_DECADES = 4  # a log scale covers these, and all above 1; then it turns linear, to reach 0
# A linear axis squeezes all below this share of its length into a corner. It fails if so much
# of the weight lies there.
_CORNER, _CROWDED = 0.05, 0.15
_BINS = 20  # enough for a line to show a shape
_SLIVER = 0.1  # of an outer bin: thin enough to look like the end, with room for a search to climb


def choose_x_scale(ax: Any, values: np.ndarray, weights: np.ndarray | None = None) -> None:
    """Make the horizontal axis logarithmic if the values would crowd near 0 on a linear one."""
    scale = _scale_for(values, weights)
    if scale.name != "linear":
        ax.set_xscale(scale)
        if values.max() < 10**_DECADES:
            ax.xaxis.set_major_formatter("{x:,g}")


def _scale_for(values: np.ndarray, weights: np.ndarray | None = None) -> Any:
    need("matplotlib", "plot")
    from matplotlib import scale

    top = values.max()
    least = min(top / 10**_DECADES, 1)
    crowded = np.average((least < values) & (values < _CORNER * top), weights=weights) > _CROWDED
    if not crowded or values.min() < -least:
        return scale.LinearScale(None)
    if values.min() > least:
        return scale.LogScale(None)
    return scale.SymmetricalLogScale(None, linthresh=10 ** np.ceil(np.log10(least)), linscale=0.5)


def even_cuts(values: np.ndarray) -> np.ndarray:
    """The cuts between bins that will look equally wide, before there is an axis.

    A sliver is cut off at each end, so that a line with a point in every bin reaches the ends.
    """
    shares = np.r_[_SLIVER, 1:_BINS, _BINS - _SLIVER] / _BINS
    return _between(_scale_for(values), values.min(), values.max(), shares)


def even_edges(ax: Any, low: float, high: float, count: int) -> np.ndarray:
    """The edges of `count` bins that look equally wide on the horizontal axis."""
    if low == high:
        low, high = low - 0.5, high + 0.5
    return np.r_[low, _between(ax.xaxis, low, high, np.arange(1, count) / count), high]


def _between(scale: Any, low: float, high: float, shares: np.ndarray) -> np.ndarray:
    """The values at these shares of the way, as a scale or an axis draws it."""
    transform = scale.get_transform()
    left, right = transform.transform([low, high])
    return transform.inverted().transform(left + (right - left) * shares)
