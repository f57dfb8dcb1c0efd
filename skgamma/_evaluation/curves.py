"""The risks of several estimators along a summary of the points, for a picture."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._estimands.base import Target
from .._game.bands import Band
from .._game.draws import Order, Payoff
from .._game.game import Game, open_game
from .._game.knowledge.grid import Grid
from .._game.problem import Problem
from .._game.search import explore
from .._utils import check_whole
from .audit import payoff_of

Peaks = tuple[np.ndarray, np.ndarray, np.ndarray]  # summaries, risks and their standard errors

# A picture takes seconds: its random points, the data sets at each, and those of a search.
_POINTS, _DRAWS, _SEARCH = 500, 500, 100_000
# Random points alone leave some bins far below their highest risk, which would look like dips. So
# each bin's best points breed, with steps from this shortest one up to 1.
_GENERATIONS, _FINALISTS, _CHILDREN, _SHORTEST = 5, 3, 10, 0.05
_SIFTING, _CHOOSING = 150, 1000  # data sets at a point: in a generation, and among the finalists
_MEASURING = 5000  # data sets at a chosen point; a squared error is then known to 2%
_ROWS = 20_000  # data sets in memory at once


def risk_curves(
    estimators: Mapping[str, Any],
    problem: Problem,
    n: int,
    random_state: Any,
    along: Any,
    output: int,
    cuts_of: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray, dict[str, np.ndarray], dict[str, Peaks]]:
    """One output of a summary at points from all over Gamma, and each estimator's risk there.

    The last result has each estimator's highest point between each two cuts, measured on fresh
    data sets so that the choice adds no bias.
    """
    with open_game(problem, Band(n, n), random_state, None) as game:
        if game.backend.is_table:
            raise ValueError(
                "A table has one data set at each point, which cannot show the risk there. Draw "
                "the worst prior with PriorDisplay, or compare estimators with audit."
            )
        gamma, summary = game.gammas[0], Target(along, game.backend)
        grid = gamma.fresh(_POINTS, game.rng)
        if gamma.typical is not None:
            grid += gamma.grid(gamma.typical.draw(_POINTS, game.rng))
        outputs = game.draws.value(summary, grid.points[:2], n).shape[1]
        output = check_whole("output", output, 0, outputs - 1)
        for predict in estimators.values():  # random points alone would flatter them all
            grid += explore(game, gamma, payoff_of(game, predict), _SEARCH)

        def place(grid: Grid) -> np.ndarray:
            return game.draws.value(summary, grid.points, n)[:, output]

        values = place(grid)
        edges = np.r_[values.min(), cuts_of(values), values.max()]
        risks, peaks, start = {}, {}, game.rng.bit_generator.state
        for name, predict in estimators.items():
            game.rng.bit_generator.state = start  # shared noise largely cancels in a comparison
            payoff = payoff_of(game, predict)
            risks[name] = _measure(game, grid.points, _DRAWS, payoff)[0]
            tops = _highest(game, grid, risks[name], place, edges, payoff)
            peaks[name] = (place(tops), *_measure(game, tops.points, _MEASURING, payoff))
        return values, risks, peaks


def _highest(
    game: Game,
    grid: Grid,
    rough: np.ndarray,
    place: Callable[[Grid], np.ndarray],
    edges: np.ndarray,
    payoff: Payoff,
) -> Grid:
    """The riskiest point found in each bin. Common random numbers make for a sharp comparison."""

    def best(grid: Grid, risks: np.ndarray, count: int) -> Grid:
        values, order = place(grid), np.argsort(-risks)
        order = order[values[order] == values[order].clip(edges[0], edges[-1])]
        bins = np.digitize(values[order], edges[1:-1])
        return grid[np.concatenate([order[bins == each][:count] for each in np.unique(bins)])]

    def sift(grid: Grid, draws: int, count: int) -> Grid:
        return best(grid, game.draws.risks(game.bands[0], grid.points, draws, payoff), count)

    finalists = best(grid, rough, _FINALISTS)
    for _ in range(_GENERATIONS):
        parents = finalists[game.rng.integers(len(finalists), size=_CHILDREN * len(edges))]
        steps = _SHORTEST ** game.rng.random(len(parents))
        children = game.gammas[0].neighbours(parents, steps, game.rng)
        finalists = sift(finalists + children, _SIFTING, _FINALISTS)
    return sift(finalists + best(grid, rough, 1), _CHOOSING, 1)


def _measure(
    game: Game, points: np.ndarray, draws: int, payoff: Payoff
) -> tuple[np.ndarray, np.ndarray]:
    """Risks and standard errors. Each point has its own noise: shared, it would look like shape."""
    parts, step = [], max(_ROWS // draws, 1)
    for part in np.split(points, np.arange(step, len(points), step)):
        rows = game.draws.order([Order(game.bands[0], part, np.full(len(part), draws), "own")])()
        parts.append(payoff(rows)[0][:, 0].reshape(len(part), draws))
    losses = np.vstack(parts)
    return losses.mean(axis=1), losses.std(axis=1, ddof=1) / np.sqrt(draws)
