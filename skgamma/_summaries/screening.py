"""Whether a user's data sets could have come from the model space.

A few marks of each data set get fences, set beyond the simulated marks as far as an exponential
tail would reach. The marks are on log-like scales, where even heavy tails are about exponential.
"""

from __future__ import annotations

import numpy as np

from .._utils import warn
from . import marginal, traits

_FALSE_ALARMS = 2e-5  # for each fence and call, if the tail is exponential
_NEAR, _FAR = 5, 50  # the tail's length is read off between these ranks from the end
_WIDENING = 1.3  # tail lengths for each factor e of data sets; 1 would do for an exact exponential
_MARKS = 8  # of one column; more columns share the false alarms
_BEYOND = 3  # tail lengths, since the most extreme of a few marks is often passed
_BEND = 3.0  # standard scores beyond which a mark grows as a log


def marks(shapes: np.ndarray, tied: np.ndarray) -> np.ndarray:
    """How far each column reaches each way, where it lies and how wide it is; high is strange.

    A column with ties can have a width of 0, or a centre that hardly ever moves, so it has neither.
    """
    places = np.hstack([shapes[..., marginal.MEAN], shapes[:, ~tied, marginal.CENTRE]])
    places = np.hstack([places, -places, shapes[..., marginal.MOST], -shapes[..., marginal.LEAST]])
    widths = shapes[:, ~tied, marginal.LOG_SPREAD]
    return np.hstack([_BEND * np.arcsinh(places / _BEND), widths, -widths])


def fences(simulated: np.ndarray) -> np.ndarray:
    """For each mark: where the fence stands, and the tail's length."""
    ranked = -np.sort(-simulated, axis=0)
    far = min(_FAR, len(ranked) // 4)
    near = max(far * _NEAR // _FAR, 1)
    length = (ranked[near - 1] - ranked[far - 1]) / np.log(far / near)
    # Whole numbers have a tail of steps, between which its length would seem to be 0.
    steps = -np.diff(ranked, axis=0)
    step = steps[(steps > 1e-9).argmax(axis=0), np.arange(steps.shape[1])]
    length = np.maximum(length, step * (length < 1e-9)) + 1e-7
    margin = 1 + 2 * (_FAR - far) / _FAR  # a small pilot measures the length poorly
    lengths = np.log(near / len(ranked) / _FALSE_ALARMS * max(simulated.shape[1] / _MARKS, 1))
    return np.array([np.maximum(ranked[near - 1] + margin * lengths * length, ranked[0]), length])


def widened(fence: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    """The fences, beyond these few further marks too."""
    return np.array([np.maximum(fence[0], simulated.max(axis=0) + _BEYOND * fence[1]), fence[1]])


def outside(found: np.ndarray, fence: np.ndarray, total: int) -> np.ndarray:
    """The fences widen with the number of data sets, so that a call's false alarms stay rare."""
    return (found > fence[0] + (1 + _WIDENING * np.log(total)) * fence[1]).any(axis=1)


def warn_of(strange: np.ndarray, broken: list[tuple[np.ndarray, traits.Breach]]) -> None:
    """One warning for a call, on its data sets that are `outside` or that lack a trait."""
    text = traits.verdict(broken, len(strange))
    if strange.any():
        text += (
            f" {strange.sum():,} of {len(strange):,} data sets, the first in row "
            f"{strange.argmax()}, lie far outside everything that was simulated, so their "
            "estimates may be badly wrong. Check the units, take any scaler out of the "
            "pipeline, or widen the model space and refit."
        )
    if text:
        warn(text.strip())
