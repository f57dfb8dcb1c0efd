"""Data sets from any point of a table's region, by regression adjustment (Blum and Francois 2010).

A statistic may swing in a corner that has no rows, but the features that it rests on vary smoothly.
So those of the nearest rows are moved to the point, by their fitted means and spreads.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import rankdata
from sklearn.preprocessing import PolynomialFeatures, minmax_scale

from .._encoding.rows import Rows
from .._encoding.sparse import fitted, sparse_fit
from .._utils import extremes
from .base import BaseGame
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid
from .knowledge.priors import ranks_within
from .tables import MOST_HELD, rows_at

_POINTS = 100  # that are tried inside the region, and again on its faces
_FEWEST, _NEAREST = 1000, 1 / 3  # rows that stand for a point: at least; over the held-out ones
_HALF_WEIGHT = 10  # the rank of the row that counts half as much as the nearest
_TERMS, _EVIDENCE = 200, 6  # of a polynomial, at most; the F statistic that each needs
_LEAST = 0.05  # of the mean size of a residual, which keeps the log of each finite
_IN_A_CORNER, _FARTHEST = 5, 0.2  # rows that count as near it; at most this share of a range away


def adjusted(
    game: BaseGame, gamma: Gamma, held: Grid, rows: Rows
) -> tuple[Grid, Iterator[Rows], np.ndarray]:
    """Points from all over the region; for each, its nearest rows, moved there; and the weights of
    those rows, which fall with their rank by distance."""
    trained = np.unique(game.backend.draw(MOST_HELD, game.rng), axis=0)
    known = np.vstack([held.points, trained])
    both = Rows.join([rows, rows_at(game, gamma, trained)])
    grid = gamma.core + gamma.fresh(_POINTS, game.rng) + _on_faces(gamma, known, game.rng)
    points = np.vstack([known, grid.points])[:, :-1]
    places = minmax_scale(rankdata(points, "dense", axis=0), (-1, 1))
    degree = max(k for k in (1, 2, 3) if k == 1 or math.comb(places.shape[1] + k, k) <= _TERMS)
    basis = np.c_[minmax_scale(points), PolynomialFeatures(degree).fit_transform(places)]

    def regressed(values: np.ndarray) -> list[np.ndarray]:
        """At the known points, and at those of the grid."""
        slopes = sparse_fit(basis[: len(known)], values, np.ones(len(known)), _EVIDENCE)
        return np.split(fitted(basis, slopes), [len(known)])

    values = np.hstack([both.features, both.targets])
    own_means, means = regressed(values)
    sizes = np.abs(values - own_means)
    own_spreads, spreads = map(np.exp, regressed(np.log(sizes + _LEAST * sizes.mean(0) + 1e-99)))
    residuals = (values - own_means) / own_spreads
    count = min(max(int(_NEAREST * len(rows)), _FEWEST), len(rows))
    nearest = KDTree(places[: len(known)]).query(places[len(known) :], count)[1]

    def moved(k: int) -> Rows:
        found = means[k] + spreads[k] * residuals[nearest[k]]
        features, targets = np.split(found, [rows.features.shape[1]], axis=1)
        if not game.target.simulated:
            targets[:] = gamma.targets(grid.points[[k]])
        return replace(both[nearest[k]], features=features, targets=targets)

    weights = 1 / (np.arange(count) + _HALF_WEIGHT)
    return grid, map(moved, range(len(grid))), weights / weights.sum()


def _on_faces(gamma: Gamma, points: np.ndarray, rng: np.random.Generator) -> Grid:
    """Rows near the faces of the region, moved onto them, one from each face in turn."""
    (low, high), own = extremes(points[:, :-1]), points[:, :-1]
    near = min((_IN_A_CORNER / len(own)) ** (1 / len(low)), _FARTHEST) * (high - low)
    sides = [own < low + near, own > high - near]
    faces = np.unique(np.hstack(sides), axis=0, return_inverse=True)[1]
    order = np.lexsort((-np.sum(sides, axis=(0, 2)), ranks_within(rng.random(len(own)), faces)))
    moved = np.c_[np.select(sides, [low, high], own), points[:, -1]][order[:_POINTS]]
    with suppress(ValueError), np.errstate(all="ignore"):  # the user's functions may fail there
        gamma.targets(moved)  # a grid may not ask for them, but the moved rows will
        return gamma.grid(moved)
    return gamma.pool[:0]
