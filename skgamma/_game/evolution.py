"""The climb towards the points at which a payoff is highest."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .base import BaseGame
from .bias import BiasModel
from .draws import Payoff
from .knowledge import priors
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid

_FULL = 600_000  # data sets, for which the next three numbers are meant
_FOUNDERS, _GENERATIONS, _SURVIVORS = 1000, 20, (90, 24)  # the last are the first and last counts
_SIFTING = (0.06, 0.04)  # shares of the data sets that cut the founders down, in two passes
_LAST_SHARE, _LAST_REACH = 1.6, 0.25  # late generations differ less: more draws, shorter steps
_SHORTEST = 0.15  # step, over a generation's longest
_CROWDING = 0.15  # of the risk, lost for each better point of the same kind
_BIAS_MEMORY = 0.7  # from one generation to the next, so that the model follows the climb
_CHILDREN, _MORE_FOR_BEST, _BEST = 2, 4, 4  # of each point; more for the best one in so many
_PER_BIN = 2  # survivors, so that one lucky point cannot displace the best
_VALUES, _OF_TARGET = 6, 0.5  # that are tried; the least correlation of a parameter that sets one
_CORNERED = 4  # one founder in so many is at or near a corner
# The share of those at one; how near others may be, in half-ranges; and the chance that another
# parameter stops short too. Edges go nearer, since the first event of n trials matters at 0.05 / n.
# The last is a power that sends more of them towards the middle of an edge.
_AT_CORNERS, _ON_EDGES = (0.4, 0.02, 0.0, 1), (0.05, 0.001, 0.3, 1.5)

# From the points' means of a payoff's columns to the risks that are climbed, one column each.
Risks = Callable[[np.ndarray], np.ndarray]
Bins = Callable[[Grid], np.ndarray]  # each point's bin, for each of those risks


def evolve(
    game: BaseGame,
    gamma: Gamma,
    payoff: Payoff,
    draws: int,
    starts: Grid | None = None,
    risks_of: Risks = lambda means: means,
    bins: Bins | None = None,
    rarity: float = 1,
) -> Grid:
    """The points with the highest risks net of the constraints' prices, best first.

    With `bins`, the best of every bin survive, whatever the constraints say. A payoff that needs
    `rarity` times as many draws as a squared error gets fewer points.
    """

    def select(grid: Grid, share: float, count: int) -> Grid:
        grid = grid.distinct()  # moves that are cut to a face often end on one point
        each = max(int(share * draws / len(grid)), 1)
        means, biases = game.draws.means(gamma.band, grid.points, each, payoff)
        risks = risks_of(means)
        ranks, gains = standings(gamma, grid, risks, biases[:, 0], bins)
        if model is not None:
            # At a worst case, the squared bias is seldom below a quarter of the squared error.
            unit = 2 * float(np.sqrt((biases**2).sum(axis=1).mean()))
            model.update(grid.points, biases, gains / (np.abs(risks).mean() or 1.0), unit, each)
        return best(grid, ranks, count, 1 if bins is None else _PER_BIN)

    effort, rng, model = draws / rarity / _FULL, game.rng, BiasModel.of(gamma, _BIAS_MEMORY)
    # The powers split what a climb at less than the full effort saves.
    generations = max(round(_GENERATIONS * min(effort, 1) ** 0.25), 2)
    fresh = max(round(_FOUNDERS * effort**0.55), 8)
    survivors = np.geomspace(*_SURVIVORS, generations + 1) * min(effort, 1) ** 0.4
    survivors = np.maximum(survivors, 3).astype(int)
    shares = np.linspace(1, _LAST_SHARE, generations)

    founders = gamma.core + gamma.fresh(fresh, rng) + corners(gamma, fresh // _CORNERED, rng)
    if starts is not None:
        founders += starts[: len(founders) // (3 if rarity == 1 else 1)]
    grid = select(founders, _SIFTING[0], 3 * survivors[0])
    if model is not None:  # they differ in all that the bias does not depend on
        some = founders[: max(round(gamma.high_dimensionality * len(founders)), 1)]
        grid += gamma.grid(model.uphill(some.points, rng))
    grid = select(grid, _SIFTING[1], survivors[0])
    for done, share in enumerate((1 - sum(_SIFTING)) * shares / shares.sum()):
        longest = _LAST_REACH ** (done / generations)
        parents = np.r_[
            np.arange(len(grid)).repeat(_CHILDREN),
            np.arange(len(grid) // _BEST).repeat(_MORE_FOR_BEST),
        ]
        # At least a third of the moves are random, which keeps the model informed.
        guided = rng.random(len(parents)) < (0 if model is None else gamma.high_dimensionality)
        turns = guided * (np.arange(len(parents)) % 3)
        blind, led, crossed = (grid[parents[turns == turn]] for turn in range(3))
        grid += gamma.neighbours(blind, longest * _SHORTEST ** rng.random(len(blind)), rng)
        if model is not None and len(led) and len(crossed):
            moved = model.uphill(led.points, rng), model.cross(crossed.points, founders.points, rng)
            grid += gamma.grid(np.vstack(moved))
        grid = select(grid, share, survivors[done + 1])
    return grid


def standings(
    gamma: Gamma, grid: Grid, risks: np.ndarray, biases: np.ndarray | None, bins: Bins | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each point's best rank on any of the risks, and its highest gain.

    The worst prior's points have rank 0. If `biases` are given, a point stands lower for each
    better one of its kind.
    """
    if bins is not None:
        pairs = zip(risks.T, np.broadcast_to(bins(grid), risks.shape).T, strict=True)
        return np.min([priors.ranks_within(*pair) for pair in pairs], axis=0), risks.max(axis=1)
    ranks, gains = [], []
    for column in risks.T:
        weights, net = priors.least_favourable(column, grid.rows)
        merit = net - weights @ net
        if biases is not None:
            merit = merit / np.maximum(np.abs(column), abs(weights @ column) or 1.0)
            merit -= _CROWDING * gamma.ranks(grid, net, biases)
        places = np.argsort(np.argsort(np.where(weights > 0, -np.inf, -merit)))
        ranks.append(np.where(weights > 0, 0, places))
        gains.append(net)
    return np.min(ranks, axis=0), np.max(gains, axis=0)


