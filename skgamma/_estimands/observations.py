"""Estimands of a distribution on an interval or a box."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._spaces.batches import stored
from .._spaces.bounded import BoundedSpace, box_of, is_box
from .._spaces.distributions import Distributions
from .._utils import check_memory
from .base import Ends, Estimand


def _check_outputs(points: Distributions, outputs: int) -> None:
    check_memory(
        f"A target of {outputs:,} outputs",
        8 * len(points) * stored(points).shape[2] * outputs,
        "Ask for fewer at a time.",
    )


class Mean(Estimand):
    """The mean of a distribution in a `BoundedSpace`; a vector on a box."""

    space_type = BoundedSpace

    def value(self, points: Distributions, n: int) -> np.ndarray:
        return points.expect(lambda x: x)

    def limits(self, space: Any) -> Ends:
        return box_of(space)


class Cdf(Estimand):
    """The probability that an observation is at most `at`, in a `BoundedSpace`.

    Parameters
    ----------
    at : float or array-like
        One place, or a list of them for a vector target. On a box, a place has d coordinates.
    """

    space_type = BoundedSpace

    def __init__(self, at: ArrayLike) -> None:
        self.at = at

    def check(self, space: Any) -> None:
        super().check(space)
        at, place = np.asarray(self.at, dtype=float), box_of(space)[0].shape * is_box(space)
        if np.isnan(at).any() or not at.size or place not in (at.shape, at.shape[1:]):
            raise ValueError(
                f"Cdf needs one place of shape {place} in {space!r}, or a list of such places; "
                f"got {self.at!r}."
            )

    def value(self, points: Distributions, n: int) -> np.ndarray:
        at = np.asarray(self.at, dtype=float)
        several = at.ndim > points._vector
        _check_outputs(points, len(at) if several else 1)

        def below(x: np.ndarray) -> np.ndarray:
            under = (x[:, :, None] if several else x) <= at
            return np.asarray(under.all(axis=-1)) if points._vector else under

        return np.minimum(points.expect(below), 1)

    def limits(self, space: Any) -> Ends:
        return 0.0, 1.0

    def increasing(self) -> np.ndarray | None:
        return np.argsort(self.at) if np.ndim(self.at) == 1 else None


class Covariance(Estimand):
    """The variance on an interval; on a box, the upper triangle of the covariance matrix.

    For a `BoundedSpace`. Entries come in the order of ``numpy.triu_indices(d)``.
    """

    space_type = BoundedSpace

    def value(self, points: Distributions, n: int) -> np.ndarray:
        mean = points.expect(lambda x: x)[:, None]
        if not points._vector:
            return points.expect(lambda x: (x - mean) ** 2)
        first, second = np.triu_indices(mean.shape[2])
        _check_outputs(points, len(first))
        return points.expect(lambda x: (x - mean)[..., first] * (x - mean)[..., second])

    def limits(self, space: Any) -> Ends:
        low, high = box_of(space)
        first, second = np.triu_indices(len(low))
        most = (high - low)[first] * (high - low)[second] / 4
        return np.where(first == second, 0, -most), most
