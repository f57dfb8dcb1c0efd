"""The priors under which each tail of the pivot is heaviest: the Lagrange multipliers of coverage.

Their logs are smooth functions of the point, which rise where a tail is heavier than elsewhere.
"""

from __future__ import annotations

from itertools import repeat

import numpy as np
from scipy.special import expit, ndtri

from .._game.knowledge import priors
from .._game.surface import Basis
from .simulations import Simulations

_TAILS, _BLUR = (0.12, 0.025), 0.15  # the chances of the tails that are watched; their edges' blur
_EDGE_RATE = 0.05  # at which the score where each tail begins follows the pivot
_FACES = 32  # coordinates at most, on whose two faces a prior may jump
_RIDGE = 0.004  # of the regression of the tails on the point
# The priors follow a quick and a slow mean of that regression. The quick one damps the swings that
# the slow one would cause alone. These are the shares that are new in a round, and the gains.
_RATES, _GAINS = np.array([[0.15, 0.004], [2, 50]], np.float32)
# A point whose weight fell further would be neglected, and then miss often before it came back.
_LEAST_LOG, _MOST_LOG = -2, 12
_WORST, _SHARPNESS = 100, 3  # points that a search starts from; the power of their odds
_UNWINDING = 0.3  # of what those limits cut off, which is fed back so that it does not pile up


class Adversary:
    """`typical` has a column for each output, and `tails` has four: for the near tail on each
    side, and then for the far one. Each column is a prior in Gamma."""

    def __init__(self, own: Simulations, weights: np.ndarray) -> None:
        gamma, grid = own.gamma, own.grid
        self.gamma, self.rows, both = gamma, grid.rows, np.tile(weights, 4)
        self._logs, fixed = priors.log(both[: len(grid)]).astype(np.float32), both[len(grid) :]
        self._fixed = np.full(fixed.shape, (1 - gamma.share) / max(len(fixed), 1))
        self._prices = np.zeros((both.shape[1], grid.rows.shape[1]))
        self.tails = self._in_gamma(self._logs)
        self.typical = self.tails[:, : weights.shape[1]]
        # Points are watched even where Gamma has little weight, since a worst prior may go there.
        self.watched = (self.typical + weights / weights.sum(axis=0)).mean(axis=1) / 2
        places = gamma.backend.coordinates(own.points, gamma.band.centre)[:, :_FACES]
        faces = [places == places.min(axis=0), places == places.max(axis=0)]
        basis = np.hstack([Basis(gamma, own.game.rng).of(own.points), *faces], dtype=np.float32)
        sizes, axes = np.linalg.eigh((basis.T * self.watched.astype(np.float32)) @ basis)
        self._basis = basis @ (axes / np.sqrt(sizes + _RIDGE))
        self._means = np.zeros((2, basis.shape[1], both.shape[1]), np.float32)
        self._due = np.repeat(_TAILS, 2 * weights.shape[1])
        self._edges, self._cut = -ndtri(self._due), np.zeros(both.shape)

    def _in_gamma(self, logs: np.ndarray) -> np.ndarray:
        """For each column, the prior that is nearest to these log odds."""
        found = map(priors.tilt, np.ascontiguousarray(logs.T), repeat(self.rows), self._prices)
        free, self._prices = map(np.array, zip(*found, strict=True))
        return np.vstack([self.gamma.share * free.T, self._fixed])

    def update(
        self, points: np.ndarray, outputs: np.ndarray, shares: np.ndarray, pivots: np.ndarray
    ) -> None:
        """Take in the pivots at some true values. Each of `shares` is one over the number of data
        sets that were expected for that point and output."""
        shares = np.tile(np.eye(self.typical.shape[1])[outputs] * shares[:, None], 4)
        signed = np.outer(pivots, np.repeat([1, -1, 1, -1], self.typical.shape[1]))
        tails = expit((signed - self._edges) / _BLUR) / self._due
        levels = (self.tails[points] * shares * tails).sum(axis=0)
        self._edges += _EDGE_RATE * np.minimum(levels - 1, 1)
        excess = (tails - levels + _UNWINDING * self._cut[points]) / np.maximum(levels, 1)
        excess = (excess * shares * self.watched[points, None]).astype(np.float32)
        self._means += _RATES[:, None, None] * (self._basis[points].T @ excess - self._means)
        wanted = self._basis[: len(self._logs)] @ np.tensordot(_GAINS, self._means, 1)
        logs = wanted.clip(_LEAST_LOG, _MOST_LOG)
        self._cut[: len(logs)] = logs - wanted
        # A weight that grew exponentially would heap the prior on a few points.
        slowed = np.minimum(logs, 0) + 2 * np.log1p(np.maximum(logs, 0) / 2)
        self.tails = self._in_gamma(self._logs + slowed)

    def worst(self, rng: np.random.Generator) -> np.ndarray:
        """Some points of the grid, drawn from those whose weights have risen most."""
        rises = (priors.log(self.tails[: len(self._logs)]) - self._logs).max(axis=1)
        return np.argsort(-_SHARPNESS * rises - rng.gumbel(size=len(rises)))[:_WORST]
