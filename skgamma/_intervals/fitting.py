"""From a fitted estimator to its family of intervals."""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np
import torch
from scipy.special import ndtri

from .._encoding.rows import Rows
from .._game.calibration import SCORES, Critical, at_scores, critical_values
from .._game.game import Game
from .._game.knowledge.grid import Grid
from .._game.rule import Head
from .._game.search import search
from .._summaries.screening import fences
from .edges import scan_share, suspects
from .family import Intervals, overshoot
from .neyman import neyman_tables
from .root import Tables, root_module
from .scoring import Scorer, groups_of
from .shaping import shape
from .trial import narrower_root

_NEYMAN, _CALIBRATION, _UNGUARDED = 3_000_000, 2_000_000, 100_000  # data sets
_SCANNING = 0.1  # the share of a calibration that goes to the edges
_WARM = 0.35  # the share of the full effort, when going on from an earlier fit
_AIMS = ndtri([0.8, 0.95, 0.995])  # the levels at which the worst priors are sought


def fit_intervals(
    game: Game,
    head: Head,
    played: list[Grid],
    level: float,
    rounds: int,
    generator: torch.Generator,
    earlier: Intervals | None = None,
) -> tuple[Intervals, list[str]]:
    """And any warning. Training takes up to `rounds`, but calibration is never cut short.

    A root that goes on from an `earlier` one needs less of both, and is still calibrated afresh.
    """
    module: torch.nn.Module
    if earlier is None:
        module, share, known = root_module(game.encoder.width, game.outputs, generator), 1.0, None
    else:
        module, share, known = copy.deepcopy(earlier.module), _WARM, earlier.units
    units, typical = shape(game, head, played, module, rounds, share, known)
    scorer = narrower_root(Scorer(game, head, module, units), played, typical)
    tables, starts = _tables(scorer, played, share)
    found = _calibrate(scorer, tables, starts, level, share)
    intervals = Intervals(
        scorer.module,
        units,
        tables,
        np.array(list(found)),
        np.array([item.values.reshape(3, -1, len(SCORES)) for item in found.values()]),
        max(item.floor for item in found.values()),
        fences(overshoot(game.reach, typical, scorer.centred(typical))),
        None,
    )
    if game.problem.constraints:
        intervals = replace(intervals, unguarded=_unguarded(scorer, intervals, level))
    return intervals, intervals.doubts(level, "Raise max_simulations")


def _tables(scorer: Scorer, played: list[Grid], share: float) -> tuple[list[Tables], list[Grid]]:
    """Under constraints one value's misses may pay for another's, so all values share a table."""
    game = scorer.game
    shared = game.problem.constraints or game.target.simulated or game.backend.is_table
    draws, tables, starts = 0 if shared else game.afford("neyman", share * _NEYMAN), [], []
    for gamma, grid in zip(game.gammas, played, strict=True):
        found, worst = neyman_tables(game, gamma, scorer.statistic, draws, grid)
        tables.append(found)
        starts.append(worst[game.rng.permutation(len(worst))] if draws else worst)
    return tables, starts


def _calibrate(
    scorer: Scorer, tables: list[Tables], starts: list[Grid], level: float, share: float
) -> dict[int, Critical]:
    """The critical values of each alternative, at each sample size that is checked."""
    game, found = scorer.game, {}
    sizes, groups = game.each_size(game.gammas), groups_of(game.outputs, 3)
    aims = np.unique(np.r_[_AIMS[:-1], max(_AIMS[-1], ndtri(level))])
    draws = game.afford("calibration", share**0.5 * _CALIBRATION, len(sizes))
    for band, gamma in sizes:
        statistic = scorer.statistic(tables[band], True)
        pairs, scanning = len(groups) // 3, int(scan_share(gamma, _SCANNING) * draws)
        edges = suspects(game, gamma, statistic, pairs, scanning)
        found[gamma.band.low] = critical_values(
            game, gamma, statistic, aims, draws - scanning, starts[band], pairs, groups, edges
        )
    return found


def _unguarded(scorer: Scorer, intervals: Intervals, level: float) -> float:
    """The worst miss rate at the least sample size, if the knowledge is wrong."""
    game, statistic = scorer.game, scorer.statistic(intervals.tables[0], True)
    limits = at_scores(intervals.critical[0, 0, : game.outputs], ndtri(level))

    def misses(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        scores, errors = statistic(rows)
        both = scores.reshape(len(rows), 4, -1)[:, :2, : game.outputs].max(axis=1)
        return (both > limits).mean(axis=1, keepdims=True), errors

    gamma = game.each_size(game.whole_space)[0][1]
    return search(game, gamma, misses, game.afford("audit", _UNGUARDED)).risk.value
