"""The one search for the worst prior in Gamma, whatever the estimator and the payoff."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .bias import MANY_PARAMETERS, BiasModel, has_many_parameters
from .draws import Payoff, Weighted
from .game import Game
from .knowledge import priors
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid
from .scarce import locate
from .tables import held_out, spread, typical_weights, worst_weights

DRAWS = 600_000  # data sets in a search at full effort
_EXPLORING, _CHOOSING, _MEASURING = 0.72, 0.14, 0.125  # shares of a search's data sets
_SCARCE = 20_000  # data sets too few for evolution
_SCARCE_MEASURING = 0.28  # the share of them that measures
_SPARE = 0.99  # of its data sets that a search plans for, since batches are rounded at random
# Over the root of its data sets, the most by which evolution ends low; more for each parameter.
_MISSED, _MISSED_EACH = 20, 0.5
_FLOOR = 1e-3  # of the baseline's modelled risk, so that no ratio is infinite
_FEWEST_AT_A_PEAK = 10  # rows of a table, over which its highest modelled risks are averaged
_ERRORS, _UNCERTAIN = 1.64, 0.2  # standard errors in a margin; a margin that calls for a warning
_FOUNDERS, _GENERATIONS, _SURVIVORS = 1000, 20, (90, 24)  # at full effort; first and last survivors
_SIFTING = (0.06, 0.04)  # shares of the exploring that cut the founders down, in two passes
_LAST_SHARE, _LAST_REACH = 1.6, 0.25  # late generations differ less: more draws, shorter steps
_SHORTEST = 0.15  # step, over a generation's longest
_CROWDING = 0.15  # of the risk, lost for each better point of the same kind
_BIAS_MEMORY = 0.7  # from one generation to the next, so that the model follows the climb
_CHILDREN, _MORE_FOR_BEST, _BEST = 2, 4, 4  # of each point; more for the best one in so many


@dataclass(frozen=True)
class Figure:
    """A Monte Carlo estimate."""

    value: float
    error: float

    @classmethod
    def of(cls, values: np.ndarray) -> Figure:
        return cls(float(values.mean()), float(values.std() / np.sqrt(max(len(values) - 1, 1))))

    @classmethod
    def of_ratio(cls, ours: np.ndarray, theirs: np.ndarray) -> Figure:
        """Of the means of paired values."""
        value = float(ours.mean() / theirs.mean())
        return cls(value, cls.of(ours - value * theirs).error / theirs.mean())

    @classmethod
    def across(cls, bands: Sequence[Figure]) -> Figure:
        """The geometric mean over bands; the plain mean if a figure is not positive."""
        values, errors = np.array([(band.value, band.error) for band in bands]).T
        if (values <= 0).any() or len(bands) == 1:
            return cls(float(values.mean()), float(np.linalg.norm(errors) / len(bands)))
        mean = float(np.exp(np.log(values).mean()))
        return cls(mean, float(mean * np.linalg.norm(errors / values) / len(bands)))


@dataclass(frozen=True)
class Found:
    """The worst prior that a search found, on its last grid, and its risk on fresh draws."""

    grid: Grid
    weights: np.ndarray
    risk: Figure
    margin: float  # the share of that risk by which a prior that it missed may well be worse


def doubt_about(game: Game, found: Sequence[Found], worst: float, whose: str = "The") -> str:
    """A warning if these searches, one for each band, were too weak to vouch for their figure."""
    points = found[0].grid.points
    count = game.backend.coordinates(points[:1], game.bands[0].low).shape[1]
    if count >= MANY_PARAMETERS and not game.backend.can_move:
        return (
            f"{whose} worst case, {worst:.4g}, may be several times too low. With {count} "
            "parameters, random draws never come near the worst corner of the space. Give a "
            "SampledSpace its bounds=, or a space of your own its method neighbours. For a "
            "table, the figure holds only for priors that spread over many of its rows."
        )
    noise = _ERRORS * Figure.across([item.risk for item in found]).error / (abs(worst) or 1)
    margin = float(np.hypot(np.mean([item.margin for item in found]), noise))
    if margin <= _UNCERTAIN:
        return ""
    advice = "Raise max_iter, which also lengthens the search."
    if game.backend.is_table:
        advice = "Add rows to the table, above all on the faces of the space."
    elif game.budget.limit is not None:
        advice = "Raise max_simulations; four times as many about halve the doubt."
    return (
        f"{whose} worst case, {worst:.4g}, is uncertain, since the search had few data sets: the "
        f"true one may be about {margin:.0%} higher, or {min(noise, 1):.0%} lower. {advice}"
    )


def search(
    game: Game, gamma: Gamma, payoff: Payoff, draws: int, starts: Grid | None = None
) -> Found:
    """Evolve points, pick the worst prior on them, and estimate its risk on fresh draws.

    The prior is in Gamma, so its risk estimates the worst case from below.
    """
    if game.backend.is_table:
        return _search_table(game, gamma, payoff)
    if game.problem.is_paired:
        return _search_paired(game, gamma, game.capped(payoff), draws, starts)
    many = has_many_parameters(game.backend, gamma.pool.points)
    if draws < _SCARCE and not (many or game.problem.space.rugged):
        fresh = int(_SCARCE_MEASURING * draws)
        grid, weights, margin = locate(game, gamma, payoff, int(_SPARE * draws) - fresh, starts)
        return Found(grid, weights, _measure(game, gamma, grid, weights, payoff, fresh), margin)
    grid = explore(game, gamma, payoff, int(_EXPLORING * draws), starts)
    each = max(int(_CHOOSING * draws) // len(grid), 1)
    found = settle(game, gamma, grid, payoff, each, int(_MEASURING * draws))
    parameters = grid.points.shape[1] if many else 0
    return replace(found, margin=(_MISSED + _MISSED_EACH * parameters) / max(draws, 1) ** 0.5)


def _search_paired(
    game: Game, gamma: Gamma, both: Payoff, draws: int, starts: Grid | None
) -> Found:
    """Training divides by a model of the baseline's risk; the figure must not share its error."""

    def ratio(means: np.ndarray) -> np.ndarray:
        return (means[:, 0] + _FLOOR) / (means[:, 1] + _FLOOR)

    grid = explore(game, gamma, both, int(_EXPLORING * draws), starts, ratio)
    means = game.draws.means(
        gamma.band, grid.points, max(int(_CHOOSING * draws) // len(grid), 1), both
    )
    weights = priors.least_favourable(ratio(means[0]), grid.rows)[0]
    parts = [
        ((grid.points[[at]], np.ones(1)), gamma.share * weights[at])
        for at in np.flatnonzero(weights)
    ]
    if gamma.typical is not None:
        parts.append(((gamma.typical.points, gamma.typical.weights), 1 - gamma.share))
    value = variance = 0.0
    for prior, share in parts:
        losses = bayes_losses(game, gamma, prior, int(_MEASURING * draws) // len(parts), [both])[0]
        figure = Figure.of_ratio(*(losses + _FLOOR).T)
        value, variance = value + share * figure.value, variance + (share * figure.error) ** 2
    return Found(grid, weights, Figure(value, variance**0.5), _MISSED / max(draws, 1) ** 0.5)


def _search_table(game: Game, gamma: Gamma, payoff: Payoff) -> Found:
    """The margin is how far the modelled risk rises beyond what enough rows can show."""
    grid, rows = held_out(game, gamma)
    losses = payoff(rows)[0][:, 0]
    weights, risks = worst_weights(game, gamma, grid, losses[:, None] - losses.min())
    whole = gamma.share * weights + (1 - gamma.share) * typical_weights(gamma, grid)
    sharp = spread(risks / (risks.std() or 1) * 1e3, grid.rows, _FEWEST_AT_A_PEAK)
    if game.problem.is_paired:
        losses = losses / (whole @ game.baseline_payoff(rows)[0][:, 0])
    value = float(whole @ losses)
    margin = gamma.share * (sharp - weights) @ risks / (abs(value) or 1)
    error = float(np.linalg.norm(whole * (losses - value)))
    return Found(grid, weights, Figure(value, error), max(float(margin), 0))


def explore(
    game: Game,
    gamma: Gamma,
    payoff: Payoff,
    draws: int,
    starts: Grid | None = None,
    risk_of: Callable[[np.ndarray], np.ndarray] = lambda means: means.max(axis=1),
) -> Grid:
    """The points with the highest risk net of the constraints' prices, some of every kind.

    `risk_of` makes each point's risk from its means of the payoff's columns.
    """

    def select(grid: Grid, share: float, count: int) -> Grid:
        each = max(int(share * draws / len(grid)), 1)
        means, biases = game.draws.means(gamma.band, grid.points, each, payoff)
        fittest, gains = _fittest(gamma, grid, risk_of(means), biases[:, 0], count)
        if model is not None:
            level = np.abs(risk_of(means)).mean() or 1.0
            model.update(grid.points, biases, gains / level, _error_unit(biases), each)
        return fittest

    model = BiasModel.if_needed(game.backend, gamma.pool.points, _BIAS_MEMORY)
    draws = draws if model is None else int(draws / (1 + _SIFTING[0]))
    plan = _Evolution(draws / DRAWS)
    grid = gamma.core + gamma.fresh(plan.founders, game.rng)
    if starts is not None:
        grid += starts[: len(grid) // 3]
    founders, grid = grid, select(grid, _SIFTING[0], 3 * plan.survivors[0])
    if model is not None:  # they differ in all that the bias does not depend on
        grid += gamma.grid(model.uphill(founders.points, game.rng))
        grid = select(grid, _SIFTING[0], 3 * plan.survivors[0])
    grid = select(grid, _SIFTING[1], plan.survivors[0])
    for reach, share, survivors in plan.generations():
        # Every point has two children, and each of the best quarter has four more.
        parents = np.r_[
            np.arange(len(grid)).repeat(_CHILDREN),
            np.arange(len(grid) // _BEST).repeat(_MORE_FOR_BEST),
        ]
        steps = reach * _SHORTEST ** game.rng.random(len(parents))
        children = gamma.neighbours(grid[parents], steps, game.rng)
        if model is not None:  # the random moves keep the model informed
            led = model.uphill(grid.points[parents[1::3]], game.rng)
            crossed = model.cross(grid.points[parents[2::3]], founders.points, game.rng)
            children = children[::3] + gamma.grid(np.vstack([led, crossed]))
        grid = select(grid + children, share, survivors)
    return grid


def _error_unit(biases: np.ndarray) -> float:
    """At a worst case, the squared bias is seldom below a quarter of the squared error."""
    return 2 * float(np.sqrt((biases**2).sum(axis=1).mean()))


class _Evolution:
    """The plan of a search at a share of the full effort. The powers split what it saves."""

    def __init__(self, effort: float) -> None:
        self.count = max(round(_GENERATIONS * effort**0.25), 2)
        self.founders = max(round(_FOUNDERS * effort**0.55), 8)
        survivors = np.geomspace(*_SURVIVORS, self.count + 1) * effort**0.4
        self.survivors = np.maximum(survivors, 3).astype(int)

    def generations(self) -> Iterator[tuple[float, float, int]]:
        """The longest step, the share of the draws, and the number of survivors."""
        shares = np.linspace(1, _LAST_SHARE, self.count)
        for done, share in enumerate((1 - sum(_SIFTING)) * shares / shares.sum()):
            yield _LAST_REACH ** (done / self.count), share, self.survivors[done + 1]


def _fittest(
    gamma: Gamma, grid: Grid, risks: np.ndarray, biases: np.ndarray, count: int
) -> tuple[Grid, np.ndarray]:
    """The worst prior's points, then others; and every point's risk net of the constraints' prices.

    A point stands lower for each better one of its kind.
    """
    weights, gains = priors.least_favourable(risks, grid.rows)
    unit = np.maximum(np.abs(risks), abs(weights @ risks) or 1.0)
    merit = (gains - weights @ gains) / unit - _CROWDING * gamma.ranks(grid, gains, biases)
    order = np.argsort(np.where(weights > 0, -np.inf, -merit))
    return grid[order[: max(count, np.count_nonzero(weights))]], gains


def settle(game: Game, gamma: Gamma, grid: Grid, payoff: Payoff, each: int, fresh: int) -> Found:
    """Estimate the risks, pick the prior, and estimate again, so that the choice adds no bias."""
    risks = game.draws.risks(gamma.band, grid.points, each, payoff)
    weights = priors.least_favourable(risks, grid.rows)[0]
    return Found(grid, weights, _measure(game, gamma, grid, weights, payoff, fresh), 0.0)


def _measure(
    game: Game, gamma: Gamma, grid: Grid, weights: np.ndarray, payoff: Payoff, fresh: int
) -> Figure:
    support = np.flatnonzero(weights)
    own = fresh if gamma.typical is None else fresh // 2
    totals = np.zeros(max(own // len(support), 2))
    for which, columns, values, _ in game.draws.losses(
        gamma.band, grid.points[support], len(totals), payoff
    ):
        totals[columns] += weights[support][which] @ values[..., 0]
    risk = Figure.of(totals)
    if gamma.typical is not None:
        typical = (gamma.typical.points, gamma.typical.weights)
        rest = Figure.of(bayes_losses(game, gamma, typical, fresh - own, [payoff])[0][:, 0])
        parts = np.array([gamma.share, 1 - gamma.share])
        error = np.linalg.norm(parts * [risk.error, rest.error])
        risk = Figure(float(parts @ [risk.value, rest.value]), float(error))
    return risk


def bayes_losses(
    game: Game, gamma: Gamma, prior: Weighted, count: int, payoffs: Sequence[Payoff]
) -> list[np.ndarray]:
    """Each payoff on the same independent data sets from a prior."""
    rows = game.draws.order(game.draws.orders(gamma.band, prior, max(count, 2), "own"))()
    return [payoff(rows)[0] for payoff in payoffs]
