"""A model of the signed error, which points the way to the worst case among many parameters.

With dozens of parameters the worst case is one corner in billions. A model of the losses cannot
find it, since the bias cancels in the square. A regression of the error itself can.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from .._utils import extremes
from .knowledge.gamma import Gamma

_LEVELS = np.linspace(-1, 1, 9)  # of a parameter's range, among which a move chooses
_ODDS = np.where(np.abs(_LEVELS) < 1, 1, 2.5).astype(np.float32)  # worst cases favour the ends
_LEAST_BOLD, _BOLDER = 0.2, 100  # the chance that a parameter of average promise moves; its range
_EVIDENCE = 2.5  # standard errors, short of which a parabola is taken for noise
_RIDGE = 1e-4  # of the mean information, for parameters that the latest points hardly vary
_LEAST_BIAS = 0.3  # that is assumed, in units of the error, so that a climb can start from none
_RATE, _AHEAD = 0.1, 5  # of a log weight in a round; rounds of present slope, which damp swings
_LEAK, _STEEPEST = 0.005, 10  # in a round, and at most, so that a parameter can come back
_NARROWEST = 1.0  # of a parabola that opens downwards; a network learns a narrower prior by heart
_SIZE_MEMORY, _FLAT = 0.95, 0.2  # of a parameter's unit; the share of the mean unit that all have
_REDRAWN = (0.3, 1.5)  # the chance that a parameter is drawn afresh, before a cut at 1
_BLENDS, _BLENDED = 0.25, 6  # the share of new points that are means, and of how many
_CROSSED = 0.03  # the least share of its parameters that a point takes from another
_CLIMBS, _SHORTEST = 48, 0.1  # random steps on the model, in a space that is not a box


class _Regression:
    """Least squares that forgets. Each batch has its own level, as its rows may share noise."""

    def __init__(self, memory: float) -> None:
        self.memory = memory
        self._moments: np.ndarray | float = 0.0
        self._means: np.ndarray | float = 0.0
        self._squares: np.ndarray | float = 0.0
        self._weight = self._rows = 0.0

    def update(self, basis: np.ndarray, values: np.ndarray, weight: float) -> None:
        """The second half of the basis holds the squares."""
        both, width = np.hstack([basis, values], dtype=float), basis.shape[1]
        means = both.mean(axis=0)
        both -= means
        moments = self.memory * self._moments + weight * both[:, :width].T @ both
        self._squares = self.memory * self._squares + weight * (both[:, width:] ** 2).sum(axis=0)
        self._moments, self._rows = moments, self.memory * self._rows + len(both)
        self._weight = self.memory * self._weight + weight * len(both)
        self._means = self._means + (means - self._means) * weight * len(both) / self._weight
        information, links = moments[:, :width], moments[:, width:]
        ridge = _RIDGE * np.trace(information) / width + 1e-300
        inverse = np.linalg.inv(information + ridge * np.eye(width))
        slopes = inverse @ links
        left = np.maximum(self._squares - (slopes * links).sum(axis=0), 0)
        errors = np.outer(np.diag(inverse), left / max(self._rows - width, 1)) ** 0.5
        curved = slice(width // 2, None)
        slopes[curved] *= np.abs(slopes[curved]) > _EVIDENCE * errors[curved]
        self.slopes = slopes
        self.level = self._means[width:] - self._means[:width] @ slopes


class BiasModel:
    """The bias is a sum of parabolas, one for each parameter. The adversary's gain, as a share of
    the risk, is the squared bias in that unit plus another such sum."""

    def __init__(self, gamma: Gamma, memory: float) -> None:
        backend, points = gamma.backend, gamma.pool.points
        self.backend, self._unit = backend, 0.0  # it has no unit until it is fitted
        low, high = backend.box or extremes(points)
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        self._errors, self._gains = _Regression(memory), _Regression(memory)
        self._sums: np.ndarray | float = 0.0
        self._sizes: np.ndarray | float = 0.0

    @classmethod
    def of(cls, gamma: Gamma, memory: float) -> BiasModel | None:
        """If points are rows of parameters, between which a search is free to move."""
        return (
            cls(gamma, memory) if gamma.pool.points.ndim == 2 and gamma.backend.can_move else None
        )

    def _basis(self, points: np.ndarray) -> np.ndarray:
        places = (points - self._middle) / np.where(self._half > 0, self._half, 1)
        return np.hstack([places, places * places])

    def _bias(self, points: np.ndarray) -> np.ndarray:
        return (self._errors.level + self._basis(points) @ self._errors.slopes) / self._unit

    def update(
        self, points: np.ndarray, errors: np.ndarray, gains: np.ndarray, unit: float, draws: int = 1
    ) -> None:
        """Take in points with their mean errors and gains, each over so many data sets.

        `unit` is the root of the mean squared error.
        """
        basis = self._basis(points)
        # A unit that fell faster than the errors are forgotten would blow the bias up.
        self._unit = max(unit, self._errors.memory * self._unit) or 1.0
        self._errors.update(basis, errors, draws)
        squares = self.squares(points)
        self._gains.update(basis, (gains - squares)[:, None], draws)
        self._typical = max(squares.mean() ** 0.5, _LEAST_BIAS)

    @property
    def _slopes(self) -> np.ndarray:
        """Of the gain, for each term: through each output's bias, and last by itself."""
        return np.hstack([2 * self._typical * self._errors.slopes / self._unit, self._gains.slopes])

    def squares(self, points: np.ndarray) -> np.ndarray:
        """The squared bias, as a share of the mean squared error."""
        if not self._unit:
            return np.zeros(len(points))
        return (self._bias(points) ** 2).sum(axis=1)

    def uphill(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Points that promise more than these. Half of them follow the bias alone."""
        slopes = self._at(points, self._slopes, rng.random(len(points)) < 0.5)
        if self.backend.box is None:
            return self._climb(points, slopes, rng)
        table = _table(slopes)
        now = np.sum(np.split(slopes * self._basis(points), 2, axis=1), axis=0)
        promise = np.maximum(table.max(axis=2) - now, 0)
        boldness = _LEAST_BOLD * _BOLDER ** rng.random((len(points), 1))
        moves = rng.random(points.shape) * promise.mean(axis=1, keepdims=True) < boldness * promise
        aims = self._middle + self._half * _LEVELS[table.argmax(axis=2)]
        return self.backend.move(points, np.where(moves, aims, points), rng)

    def cross(self, points: np.ndarray, others: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The points, with a few parameters from other points: a jump that no slope suggests."""
        if self.backend.box is None:
            return self.backend.neighbours(points, np.ones(len(points)), rng)
        taken = rng.random(points.shape) < _CROSSED ** rng.random((len(points), 1))
        aims = np.where(taken, others[rng.integers(len(others), size=len(points))], points)
        return self.backend.move(points, aims, rng)

    def earn(self) -> None:
        """Add the present slopes to their running sum, as exponential weights do.

        Each parameter holds a small part of the risk, so each takes steps in its own unit.
        """
        slopes = self._slopes
        sizes = (slopes**2).sum(axis=1).reshape(2, -1).sum(axis=0)
        self._sizes = np.maximum(_SIZE_MEMORY * self._sizes + (1 - _SIZE_MEMORY) * sizes, sizes / 4)
        units = np.sqrt(self._sizes + self._sizes.mean() * _FLAT + 1e-300)
        self._step = _RATE * slopes / np.tile(units, 2)[:, None]
        self._sums = np.clip((1 - _LEAK) * self._sums + self._step, -_STEEPEST, _STEEPEST)
        curved = self._sums[len(units) :]
        np.maximum(curved, -_NARROWEST, out=curved)

    def resampled(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The points, with many parameters drawn afresh, tilted as past slopes have pointed.

        A parameter that does not matter is drawn evenly, so a network cannot learn it by heart.
        Some points become the mean of those next to them, which leads to the middle of the box.
        """
        slopes = self._at(points, self._sums + _AHEAD * self._step, True)
        if self.backend.box is None:
            return self._climb(points, slopes, rng)
        odds = (_ODDS * np.exp(_table(slopes.astype(np.float32)))).cumsum(axis=2)
        chosen = (odds < odds[..., -1:] * rng.random((*points.shape, 1))).sum(axis=2)
        places = _LEVELS[np.minimum(chosen, len(_LEVELS) - 1)]
        places += (np.abs(places) < 1) * rng.uniform(-1, 1, places.shape) / (len(_LEVELS) - 1)
        moves = rng.random(points.shape) < rng.uniform(*_REDRAWN, (len(points), 1))
        aims = np.where(moves, self._middle + self._half * places, points)
        blends = uniform_filter1d(points, _BLENDED, axis=0)
        aims = np.where(rng.random((len(points), 1)) < _BLENDS, blends, aims)
        return self.backend.move(points, aims, rng)

    def _at(self, points: np.ndarray, slopes: np.ndarray, whole: np.ndarray | bool) -> np.ndarray:
        """Each point's slopes, given the way that its own bias goes."""
        bias = self._bias(points)
        bias /= np.linalg.norm(bias, axis=1, keepdims=True) + 1e-300
        return np.column_stack([bias, np.broadcast_to(whole, len(bias))]) @ slopes.T

    def _climb(
        self, points: np.ndarray, slopes: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        for _ in range(_CLIMBS):
            tries = self.backend.neighbours(points, _SHORTEST ** rng.random(len(points)), rng)
            better = (slopes * (self._basis(tries) - self._basis(points))).sum(axis=1) > 0
            points = np.where(better[:, None], tries, points)
        return points


def _table(slopes: np.ndarray) -> np.ndarray:
    """The gain at each level of each parameter, of shape (points, parameters, levels)."""
    first, second = np.split(slopes[..., None], 2, axis=1)
    levels = _LEVELS.astype(slopes.dtype)
    return first * levels + second * levels**2