def best(grid: Grid, ranks: np.ndarray, count: int, depth: int = 1) -> Grid:
    """The first `count` points by rank, and all whose rank is below `depth`."""
    return grid[np.argsort(ranks, kind="stable")[: max(count, np.count_nonzero(ranks < depth))]]


def corners(
    gamma: Gamma, count: int, rng: np.random.Generator, kind: tuple[float, ...] = _AT_CORNERS
) -> Grid:
    """Points with each parameter in turn pushed to an end, or as far as the space allows. In most
    of them, a parameter stops a little short.

    The chance of a rare event often peaks there, too narrowly for random points to show it.
    """
    if gamma.backend.box is None or count < 1:
        return gamma.pool[:0]
    points, (low, high) = gamma.backend.draw(count, rng), gamma.backend.box
    (exact, nearest, further, power), free = kind, rng.integers(len(low), size=count)
    short = (rng.random(count) > exact) * nearest ** rng.random(count) ** power / 2
    for index in rng.permutation(len(low)):
        own = (free == index) | (rng.random(count) < further)
        aims, inwards = points.copy(), own * rng.permutation(short) * (high - low)[index]
        aims[:, index] = np.where(
            rng.random(count) < 0.5, low[index] + inwards, high[index] - inwards
        )
        points = gamma.backend.move(points, aims, rng)
    return gamma.grid(points).distinct()


def across_values(game: BaseGame, gamma: Gamma, grid: Grid) -> Grid:
    """The points' nuisance parameters, at values from all over the target's range.

    With many parameters, a short climb finds the worst corner of those, but at one value only.
    """
    if gamma.backend.box is None or not gamma.is_high_dimensional or game.target.simulated:
        return grid[:0]
    pool, (low, high) = gamma.pool.points, gamma.backend.box
    with np.errstate(all="ignore"):
        links = np.corrcoef(pool.T, gamma.targets(pool).T)
    own = (np.abs(links[len(low) :, : len(low)]) > _OF_TARGET).any(axis=0)
    points = grid.points.repeat(_VALUES, axis=0)
    shares = (np.arange(len(points))[:, None] % _VALUES + game.rng.random(points.shape)) / _VALUES
    aims = np.where(own, low + shares * (high - low), points)
    return gamma.grid(gamma.backend.move(points, aims, game.rng))


def edges(gamma: Gamma, count: int, rng: np.random.Generator) -> Grid:
    """Points whose data sets are least like the rest: along the edges of a box, where discrete
    data pile up on a few outcomes; and near its diagonal, where most parameters are alike."""
    backend, alike = gamma.backend, int(gamma.high_dimensionality * count / 2)
    grid = corners(gamma, count - alike, rng, _ON_EDGES)
    if backend.box is None or not alike:
        return grid
    points, (low, high) = backend.draw(alike, rng), backend.box
    aims = low + (high - low) * rng.uniform(-0.25, 1.25, (alike, 1)).clip(0, 1)
    free = rng.random(points.shape) < 1.5 / len(low)
    shares = np.maximum(rng.random((alike, 1)) ** 3, free)
    return grid + gamma.grid(backend.move(points, aims + shares * (points - aims), rng))
