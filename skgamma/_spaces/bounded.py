"""The space of all distributions on an interval or a box."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import with_arguments
from .._parts import overrides
from .._utils import check_memory, jit
from .backend import Needs, Noise, Sample
from .base import Space
from .batches import stored
from .distributions import Distributions
from .observations import ObservationBackend
from .reading import ObservationReading

_ATOMS = 24  # the most values that an observation takes under one point
_SPARSE, _FEW_ATOMS = 0.6, [1, 2, 2, 2, 3, 3, 4, 6]  # the share of draws with so few atoms
_OVERSHOOTS = [0.2, 1, 20]  # of the box's sides; clipped, such atoms land on its faces
_MOVED, _SHIFT = 0.6, 0.2  # the chance that a neighbour's atoms move, and how far in a step of 1
_DROP_BELOW, _ADD_ABOVE = 0.2, 0.8  # of one uniform number, for a neighbour to lose or gain atoms
_NEW_WEIGHT = 0.4  # of an added atom, at most, in a step of 1


@with_arguments
class BoundedSpace(Space):
    """Every distribution on an interval or a box. A data set is n independent observations.

    Users' functions see its points as `Distributions`.

    Parameters
    ----------
    low, high : float or array-like of shape (d,)
        The ends of the interval, or opposite corners of the box. On a box, `X` has the shape
        (rows, n, d).
    """

    rugged = True

    low: ArrayLike
    high: ArrayLike

    def check(self) -> None:
        """Raise unless the bounds make an interval or a box."""
        with suppress(TypeError, ValueError):
            low, high = box_of(self)
            if low.ndim == 1 and np.isfinite(high - low).all() and (low < high).all():
                return
        raise ValueError(
            f"{self!r} needs finite bounds with low < high: two numbers, or two lists of one "
            "length. For unbounded data, state a model with SampledSpace."
        )

    def draw(self, count: int, rng: np.random.Generator) -> Distributions:
        """A few atoms, often at corners, as in worst cases; or many, as in real data."""
        points = stored(self.typical(count, rng))
        sparse = rng.random(count) < _SPARSE
        shape = (int(sparse.sum()), points.shape[1] - 1, _ATOMS)
        overshoot = rng.choice(_OVERSHOOTS, (shape[0], 1, 1))
        used = np.arange(_ATOMS) < rng.choice(_FEW_ATOMS, (shape[0], 1))
        weights = used * rng.exponential(size=used.shape) ** 1.3
        points[sparse] = self._settle(weights, rng.uniform(-overshoot, 1 + overshoot, shape))
        return _view(self, points)

    def typical(self, count: int, rng: np.random.Generator) -> Distributions:
        """Samples from correlated logit-normal distributions."""
        columns = len(box_of(self)[0])
        check_memory(
            f"Drawing distributions on a box of {columns:,} sides",
            8 * count * columns * max(columns, 4 * _ATOMS),
            "Estimate a few columns at a time, or state a model with SampledSpace.",
        )
        mixing = rng.standard_normal((count, columns, columns)) / np.sqrt(columns)
        logits = 2 * mixing @ rng.standard_normal((count, columns, _ATOMS))
        logits += 1.5 * rng.standard_normal((count, columns, 1))
        return _view(self, self._settle(np.ones((count, _ATOMS)), (1 + np.tanh(logits / 2)) / 2))

    def neighbours(self, points: Any, steps: np.ndarray, rng: np.random.Generator) -> Distributions:
        """Shift, stretch and reweight each distribution; now and then drop or add an atom."""
        points = stored(points)
        low, high = _columns_of(self)
        places, step = (points[:, 1:] - low) / (high - low), steps[:, None, None]
        weights, rows = points[:, 0].copy(), np.arange(len(points))
        centre = (places * weights[:, None]).sum(axis=2, keepdims=True)
        stretch, shift = rng.standard_normal((2, *centre.shape)) * step
        moved = centre + (places - centre) * np.exp(stretch) + _SHIFT * shift
        moved += _SHIFT * step * rng.standard_normal(places.shape)
        places = np.where(rng.random((len(points), 1, 1)) < _MOVED, moved, places)
        weights *= np.exp(steps[:, None] * rng.standard_normal(weights.shape))
        move = rng.random(len(points))
        cut = weights.max(axis=1) * rng.random(len(points)) ** 2 * (move < _DROP_BELOW)
        weights[weights < cut[:, None]] = 0
        adding = rows[move > _ADD_ABOVE]
        slot = np.argmin(weights[adding], axis=1)
        weights[adding, slot] = _NEW_WEIGHT * steps[adding] * rng.random(len(adding))
        places[adding, :, slot] = rng.uniform(-0.7, 1.7, (len(adding), len(low)))
        return _view(self, self._settle(weights, places))

    def simulate(self, points: Any, n: int, rng: np.random.Generator) -> np.ndarray:
        """Draw n independent observations from each distribution."""
        counts = np.ones(len(points), dtype=np.int64)
        return _shaped(self, _invert(stored(points), counts, rng.random((len(points), n))))

    def _settle(self, weights: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Points from weights, and from places on the scale where the box is the unit cube."""
        low, high = _columns_of(self)
        weights = weights / weights.sum(axis=1, keepdims=True)
        return np.concatenate(
            [weights[:, None], np.clip(low + (high - low) * places, low, high)], 1
        )

    def _backend(self) -> BoundedBackend:
        return BoundedBackend(self)


