"""An estimator beside its baseline, or a test beside its level: the worst ratio of risks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .budget import Step
from .draws import Payoff
from .game import Game
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid
from .search import Figure, Found, explore, search
from .tables import held_out, worst_weights

_DRAWS = 300_000  # data sets in a search for the worst ratio, or for the baseline's worst case
_SHARES = 0.55, 0.2, 0.2  # of them, for exploring, choosing and measuring
_SIZE_SHARES, _CORNERS_SHARE = (0.37, 0.22, 0.14), 0.22  # the same for a size; and for its corners
_CORNERS = 64  # of the null, at most, that are tried
_FINALISTS = 8
# Where the baseline makes no error at all, any ratio would be infinite. So both risks get this
# share of one of its low risks added.
_FLOOR, _LOW = 0.01, 0.1
_LEVEL_FLOOR = 0.3  # the same for a test, whose chance of rejecting is 0 deep inside the null
_RARE = 3  # times as many data sets for a size, since rejections are rare
_FLOOR_POINTS, _FLOOR_DRAWS = 100, 16


@dataclass(frozen=True)
class WorstRatio:
    ratio: Figure
    grids: list[Grid]  # for each band, the points where the ratio is highest
    floors: list[float]


def risk_floors(game: Game) -> list[float]:
    if game.problem.level is not None:
        return [_LEVEL_FLOOR * game.problem.level] * len(game.bands)
    floors, count = [], max(game.afford("floors", _FLOOR_POINTS * _FLOOR_DRAWS) // _FLOOR_DRAWS, 3)
    for gamma in game.whole_space:
        points = gamma.fresh(count, game.rng).points
        risks = game.draws.risks(gamma.band, points, _FLOOR_DRAWS, game.baseline_payoff)
        if risks.min() < 0:
            raise ValueError(
                "A ratio to the baseline's risk needs a loss that is never negative. Subtract "
                "the least loss that each point allows, or leave baseline unset."
            )
        floors.append(_FLOOR * float(np.quantile(risks[risks > 0], _LOW)) if risks.any() else 1e-99)
    return floors


def size_of(ratio: Figure, level: float) -> Figure:
    """The chance of rejecting that has this ratio to the level."""
    unit = (1 + _LEVEL_FLOOR) * level
    return Figure(ratio.value * unit - _LEVEL_FLOOR * level, ratio.error * unit)


def worst_ratio(game: Game, ours: Payoff, step: Step, floors: list[float]) -> WorstRatio:
    """The largest ratio that a search of the whole space finds, measured afresh."""
    payoff = game.capped(ours)
    draws = game.afford(step, _DRAWS * (1 if game.problem.level is None else _RARE))
    found = [
        _search(game, *pair, payoff, draws) for pair in zip(game.capped_space, floors, strict=True)
    ]
    worst = max((figure for figure, _ in found), key=lambda figure: figure.value)
    return WorstRatio(worst, [grid for _, grid in found], floors)


def _search(
    game: Game, gamma: Gamma, floor: float, payoff: Payoff, draws: int
) -> tuple[Figure, Grid]:
    def ratio(means: np.ndarray) -> np.ndarray:
        return (means[:, 0] + floor) / (means[:, 1] + floor)

    if game.backend.is_table:
        grid, rows = held_out(game, gamma)
        losses = payoff(rows)[0]
        weights = worst_weights(game, gamma, grid, losses, ratio)[0]
        ours, theirs = weights @ losses + floor
        error = np.linalg.norm(weights * (losses @ [1, -ours / theirs])) / theirs
        return Figure(float(ours / theirs), float(error)), grid[:0]

    def highest(grid: Grid, share: float, count: int) -> Grid:
        each = max(int(share * draws) // len(grid), 1)
        means = game.draws.means(gamma.band, grid.points, each, payoff)[0]
        return grid[np.argsort(-ratio(means))[:count]]

    testing = game.problem.level is not None
    exploring, choosing, measuring = _SIZE_SHARES if testing else _SHARES
    best = grid = explore(game, gamma, payoff, int(exploring * draws), risk_of=ratio)
    if testing and gamma.backend.box is not None:
        best = grid = highest(grid + corners(gamma, game.rng), _CORNERS_SHARE, len(grid))
    for count in (_FINALISTS, 1):
        best = highest(best, choosing / 2, count)
    blocks = game.draws.losses(gamma.band, best.points, max(int(measuring * draws), 2), payoff)
    ours, theirs = np.vstack([values[0] for _, _, values, _ in blocks]).T + floor
    return Figure.of_ratio(ours, theirs), grid


def corners(gamma: Gamma, rng: np.random.Generator) -> Grid:
    """Points with each parameter in turn pushed to an end, or as far as the null allows.

    A size often peaks at one, too narrowly for a search that goes by rare rejections.
    """
    assert gamma.backend.box is not None
    points = gamma.fresh(_CORNERS, rng).points
    for index, ends in enumerate(np.transpose(gamma.backend.box)):
        aims = points.copy()
        aims[:, index] = rng.choice(ends, len(points))
        points = gamma.backend.move(points, aims, rng)
    return gamma.grid(points)


def baseline_worst_case(game: Game, starts: list[Grid]) -> list[Found]:
    """Over Gamma. The search also starts from the points where our own estimator does worst."""
    draws, pairs = game.afford("baseline", _DRAWS), zip(game.gammas, starts, strict=True)
    return [search(game, gamma, game.baseline_payoff, draws, grid) for gamma, grid in pairs]


def check_rejection(game: Game) -> None:
    """Names are sorted, so the last action, which rejects, may not be the one that was meant."""
    null, points = game.capped_space[0].backend.region, game.whole_space[0].pool.points
    if null is None or game.target.simulated or (inside := null.holds(points)).all():
        return
    at_null = _prefers_last(game, points[inside]) if inside.any() else 0
    if _prefers_last(game, points[~inside]) <= at_null:
        last = (
            game.outputs - 1 if game.problem.classes is None else game.problem.classes.tolist()[-1]
        )
        raise ValueError(
            f"The last action, {last!r}, is taken to reject the null, but costs does not favour it "
            "where the null is false. A dict's names are sorted, so choose some that put the "
            'rejection last, such as "keep" and "reject"; and check that null= is true at the null.'
        )


def _prefers_last(game: Game, points: np.ndarray) -> float:
    costs = game.target.value(points, game.bands[0].centre)
    return float(np.mean(costs[:, -1] < costs[:, :-1].min(axis=1)))
