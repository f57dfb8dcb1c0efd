"""Encoded data sets: the one form in which a network, a loss and a search see them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np

from .._spaces.backend import Sample


@dataclass
class Rows:
    """Encoded data sets. An estimate is ``offset + scale * output``, kept from `low` to `high`."""

    sizes: np.ndarray
    features: np.ndarray
    inputs: np.ndarray  # often the features themselves
    offset: np.ndarray
    scale: np.ndarray
    low: np.ndarray
    high: np.ndarray
    targets: np.ndarray
    baseline: np.ndarray  # the estimates of the user's own estimator, if there is one
    units: np.ndarray  # of shape (rows, 1): what divides the loss, for a relative risk

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def scores(self) -> np.ndarray:
        """The outputs that would hit the targets."""
        return (self.targets - self.offset) / self.scale

    def __getitem__(self, index: Any) -> Rows:
        return self._gather([self], lambda arrays: arrays[0][index])

    @classmethod
    def join(cls, parts: Sequence[Rows]) -> Rows:
        return parts[0] if len(parts) == 1 else cls._gather(parts, np.concatenate)

    @classmethod
    def _gather(cls, parts: Sequence[Rows], merge: Callable[[Any], np.ndarray]) -> Rows:
        merged: dict[str, np.ndarray] = {}
        for name in (item.name for item in fields(cls)):
            same = name == "inputs" and parts[0].inputs is parts[0].features
            merged[name] = merged["features"] if same else merge([getattr(p, name) for p in parts])
        return cls(**merged)


def unbounded(
    sample: Sample,
    features: np.ndarray,
    inputs: np.ndarray,
    offset: np.ndarray,
    scale: np.ndarray,
    baseline: np.ndarray,
) -> Rows:
    low, high = (np.broadcast_to(end, offset.shape) for end in (-np.inf, np.inf))
    return Rows(
        sample.sizes,
        features,
        inputs,
        offset,
        scale,
        low,
        high,
        offset[:, :0],
        baseline,
        np.ones((len(offset), 1)),
    )


class Encodes(Protocol):
    """What turns data sets into rows: a fit's encoder, or an estimator that is being audited."""

    @property
    def needs_data(self) -> bool: ...

    def __call__(self, sample: Sample) -> Rows: ...
