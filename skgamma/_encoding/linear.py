"""The data itself, whitened, for problems in which a linear rule is about as good as any.

A sparse start and a small network cannot become a rule that weights dozens of observations, and
leave spikes of risk where they try. A linear path can, and has none.
"""

from __future__ import annotations

import numpy as np

from .._spaces.backend import Sample
from .._summaries.base import Statistics

_FEWEST, _WIDEST = 4, 2048  # numbers in a data set; with fewer, the statistics already are them
_MOST_AXES = 256  # principal axes; the rest hold little but noise
_ROWS_PER_AXIS = 8  # in a pilot, at least
_TOLERANCE = 1.1  # the most that a linear start's error may be, over the sparse start's
_WORTH_TILTING = 0.02  # the share of an error that weights which follow the noise must remove
_ROUNDING = 1e-12  # of the largest variance

Arrays = dict[str, np.ndarray]


def fit(
    summary: Statistics, samples: list[Sample], targets: np.ndarray, rival: np.ndarray
) -> Arrays:
    """The whitening and the least-squares start, or nothing if the `rival` errors are smaller."""
    parts = [summary.linear(sample) for sample in samples]
    widths = {part.shape[1] for part in parts}
    if len(widths) > 1 or not _FEWEST <= min(widths) <= _WIDEST:
        return {}
    values, best, least = np.vstack(parts), {}, _TOLERANCE * _typical(rival)
    shifts = [np.zeros(0)]
    if (values >= 0).all():  # counts and sizes are often linear on a log scale
        shifts.append(np.where(values > 0, values, values.max() or 1).min(axis=0) / 2)
    for shift in shifts:
        arrays, errors = _least_squares(_scaled(values, shift), targets)
        if _typical(errors) < least:
            best, least = arrays | {"linear_shift": shift}, _typical(errors)
    return best


def whiten(summary: Statistics, sample: Sample, arrays: Arrays) -> np.ndarray:
    values = _scaled(summary.linear(sample), arrays["linear_shift"])
    return (values - arrays["linear_centre"]) @ arrays["linear_axes"]


def fit_tilt(whitened: np.ndarray, errors: np.ndarray, log_scales: np.ndarray) -> Arrays:
    """How the start's weights change with the size of its error, if they clearly do.

    Generalised least squares does so: the more that groups differ, the less their means count.
    """
    units = np.array([log_scales.mean(axis=0), log_scales.std(axis=0) + _ROUNDING])
    levels, tilts = _levels(log_scales, units), np.zeros((whitened.shape[1], errors.shape[1]))
    for k, (level, error, weight) in enumerate(
        zip(levels.T, errors.T, np.exp(-log_scales.T), strict=True)
    ):
        basis, scores = whitened * (level * weight)[:, None], error * weight
        tilt = np.linalg.lstsq(basis.T @ basis, basis.T @ scores)[0]
        removed = 1 - np.sum((scores - basis @ tilt) ** 2) / (scores @ scores + 1e-300)
        # Chance alone removes a share of about one row for each weight, and adds as much again.
        tilts[:, k] = tilt * (removed > _WORTH_TILTING + 3 * len(tilt) / len(scores))
    return {"linear_tilt": tilts, "linear_levels": units} if tilts.any() else {}


def start_of(whitened: np.ndarray, log_scales: np.ndarray, arrays: Arrays) -> np.ndarray:
    """The linear part of the start."""
    start = whitened @ arrays["linear_start"]
    if "linear_tilt" in arrays:
        start += _levels(log_scales, arrays["linear_levels"]) * (whitened @ arrays["linear_tilt"])
    return start


def _levels(log_scales: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Bounded, so that no data set gets extreme weights."""
    return np.tanh((log_scales - units[0]) / units[1] / 2)


def _scaled(values: np.ndarray, shift: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(values, 0) + shift) if shift.size else values


def _least_squares(values: np.ndarray, targets: np.ndarray) -> tuple[Arrays, np.ndarray]:
    """The errors are about those on fresh data sets."""
    centre, spread, rows = values.mean(axis=0), values.std(axis=0), len(values)
    spread = np.where(spread > 0, spread, 1)
    scores = (values - centre) / spread
    variances, axes = np.linalg.eigh(scores.T @ scores / rows)
    kept = np.flatnonzero(variances > _ROUNDING * variances[-1])
    kept = kept[-max(min(_MOST_AXES, rows // _ROWS_PER_AXIS), 1) :]
    axes = axes[:, kept] / np.sqrt(variances[kept])
    whitened, centred = scores @ axes, targets - targets.mean(axis=0)
    start = whitened.T @ centred / rows
    arrays = {"linear_centre": centre, "linear_axes": axes / spread[:, None], "linear_start": start}
    return arrays, (centred - whitened @ start) / (1 - len(kept) / rows)


def _typical(errors: np.ndarray) -> float:
    return float(np.exp(np.log(np.abs(errors).mean(axis=0) + 1e-300).mean()))
