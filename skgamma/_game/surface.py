"""Risk as a smooth function of the point, learnt from a few data sets at each of many points."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from .knowledge.gamma import Gamma

_DEGREE, _TARGET_DEGREE = 4, 10  # of the polynomials in each coordinate, and in the last
_FEW = 8  # coordinates; with more, each gets only a parabola
_END_WIDTHS = np.array([0.005, 0.025])  # as shares of the target's range
_FACE_WIDTH, _FEW_ENOUGH_FOR_EDGES = 0.01, 6  # as a share of a range; coordinates
_COSINES = 24  # random cosines, which carry what sums over the coordinates miss
_FREQUENCIES = (1.0, 5.0)  # in radians over half of a coordinate's range
_KNOTS = 65  # of the map from a coordinate to its rank
_MOST_COORDINATES = 128
_NOTHING = 1e-200  # a smaller coordinate is 0, or the slope between two knots could overflow
_RIDGE, _ROUNDING = 2.0, 1e-5  # in data sets, and as a share of them in single precision
_CONSTANT = 4.0  # the first function, large so that the ridge barely holds the level back
_MEMORY = (0.5, 0.92)  # from one update to the next, at least and at most
_OUTLIER = 60.0  # times the expected loss, beyond which a loss counts no further
_FITTING_STEPS = 40  # half steps on a fixed set; the start from logs favours steady losses
_LONGEST = 1.0  # the most that one update moves the log of a risk


class Basis:
    """Smooth functions of a point's coordinates and target, each taken as a rank.

    If the target is the costs of actions, risk may jump or bend where the best action changes, so
    each side gets curves of its own.
    """

    def __init__(self, gamma: Gamma, rng: np.random.Generator, decides: bool = False) -> None:
        self.gamma, self.by_action = gamma, decides and not gamma.knowledge.target.simulated
        values = self._coordinates(gamma.pool.points)
        levels = np.linspace(0, 1, _KNOTS)
        # Half of the knots follow Gamma, which may lie in a small part of the space.
        chosen = rng.choice(len(values), len(values), p=gamma.weights)
        self.knots = np.quantile(np.vstack([values, values[chosen]]), levels, axis=0).T
        width = len(self.knots)
        active = rng.random((width, _COSINES)) < rng.uniform(0.5, 3, _COSINES) / width
        active[rng.integers(width, size=_COSINES), np.arange(_COSINES)] = True
        directions = rng.standard_normal(active.shape) * active
        directions *= np.geomspace(*_FREQUENCIES, _COSINES) / np.linalg.norm(directions, axis=0)
        self.directions = directions.astype(np.float32)
        self.phases = rng.uniform(0, 2 * np.pi, _COSINES).astype(np.float32)

    def _coordinates(self, points: np.ndarray) -> np.ndarray:
        gamma, n = self.gamma, self.gamma.band.centre
        columns = [gamma.backend.coordinates(points, n)[:, :_MOST_COORDINATES]]
        if not gamma.knowledge.target.simulated:
            aims = gamma.targets(points)
            columns.append(aims[:, 0] - self.by_action * aims.mean(axis=1))
        if gamma.reference is not None:  # a ratio peaks where its reference dips
            columns.append(gamma.reference(points, n))
        values = np.column_stack(columns)
        return np.where(np.abs(values) < _NOTHING, 0, values)

    def of(self, points: np.ndarray) -> np.ndarray:
        values, levels = self._coordinates(points), np.linspace(-1, 1, _KNOTS)
        pairs = zip(values.T, self.knots, strict=True)
        ranks = np.array([np.interp(x, knots, levels) for x, knots in pairs], np.float32).T
        cosines = np.cos(ranks @ self.directions + self.phases)
        curves = chebvander(ranks, _DEGREE if len(self.knots) <= _FEW else 2)[..., 1:]
        last = -1 if self.gamma.reference is None else -2  # the target, and any reference
        finer = chebvander(ranks[:, last:], _TARGET_DEGREE)[..., _DEGREE + 1 :]
        # Clipping makes a risk change fast at the ends of the target's range.
        low, high = self.knots[:, 0], self.knots[:, -1]
        gaps = (
            np.dstack([values - low, high - values]) / np.where(high > low, high - low, 1)[:, None]
        )
        ends = np.exp(-np.clip(gaps[:, last:, None] / _END_WIDTHS[:, None], 0, 30))
        constant = np.full(len(ranks), _CONSTANT)
        parts = [constant, curves, finer, ends, cosines]
        if len(self.knots) <= _FEW_ENOUGH_FOR_EDGES:  # worst cases often sit on an edge or a corner
            if last < -1:  # risk varies along each end too
                along = chebvander(ranks[:, :last], _TARGET_DEGREE)[..., 1:]
                parts.append(ends[:, 0, -1, :, None, None] * along[:, None])
            faces = np.exp(-np.clip(gaps[:, :last] / _FACE_WIDTH, 0, 30))
            first, second = np.triu_indices(faces.shape[1], 1)
            parts.append(faces[:, first, :, None] * faces[:, second, None, :])
        if self.by_action:
            costs = self.gamma.targets(points)
            wrong = (costs > costs.min(axis=1, keepdims=True))[:, :_FEW]
            own = np.column_stack([constant, curves.reshape(len(ranks), -1)])
            parts.append(wrong[:, :, None] * own[:, None, :])
        return np.hstack([part.reshape(len(ranks), -1) for part in parts], dtype=np.float32)


class Surface:
    """Log-linear regressions of positive losses on a basis, by Newton steps that forget."""

    def __init__(self, span: float = np.inf) -> None:
        self.span = span  # about how many of the latest data sets it rests on
        self.slopes: np.ndarray | None = None
        self._information: np.ndarray | float = 0.0

    def __call__(self, basis: np.ndarray) -> np.ndarray:
        """The risks, of shape (points, kinds of loss)."""
        assert self.slopes is not None
        return np.exp(np.clip(basis @ self.slopes.astype(np.float32), -600, 600), dtype=float)

    def update(self, basis: np.ndarray, owners: np.ndarray, losses: np.ndarray) -> np.ndarray:
        """Take in losses, each with its row of the basis. Returns them over the new risks."""
        basis = basis[owners]
        information = (basis.T @ basis).astype(float)
        self._ridge = (_RIDGE + _ROUNDING * len(basis)) * np.eye(len(information))
        memory = np.clip(1 - len(basis) / self.span, *_MEMORY)
        self._information = memory * self._information + information
        self._inverse = inverse = np.linalg.inv(self._information + self._ridge)
        if self.slopes is None:  # the logs of the losses give a start that Newton can finish
            logs = np.log(losses + _ROUNDING * np.median(losses, axis=0))
            self.slopes = inverse @ (basis.T @ (logs - logs.mean(axis=0)))
            self.slopes[0] += logs.mean(axis=0) / _CONSTANT
            self.slopes[0] += np.log(self._relative(basis, losses).mean(axis=0)) / _CONSTANT
        self._step(basis, inverse @ self._pull(basis, losses))
        return self._relative(basis, losses)

    def fit(self, basis: np.ndarray, losses: np.ndarray) -> Surface:
        """On a fixed set of losses, each with its row of the basis, until the steps die out."""
        self.update(basis, np.arange(len(basis)), losses)
        assert self.slopes is not None
        self._ridge[0] = 0  # the level is free
        for _ in range(_FITTING_STEPS):
            pull = self._pull(basis, losses) - self._ridge @ self.slopes
            self._step(basis, self._inverse @ pull / 2)
        return self

    def _pull(self, basis: np.ndarray, losses: np.ndarray) -> np.ndarray:
        return basis.T @ (self._relative(basis, losses) - 1).astype(np.float32)

    def _step(self, basis: np.ndarray, step: Any) -> None:
        self.slopes += step / max(np.abs(basis @ step.astype(np.float32)).max() / _LONGEST, 1)

    def _relative(self, basis: np.ndarray, losses: np.ndarray) -> np.ndarray:
        return np.minimum(losses / self(basis), _OUTLIER)
