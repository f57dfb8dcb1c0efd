"""How much probability the stated knowledge allows for the values in an interval."""

from __future__ import annotations

import numpy as np

from .._game.bands import Band
from .._game.game import open_game
from .._game.knowledge.priors import least_favourable
from .._game.problem import Problem

_POINTS = 4000  # beside those that Gamma has at hand


def most_probability(problem: Problem, sizes: Band, ends: np.ndarray, seed: int) -> np.ndarray:
    """Under any prior in Gamma, for intervals of shape (rows, outputs, 2)."""
    with open_game(problem, sizes, seed, 1) as game:
        gamma, found = game.gammas[0], np.ones(ends.shape[:2])
        if game.target.simulated or gamma.knowledge.simulated:
            return found
        grid = gamma.pool + gamma.fresh(_POINTS, game.rng)
        points, typical = gamma.whole(grid.points, np.zeros(len(grid)))
        values = game.target.value(points, gamma.band.centre)
    for row, k in np.ndindex(found.shape):
        # The values just outside count too, so that a short interval is never between two points.
        own, (lower, upper) = values[:, k], ends[row, k]
        lower, upper = (
            own.max(where=own <= lower, initial=-np.inf),
            own.min(where=own >= upper, initial=np.inf),
        )
        inside = 1.0 * ((lower <= own) & (own <= upper))
        free = inside[: len(grid)]
        found[row, k] = gamma.share * least_favourable(free, grid.rows)[0] @ free + typical @ inside
    return found
