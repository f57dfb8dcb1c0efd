"""Estimators that a user already has, applied to samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._spaces.backend import Sample
from .._spaces.names import data_by_name
from .._utils import GuessWarning, check_output, muted, name_of, repeated
from .rows import Rows, unbounded


def needs_data(estimator: Any) -> bool:
    """A packaged estimator works from a sample's profiles, through its `_anchor`."""
    return getattr(estimator, "_anchor", None) is None or estimator._anchor_needs_data


def estimates_of(
    estimator: Any, sample: Sample, outputs: int | None
) -> tuple[np.ndarray, np.ndarray | float]:
    """Estimates of shape (rows, outputs), and the size of their errors, or 1 if that is unknown."""
    if getattr(estimator, "_anchor", None) is not None:
        return estimator._anchor(sample)
    predict, rows = getattr(estimator, "predict", estimator), len(sample.sizes)
    shapes: list[tuple[int | None, ...]] = [(rows, outputs)]
    shapes += [(rows,)] if outputs in (1, None) else []
    data = sample.data.view()
    data.flags.writeable = False
    with muted(GuessWarning), repeated():
        try:
            estimates = predict(data_by_name(sample.columns, data))
        except ValueError as error:
            if "read-only" not in str(error):
                raise
            # Only an estimator that works in place pays for a copy.
            estimates = predict(data_by_name(sample.columns, data.copy()))
    source = f"The estimator {name_of(predict)}"
    if sample.data.dtype.kind == "f" and np.isnan(sample.data[:100]).any():
        source += ", which as a baseline or in an audit must allow for missing values,"
    return check_output(source, estimates, shapes).reshape(rows, -1), 1


@dataclass
class BlackBox:
    """Encodes for an estimator that is only a function. Its estimates are the rows' offsets."""

    estimator: Any
    outputs: int | None
    baseline: Any = None

    @property
    def needs_data(self) -> bool:
        return needs_data(self.estimator) or self.baseline is not None

    def __call__(self, sample: Sample) -> Rows:
        estimates = estimates_of(self.estimator, sample, self.outputs)[0]
        empty = estimates[:, :0]
        theirs = empty if self.baseline is None else estimates_of(self.baseline, sample, None)[0]
        return unbounded(sample, empty, empty, estimates, empty, theirs)
