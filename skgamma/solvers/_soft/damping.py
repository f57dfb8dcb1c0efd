"""How much of the network's correction to keep, given the points where it does worst.

Risk is convex in the estimate, so a step back towards the start evens out both rules' peaks. That
lowers spikes in a space too large to cover, and any excess over a cap on the ratio to the baseline.
"""

from __future__ import annotations

import numpy as np

from ..._encoding.rows import Rows
from ..._game.appraisal import Appraisal
from ..._game.baseline import WorstRatio
from ..._game.draws import Payoff
from ..._game.game import Game
from ..._game.knowledge import priors
from ..._game.rule import Head
from ..._game.search import Figure, explore

_SHARES = np.array([1, 0.98, 0.96, 0.93, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0])
_DRAWS, _GLANCE = 100_000, 10_000  # data sets for each step here, and for a first look
_WORTHWHILE = 0.03  # the least fall in the worst case, which noise seldom feigns
CAP_SLACK = 1.01  # the excess over a cap that is put down to noise


def damping(game: Game, head: Head, appraisal: Appraisal, ratios: WorstRatio | None) -> float:
    """The share of the correction with the least worst case, among those that meet any cap."""
    payoff = _at_each_share(game, head)
    first = 0 if ratios is None else _within_cap(game, payoff, ratios)
    if game.gammas[0].typical is not None or not _start_may_be_better(game, payoff, appraisal):
        return float(_SHARES[first])
    worst = _worst_cases(game, payoff, appraisal)[first:]
    gain = worst[0] - worst.min() > _WORTHWHILE * abs(worst[0])
    return float(_SHARES[first + gain * worst.argmin()])


def _at_each_share(game: Game, head: Head) -> Payoff:
    def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        outputs = head(rows.inputs)
        estimates = [game.reach.estimates(rows, share * outputs) for share in _SHARES]
        estimates += [rows.baseline] * bool(rows.baseline.size)
        losses = [game.loss(values, rows.targets).sum(axis=1) for values in estimates]
        return np.column_stack(losses), np.zeros((len(rows), 1))

    return payoff


def _within_cap(game: Game, payoff: Payoff, ratios: WorstRatio) -> int:
    """The index of the largest share that meets the cap, or else that comes nearest."""
    limit, worst = CAP_SLACK * (game.problem.max_risk_ratio or np.inf), np.zeros(len(_SHARES))
    if ratios.ratio.value <= limit:
        return 0
    draws = game.afford("damping", _DRAWS)
    for band, grid, floor in zip(game.bands, ratios.grids, ratios.floors, strict=True):
        means = game.draws.means(band, grid.points, draws // len(grid) + 1, payoff)[0] + floor
        worst = np.maximum(worst, (means[:, :-1] / means[:, -1:]).max(axis=0))
    if worst[0] > ratios.ratio.value > 1:  # a maximum over noisy ratios is too high
        worst = 1 + (worst - 1) * (ratios.ratio.value - 1) / (worst[0] - 1)
    return int(np.argmax(worst <= max(limit, worst.min())))


def _start_may_be_better(game: Game, payoff: Payoff, appraisal: Appraisal) -> bool:
    """At the network's worst prior; and the network must leave more than noise to be gained."""
    if appraisal.gap(2) <= _WORTHWHILE:
        return False
    draws, risks = game.afford("damping", _GLANCE), []
    for band, found in zip(game.bands, appraisal.found, strict=True):
        support = found.weights > 0
        means = game.draws.means(
            band, found.grid.points[support], draws // support.sum() + 1, payoff
        )
        risks.append(found.weights[support] @ means[0][:, : len(_SHARES)])
    return bool(np.mean([band[-1] < band[0] for band in risks]) >= 0.5)


def _worst_cases(game: Game, payoff: Payoff, appraisal: Appraisal) -> np.ndarray:
    draws, bands = game.afford("damping", _DRAWS), []
    start = game.payoff(lambda inputs: np.zeros((len(inputs), game.outputs)))
    for gamma, found in zip(game.gammas, appraisal.found, strict=True):
        grid = found.grid + explore(game, gamma, start, draws // 2)
        means = game.draws.means(gamma.band, grid.points, draws // len(grid) + 1, payoff)[0]
        columns = means.T[: len(_SHARES)]
        bands.append([Figure(priors.least_favourable(r, grid.rows)[0] @ r, 0) for r in columns])
    return np.array([Figure.across(figures).value for figures in zip(*bands, strict=True)])
