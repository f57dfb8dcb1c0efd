"""Worst priors on a fixed table, where each point has one data set.

A row's own loss is mostly noise. So a smooth model of the risk weights the rows, and only as
sharply as leaves many of them in play. It is fitted on rows that the network never trains on.
"""

from __future__ import annotations

import numpy as np

from .._encoding.rows import Rows
from .._spaces.table import TableBackend
from .._utils import bisect
from .base import BaseGame
from .draws import Order
from .knowledge import priors
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid
from .surface import Basis, Surface

MOST_HELD = 40_000  # rows on which a risk is judged
_FOLDS = 4  # each is weighted by a model of the others
_FLOOR = 0.1  # of the mean loss, added so that the lowest risks do not steer that model
_ROWS_PER_ROOT = 3  # of the rows: the effective number that a worst prior keeps in play
_FEWEST_AGREEING = 30  # effective rows that must agree with the knowledge
_SHARPEST, _HALVINGS = 64.0, 9  # of the weights, in standard deviations of the log risk


def _held_grid(game: BaseGame, gamma: Gamma) -> Grid:
    assert isinstance(game.backend, TableBackend)
    return gamma.grid(game.backend.points(game.backend.held_out[:MOST_HELD]))


def rows_at(game: BaseGame, gamma: Gamma, points: np.ndarray) -> Rows:
    return game.draws.order([Order(gamma.band, points, np.ones(len(points), int), "own")])()


def held_out(game: BaseGame, gamma: Gamma) -> tuple[Grid, Rows]:
    grid = _held_grid(game, gamma)
    return grid, rows_at(game, gamma, grid.points)


def check_agrees(game: BaseGame) -> None:
    gamma = game.gammas[0]
    if gamma.knowledge.simulated:
        raise ValueError(
            "A table has one data set for each point, so it cannot give the expectation of a "
            "Prediction there. State the constraint with of=, a function of the parameters."
        )
    grid = _held_grid(game, gamma)
    count = priors.effective_size(priors.even(grid.rows)[0]) if gamma.admits(grid) else 0
    if count < _FEWEST_AGREEING:
        raise ValueError(
            f"The table cannot meet the constraints: in effect, {count:.0f} of its {len(grid):,} "
            f"held-out rows agree with them, and {_FEWEST_AGREEING} are needed. Add rows where "
            "the constraints put their weight, or loosen them."
        )


def typical_weights(gamma: Gamma, grid: Grid) -> np.ndarray:
    """Those of a contamination class's typical prior, on held-out rows."""
    if gamma.typical is None:
        return np.zeros(len(grid))
    return priors.even(gamma.knowledge.grid(grid.points).rows)[0]


def spread(logits: np.ndarray, rows: np.ndarray, size: float, exact: bool = False) -> np.ndarray:
    """The weights in Gamma that follow the logits as far as leaves `size` effective rows.

    Where the knowledge alone leaves few, half of those are enough.
    """
    weights, prices = priors.tilt(logits, rows, exact=exact)
    if priors.effective_size(weights) >= size:
        return weights
    size = min(size, priors.effective_size(priors.even(rows)[0]) / 2)

    def too_few(power: np.ndarray) -> bool:
        return priors.effective_size(priors.tilt(power * logits, rows, power * prices)[0]) < size

    power = bisect(too_few, np.zeros(1), np.ones(1), _HALVINGS)
    return priors.tilt(power * logits, rows, exact=exact)[0]


def worst_weights(
    game: BaseGame, gamma: Gamma, grid: Grid, losses: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A bad prior on the rows, and their modelled risks. No row's own loss sways its weight.

    `losses` has a row for each point, and is never negative. Two columns stand for a ratio.
    """
    terms = Basis(gamma, game.rng, game.loss.decides).of(grid.points)
    losses = losses + _FLOOR * losses.mean(axis=0) + 1e-300
    folds, risks = np.arange(len(grid)) % _FOLDS, np.zeros(losses.shape)
    for fold in range(_FOLDS):
        surface = Surface().fit(terms[folds != fold], losses[folds != fold])
        risks[folds == fold] = surface(terms[folds == fold])
    found = risks[:, 0] / risks[:, 1:].prod(axis=1)
    logits, size = _SHARPEST * found / (found.std() or 1), _ROWS_PER_ROOT * len(grid) ** 0.5
    return spread(logits, grid.rows, size, exact=True), found
