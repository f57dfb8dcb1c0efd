"""The scale on which a target's error is most even: its own, or its root, log, arcsine or logit."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

_LEAST = 1e-3  # the quantile of a target's distances from 0 or 1, below which a log levels off
_LARGEST_LOG = 300  # that is turned back into a number
_BINS, _RAREST = 64, 0.4  # of a target's histogram; the least density that is evened out
_EVENER = 0.01  # than the target's own scale, in mean log error, that another must be


@dataclass(frozen=True)
class Scale:
    """Each way is a rising function. A value that the scale lacks counts as its nearest end."""

    name: str = "own"
    shift: float = 0.0

    def to(self, values: np.ndarray) -> np.ndarray:
        match self.name:
            case "root":
                return np.sqrt(np.maximum(values, 0))
            case "log":
                return np.log(np.maximum(values, 0) + self.shift)
            case "arcsine":
                return np.arcsin(np.sqrt(np.clip(values, 0, 1)))
            case "logit":
                return logit((np.clip(values, 0, 1) + self.shift) / (1 + 2 * self.shift))
        return values

    def back(self, values: np.ndarray) -> np.ndarray:
        """It goes on beyond the ends, so that a limit out there still has a place."""
        match self.name:
            case "root":
                return values * np.abs(values)
            case "log":
                return np.exp(np.minimum(values, _LARGEST_LOG)) - self.shift
            case "arcsine":
                beyond = values - (inside := np.clip(values, 0, np.pi / 2))
                return np.sin(inside) ** 2 + beyond * np.abs(beyond)
            case "logit":
                return expit(values) * (1 + 2 * self.shift) - self.shift
        return values


def evenest(targets: np.ndarray, estimates: np.ndarray) -> Scale:
    """The one on which the mean size of the errors is nearest to their geometric mean."""
    scales, low, high = [Scale()], targets.min(), targets.max()
    if 0 <= low < high:
        gaps = np.r_[targets, 1 - targets] if high <= 1 else targets
        near = np.quantile(gaps[gaps > 0], _LEAST)
        shift = float(max(near - gaps.min(), _LEAST * near))
        names = ["root", "log", "arcsine", "logit"][: 4 if high <= 1 else 2]
        scales += [Scale(name, shift) for name in names]

    weights = evenly(scales[-1].to(targets))

    def unevenness(scale: Scale) -> float:
        errors = np.abs(
            scale.to(np.maximum(estimates, low / 4 if low > 0 else low)) - scale.to(targets)
        )
        # An estimate that is exact, on an end of the range, says nothing of the scale.
        shares = weights * (errors > 0) + 1e-300
        relative = errors / (np.average(errors, weights=shares) or 1)
        return _EVENER * (scale.name != "own") - np.average(np.log(relative + 0.01), weights=shares)

    return min(scales, key=unevenness)


def on_scales(scales: list[Scale], values: np.ndarray, back: bool = False) -> np.ndarray:
    """For values whose second axis is the output."""
    pairs = zip(scales, values.swapaxes(0, 1), strict=True)
    return np.stack([(scale.back if back else scale.to)(own) for scale, own in pairs], axis=1)


def evenly(targets: np.ndarray) -> np.ndarray:
    """Weights under which one output is spread evenly, so that the pivot favours no value.

    Points that share a value, as those on a face of a box do, count as one.
    """
    distinct, which, ties = np.unique(targets, return_inverse=True, return_counts=True)
    bins = (_BINS * (distinct - distinct[0]) / (np.ptp(distinct) * 1.001 or 1)).astype(int)
    densities = np.bincount(bins)[bins] * _BINS / len(distinct)
    return (1 / ties / np.maximum(densities, _RAREST))[which]
