"""From a fitted estimator to its family of intervals."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import torch
from scipy.special import ndtr, ndtri

from .._encoding.rows import Rows
from .._game.calibration import SCORES, Critical, at_scores, critical_values
from .._game.draws import Payoff
from .._game.game import Game
from .._game.knowledge.gamma import Gamma
from .._game.knowledge.grid import Grid
from .._game.knowledge.pointwise import at_each_value
from .._game.rule import Head
from .._game.search import search
from .._summaries.screening import fences
from .family import Intervals, overshoot
from .neyman import neyman_table
from .pivot import Pivot
from .scoring import Scorer
from .tables import Table
from .tails import unequal_tails
from .training import train_pivot

_TRIAL, _NEYMAN, _CALIBRATION, _UNGUARDED = 80_000, 1_800_000, 1_400_000, 100_000  # data sets
# The share of the calibration that is left after a search by tested value. A peak that the first
# search finds widens the interval only there, and one that the second finds widens it everywhere.
_AFTER_NEYMAN = 0.5
_OVER_SIZES = 2.5  # times the data sets, for a table that must serve several sample sizes
_KNOWN = 4000  # data sets that agree with the knowledge, from which the tails are set
_FEW, _COST_POWER = 20, 0.25  # statistics; with more, each data set costs more and fewer are drawn
_WARM = 0.35  # the share of the full effort, when going on from an earlier fit
_AIMS = ndtri([0.8, 0.95, 0.995])  # the levels at which the worst priors are sought
_CLEARLY = 0.05  # the share of the width that a trial must save, which its noise seldom does
# The scores of tails that are smaller by what a search may miss of each, where misses lie in
# patches. The factor brings the exact miss rates of two binomial counts near their level.
_IN_PATCHES = -ndtri(ndtr(-SCORES) / 1.09)
# One data set in so many shows whether outcomes repeat. They do if a smaller share is distinct than
# rounding explains.
_ONE_IN, _DISTINCT = 250, 0.99
_APART = 6  # outputs, beyond which they share a search and its critical values


def fit_intervals(
    game: Game,
    head: Head,
    played: list[Grid],
    level: float,
    calibration: str,
    rounds: int,
    generator: torch.Generator,
    earlier: Pivot | None = None,
) -> Intervals:
    """Training takes up to `rounds`, but calibration is never cut short.

    A pivot that goes on from an `earlier` one needs less of both, and is still calibrated afresh.
    """
    encoder, share, gammas = game.encoder, 1.0 if earlier is None else _WARM, game.gammas
    if calibration == "pointwise" and game.problem.constraints:
        gammas = [at_each_value(gamma, game.rng) for gamma in gammas]
        played = [gamma.grid(own.points) for gamma, own in zip(gammas, played, strict=True)]
    pivot, typical, worst = train_pivot(game, gammas, played, rounds, share, generator, earlier)
    pairs = zip(played, worst, strict=True)
    played = [(own[: len(more)] + more).shuffled(game.rng) for own, more in pairs]
    scorer, middle = Scorer(pivot, head, game.target_range), len(played) // 2
    # A trial that is cut short misses the corners of a rough estimate, and so would pick it.
    can_try = not game.backend.is_table and game.budget.allow("trial", _TRIAL) == _TRIAL
    if gammas[middle].is_high_dimensional and can_try:
        # Training may never meet the worst corner there, which the minimax estimate guards against.
        draws = game.afford("trial", _TRIAL)
        wald = replace(pivot, about_estimate=True)
        # Knowledge may leave the estimate's error much the same everywhere.
        even = [replace(wald, limits=pivot.units[[0, 0], game.outputs :])] * gammas[0].constrains
        tried = (replace(scorer, pivot=own) for own in (pivot, wald, *even))
        rows = _as_known(game, gammas[middle]) if even else typical
        width = partial(_tried_width, game, gammas[middle], draws, played[middle], rows)
        pivot = (scorer := min(tried, key=width)).pivot
    # Under constraints one value's misses may pay for another's, so all values share a table.
    shared = gammas[0].constrains or game.target.simulated or game.backend.is_table
    cheapness = min(_FEW / len(pivot.reduction.coefficients), 1) ** _COST_POWER
    wanted = share * cheapness**2 * _NEYMAN * _OVER_SIZES**game.sizes.varies
    draws = 0 if shared else game.afford("neyman", wanted)
    each = map(partial(neyman_table, game, scorer, draws), gammas, played)
    plain, starts = zip(*each, strict=True)
    tables = list(map(partial(_with_knowledge, game, scorer), plain, gammas, game.gammas))
    left = share**0.5 * cheapness * _AFTER_NEYMAN ** plain[0].by_value
    found = _calibrate(game, gammas, scorer, tables, starts, level, left)
    intervals = Intervals(
        pivot,
        tables,
        np.array(list(found)),
        np.array([item.values.reshape(3, -1, len(SCORES)) for item in found.values()]),
        max(item.floor for item in found.values()),
        fences(overshoot(game.target_range, typical, scorer.nodes(typical)[1])),
        None,
        calibration,
        all(item.summed for item in found.values()),
    )
    if any(gamma.constrains for gamma in gammas):
        intervals = replace(intervals, unguarded=_unguarded(game, scorer, intervals, level))
    game.use(encoder)
    return intervals


def _with_knowledge(
    game: Game, scorer: Scorer, table: Table, covered: Gamma, known: Gamma
) -> list[Table]:
    """The table; and before it one with unequal tails, if the knowledge that the promise has
    dropped makes that shorter."""
    if covered is known or game.target.simulated:
        return [table]
    rows = _as_known(game, known)
    both = [unequal_tails(table, scorer.nodes(rows)[0]), table]
    usual = np.full(game.outputs, ndtri(0.975))
    return both[np.argmin([_log_width(scorer, own, usual, rows) for own in both]) :]


def _as_known(game: Game, gamma: Gamma) -> Rows:
    """Data sets that agree with the knowledge."""
    prior = gamma.whole(*gamma.likely(_KNOWN, game.rng))
    return game.draws.rows([(gamma.band, prior)], game.afford("trial", _KNOWN), "own")


def _tried_width(
    game: Game, gamma: Gamma, draws: int, starts: Grid, typical: Rows, scorer: Scorer
) -> float:
    """The typical log width at 95%, after a short calibration."""
    table, groups = Table.shared(game.outputs), _groups(game.outputs)
    statistic, usual = partial(scorer.statistic, [table]), _AIMS[1:2]
    found = critical_values(game, gamma, statistic, usual, draws, starts, len(groups) // 3, groups)
    critical = at_scores(found.values[: game.outputs], usual[0])
    return _log_width(scorer, table, critical, typical) + _CLEARLY * scorer.pivot.about_estimate


def _log_width(scorer: Scorer, table: Table, critical: np.ndarray, rows: Rows) -> float:
    nodes, errors = scorer.nodes(rows)
    upper, lower = (
        table.end(nodes, k, critical).clip(*scorer.target_range.edges(rows)) for k in (0, 1)
    )
    return float(np.log((upper - lower).clip(0) + errors / 10).mean())


def _groups(outputs: int) -> np.ndarray:
    """Which columns of a final statistic share their critical values, for each alternative."""
    own = np.arange(outputs + (outputs > 1))
    own = own if outputs <= _APART else own // outputs
    return (own + (own[-1] + 1) * np.arange(3)[:, None]).ravel()


def _calibrate(
    game: Game,
    gammas: list[Gamma],
    scorer: Scorer,
    tables: list[list[Table]],
    starts: tuple[Grid, ...],
    level: float,
    share: float,
) -> dict[int, Critical]:
    """The critical values of each alternative, at each sample size that is checked."""
    sizes, groups, found = game.each_size(gammas), _groups(game.outputs), {}
    aims = np.unique(np.r_[_AIMS[:-1], max(_AIMS[-1], ndtri(level))])
    draws = game.afford("calibration", share * _CALIBRATION, len(sizes))
    pairs = len(groups) // 3
    for band, gamma in sizes:
        statistic = partial(scorer.statistic, tables[band])
        own = critical_values(game, gamma, statistic, aims, draws, starts[band], pairs, groups)
        if not own.summed and _is_patchy(game, gamma, statistic, own.grid, draws):
            for values in own.values, own.values[:pairs]:  # these have two tails, so count twice
                values[:] = at_scores(values, _IN_PATCHES)
        found[gamma.band.low] = own
    return found


def _is_patchy(game: Game, gamma: Gamma, statistic: Payoff, worst: Grid, draws: int) -> bool:
    """Whether misses gather in small patches of the space, of which a search may pass some by.

    They do in a rugged space, and where outcomes repeat. A single parameter is scanned whole.
    """
    if game.problem.space.rugged or gamma.dimension == 1 or game.backend.is_table:
        return game.problem.space.rugged
    (values,) = game.draws.payoffs(gamma.band, worst.points[:1], draws // _ONE_IN + 1, statistic)
    return len(np.unique(values, axis=0)) < _DISTINCT * len(values)


def _unguarded(game: Game, scorer: Scorer, intervals: Intervals, level: float) -> float:
    """The worst miss rate at the least sample size, if the knowledge is wrong."""
    limits = at_scores(intervals.critical[0, 0, : game.outputs], ndtri(level))

    def misses(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        scores, errors = scorer.scores(intervals.tables[0], rows)
        return (scores[:, :2].max(axis=1) > limits).mean(axis=1, keepdims=True), errors

    gamma = game.each_size(game.whole_space)[0][1]
    return search(game, gamma, misses, game.afford("audit", _UNGUARDED)).risk.value
