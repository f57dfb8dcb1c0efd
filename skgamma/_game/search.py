"""The one search for the worst prior in Gamma, whatever the estimator and the payoff.

A payoff with two columns stands for the ratio of their means at each point.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .base import BaseGame
from .draws import Payoff
from .evolution import best, corners, evolve, standings
from .figures import Figure
from .knowledge import priors
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid
from .tables import held_out, spread, typical_weights, worst_weights

DRAWS = 600_000  # data sets in a search at full effort
_EXPLORING, _SIFTING, _CHOOSING, _MEASURING = 0.62, 0.1, 0.11, 0.16  # shares of them
_FINALISTS, _CORNERS, _PER_CORNER = 8, 64, 200  # points at most; and data sets for each corner
# Over the root of its data sets, the most by which evolution ends low; more for each parameter.
_MISSED, _MISSED_EACH = 20, 0.5
_FEWEST_AT_A_PEAK = 10  # rows of a table, over which its highest modelled risks are averaged
_ERRORS, _UNCERTAIN = 1.64, 0.2  # standard errors in a margin; a margin that calls for a warning


@dataclass(frozen=True)
class Found:
    """The worst prior that a search found, on its last grid, and its risk on fresh draws."""

    grid: Grid
    weights: np.ndarray
    risk: Figure
    margin: float  # the share of that risk by which a prior that it missed may well be worse


def search_warning(game: BaseGame, found: Sequence[Found], worst: float, whose: str = "The") -> str:
    """A warning if these searches, one for each band, were too weak to vouch for their figure."""
    gamma = game.gammas[0]
    if gamma.is_high_dimensional and not (game.backend.can_move or game.problem.space.rugged):
        return (
            f"{whose} worst case, {worst:.4g}, may be several times too low. With "
            f"{gamma.dimension} parameters, random draws never come near the worst corner of the "
            "space. Give a SampledSpace its bounds=, or a space of your own its method neighbours. "
            "For a table, the figure holds only for priors that spread over many of its rows."
        )
    error = Figure.across([item.risk for item in found]).error
    noise = _ERRORS * error / (abs(worst - game.zero) or 1)
    margin = float(np.hypot(np.mean([item.margin for item in found]), noise))
    if margin <= _UNCERTAIN:
        return ""
    advice = "Raise max_iter, which also lengthens the search."
    if game.backend.is_table:
        advice = "Add rows to the table, above all on the faces of the space."
    elif game.budget.limit is not None:
        advice = "Raise max_simulations; four times as many about halve that margin."
    return (
        f"{whose} worst case, {worst:.4g}, is uncertain, since the search had few data sets: the "
        f"true one may be about {margin:.0%} higher, or {min(noise, 1):.0%} lower. {advice}"
    )


def search(
    game: BaseGame, gamma: Gamma, payoff: Payoff, draws: int, starts: Grid | None = None
) -> Found:
    """Evolve points, pick the worst prior on them, and estimate its risk on fresh draws.

    The prior is in Gamma, so its risk estimates the worst case from below.
    """
    if game.backend.is_table:
        return _search_table(game, gamma, payoff)
    grid = evolve(game, gamma, payoff, int(_EXPLORING * draws), starts, partial(risks_of, game))
    grid += corners(gamma, min(draws // _PER_CORNER, _CORNERS), game.rng)
    grid = grid.distinct()
    each = max(int(_SIFTING * draws) // len(grid), 1)
    risks = risks_of(game, game.draws.means(gamma.band, grid.points, each, payoff)[0])
    ranks = standings(gamma, grid, risks, None, None)[0]
    count = len(best(grid, ranks, _FINALISTS))
    grid, each = best(grid, ranks, len(grid)), max(int(_CHOOSING * draws) // count, 1)
    found = settle(game, gamma, grid[:count], payoff, each, int(_MEASURING * draws))
    weights = np.r_[found.weights, np.zeros(len(grid) - count)]
    return replace(found, grid=grid, weights=weights, margin=shortfall(gamma, draws))


def shortfall(gamma: Gamma, draws: int) -> float:
    """The share by which a search with so many data sets may well end below the worst case."""
    return (_MISSED + _MISSED_EACH * gamma.dimension) / max(draws, 1) ** 0.5


def risks_of(game: BaseGame, means: np.ndarray) -> np.ndarray:
    """What a search climbs: a ratio, or else a risk from the least that is possible."""
    return means[:, :1] / means[:, 1:] if means.shape[1] > 1 else means - game.zero


def _search_table(game: BaseGame, gamma: Gamma, payoff: Payoff) -> Found:
    """The margin is how far the modelled risk rises beyond what enough rows can show."""
    grid, rows = held_out(game, gamma)
    losses = payoff(rows)[0]
    excess = losses if losses.shape[1] > 1 else losses - losses.min()
    weights, risks = worst_weights(game, gamma, grid, excess)
    whole = gamma.share * weights + (1 - gamma.share) * typical_weights(gamma, grid)
    sharp = spread(risks / (risks.std() or 1) * 1e3, grid.rows, _FEWEST_AT_A_PEAK)
    ours, theirs = losses[:, 0], losses[:, 1:].prod(axis=1)
    value = float(whole @ ours / (whole @ theirs))
    margin = gamma.share * (sharp - weights) @ risks / (abs(value - game.zero) or 1)
    error = float(np.linalg.norm(whole * (ours - value * theirs)) / (whole @ theirs))
    return Found(grid, weights, Figure(value, error), max(float(margin), 0))


def settle(
    game: BaseGame, gamma: Gamma, grid: Grid, payoff: Payoff, each: int, fresh: int
) -> Found:
    """Estimate the risks, pick the prior, and estimate again, so that the choice adds no bias."""
    risks = risks_of(game, game.draws.means(gamma.band, grid.points, each, payoff)[0])
    weights = priors.least_favourable(risks[:, 0], grid.rows)[0]
    support = np.flatnonzero(weights)
    own = fresh if gamma.typical is None else fresh // 2
    each = max(own // len(support), 2)
    losses = game.draws.payoffs(gamma.band, grid.points[support], each, payoff)
    risk = Figure.of(weights[support] @ list(map(_terms, losses)))
    if gamma.typical is not None:
        rows = game.draws.independent(gamma.band, gamma.typical.prior, fresh - own)
        rest, parts = bayes_risk(payoff(rows)[0]), np.array([gamma.share, 1 - gamma.share])
        error = np.linalg.norm(parts * [risk.error, rest.error])
        risk = Figure(float(parts @ [risk.value, rest.value]), float(error))
    return Found(grid, weights, risk, 0.0)


def _terms(losses: np.ndarray) -> np.ndarray:
    """From (draws, columns), terms whose mean is the risk or the ratio, and has its error."""
    if losses.shape[1] == 1:
        return losses[:, 0]
    ours, theirs = losses.mean(axis=0)
    return ours / theirs + losses @ [1, -ours / theirs] / theirs


def bayes_risk(losses: np.ndarray) -> Figure:
    return Figure.of(_terms(losses))