def box_of(space: BoundedSpace) -> tuple[np.ndarray, np.ndarray]:
    """The two corners, with one entry a column."""
    ends = [np.atleast_1d(np.asarray(end, dtype=float)) for end in (space.low, space.high)]
    low, high = np.broadcast_arrays(*ends)
    return low, high


def _columns_of(space: BoundedSpace) -> np.ndarray:
    """The two corners, each as a column that broadcasts against atoms."""
    return np.array(box_of(space))[..., None]


def is_box(space: BoundedSpace) -> bool:
    """Whether an observation is a vector."""
    return np.ndim(space.low) + np.ndim(space.high) > 0


def _view(space: BoundedSpace, points: np.ndarray) -> Distributions:
    """``points[:, 0]`` holds the atoms' weights, and ``points[:, 1:]`` their coordinates."""
    batch = Distributions._of(points)
    batch._vector = is_box(space)
    return batch


def _shaped(space: BoundedSpace, data: np.ndarray) -> np.ndarray:
    """Data on an interval has no axis for columns."""
    return data if is_box(space) else data[..., 0]


class BoundedBackend(ObservationBackend):
    def __init__(self, space: BoundedSpace) -> None:
        super().__init__(space)
        self.compiled = not overrides(space, BoundedSpace, "simulate")

    def view(self, points: np.ndarray) -> Distributions:
        return _view(self.space, points)

    def coordinates(self, points: np.ndarray, n: int) -> np.ndarray:
        return self.traits(points, n)

    def traits(self, points: np.ndarray, n: int) -> np.ndarray:
        """The variance and the mean, summed over the columns of the unit cube."""
        low, high = _columns_of(self.space)
        weights, places = points[:, :1], (points[:, 1:] - low) / (high - low)
        means = (weights * places).sum(axis=2, keepdims=True)
        return np.column_stack([(weights * (places - means) ** 2).sum((1, 2)), means.sum((1, 2))])

    def store(self, view: Any, source: str) -> np.ndarray:
        points = stored(view if isinstance(view, Distributions) else Distributions(view))
        low, high = _columns_of(self.space)
        if (
            points.shape[1] != len(low) + 1
            or (((points[:, 1:] < low) | (points[:, 1:] > high)) & (points[:, :1] > 0)).any()
        ):
            raise ValueError(f"{source} has a distribution outside {self.space!r}.")
        return points

    def simulate(
        self, points: np.ndarray, counts: np.ndarray, n: int, seed: int, noise: Noise, needs: Needs
    ) -> Sample:
        if not self.compiled:
            return super().simulate(points, counts, n, seed, noise, needs)
        pool = counts.max() if noise == "common" else counts.sum()
        uniforms = np.random.default_rng(seed).random((pool, n))
        data = _shaped(self.space, _invert(points, counts, uniforms))
        return self.sample_of(data, data)

    def outcomes(self, points: np.ndarray, n: int, needs: Needs) -> str:
        return (
            "a BoundedSpace has infinitely many data sets, and a closed form only for "
            "network=Linear() under squared error, with a target that does not depend on the data"
        )

    def match_moments(self, points: np.ndarray, n: int) -> tuple[Sample, np.ndarray]:
        """A few stand-in data sets a point, whose means vary as the sample mean does.

        An affine function of the sample mean has the same squared-error risk on them.
        """
        weights, atoms = points[:, :1], points[:, 1:]
        mean = (weights * atoms).sum(axis=2, keepdims=True)
        values, vectors = np.linalg.eigh((weights * (atoms - mean)) @ (atoms - mean).swapaxes(1, 2))
        columns = atoms.shape[1]
        steps = vectors * np.sqrt(np.maximum(values, 0) * columns / n)[:, None]
        means = np.concatenate([mean + steps, mean - steps], axis=2).swapaxes(1, 2)
        data = np.repeat(means.reshape(-1, 1, columns), n, axis=1)
        sample = self.sample_of(_shaped(self.space, data), data[:0])
        return sample, np.full((len(points), 2 * columns), 0.5 / columns)

    def read(self, X: Any) -> ObservationReading:
        reading, (low, high) = super().read(X), box_of(self.space)
        slack = 1e-7 * np.maximum(np.abs(low), np.abs(high))  # bounds rounded to single precision
        for rows, data in reading.groups:
            values = np.atleast_3d(data)
            if values.shape[2] == len(low):
                for place in np.argwhere((values < low - slack) | (values > high + slack)):
                    raise ValueError(
                        f"X is outside the model space: row {rows[place[0]]} has the value "
                        f"{values[tuple(place)]:g}, which {self.space!r} excludes. Check the "
                        "units, or widen the bounds and refit."
                    )
        return reading

    def empirical(self, sample: Sample) -> np.ndarray:
        low, high = box_of(self.space)
        atoms = np.clip(np.atleast_3d(sample.data), low, high).swapaxes(1, 2)
        return np.concatenate([np.full_like(atoms[:, :1], 1 / atoms.shape[2]), atoms], axis=1)


@jit
def _invert(points: np.ndarray, counts: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    data = np.empty((counts.sum(), uniforms.shape[1], points.shape[1] - 1))
    row = 0
    for index in range(len(points)):
        atoms = np.flatnonzero(points[index, 0])
        edges = np.cumsum(points[index, 0][atoms])[:-1]
        for _ in range(counts[index]):
            for at, u in enumerate(uniforms[row % len(uniforms)]):
                passed = 0
                for edge in edges:
                    passed += u >= edge
                for column in range(data.shape[2]):
                    data[row, at, column] = points[index, column + 1, atoms[passed]]
            row += 1
    return data
