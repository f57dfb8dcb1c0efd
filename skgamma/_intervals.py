"""Intervals: a second game shapes them, and the search then sets their width."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import torch
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from ._encoding.rows import Rows
from ._game.bias import has_many_parameters
from ._game.budget import Step
from ._game.draws import Payoff
from ._game.game import Game
from ._game.knowledge import priors
from ._game.knowledge.gamma import Gamma
from ._game.knowledge.grid import Grid
from ._game.rule import Head, Reach
from ._game.search import bayes_losses, explore
from ._game.tables import held_out, typical_weights, worst_weights
from ._game.training.criteria import MISS_BLUR, IntervalScore, arms
from ._game.training.learner import Learner, forward
from ._modules import Perceptron
from ._utils import warn
from .solvers._soft.effort import Effort
from .solvers._soft.play import Play
from .solvers._soft.rugged import BOLD, CALM, RuggedAdversary, Style
from .solvers._soft.sources import GridSize, with_typical

_FOUND = 0.92  # the share of the worst miss rate that a search is trusted to find
_LEARNING_RATE, _ROUNDS, _POINTS = 0.005, 160, 400
_CALIBRATION, _FEWEST_DRAWS = 1_500_000, 400  # data sets, at most and at least
_WIDTH_SHARE = 100  # one data set in so many measures the width
_SPIKED = 0.15  # a stretch beyond which the network is suspected of spikes of risk
# The worst points move as the intervals widen, so there are several passes, each with two shares.
_PASSES, _EXPLORING, _MEASURING = 3, 0.24, 0.09
_FIRST_STRETCH, _BLUR = 0.1, 0.05  # in half-widths; a blurred miss gives a search a slope to climb
_STRETCHES = np.r_[np.arange(-0.3, 1, 0.01), np.geomspace(1, 1000, 140)]


def interval_module(features: int, outputs: int, generator: torch.Generator) -> Perceptron:
    return Perceptron([features + outputs, 48, 48], 2 * outputs, generator)


def around(rows: Rows, estimates: np.ndarray) -> Rows:
    """The rows as the interval network sees them: centred on the estimate, which is an input."""
    correction = np.arcsinh((estimates - rows.offset) / rows.scale)
    inputs = np.hstack([rows.features, correction.astype(rows.features.dtype)])
    return replace(rows, inputs=inputs, offset=estimates)


def _lengths(head: Head, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
    below, above = arms(torch.from_numpy(head(rows.inputs)))
    return rows.scale * below.numpy(), rows.scale * above.numpy()


@dataclass(frozen=True)
class Intervals:
    """Each end moves out by `stretches` times the half-width: one figure a band and output."""

    module: torch.nn.Module
    stretches: np.ndarray

    def ends(self, head: Head, reach: Reach, rows: Rows, bands: np.ndarray) -> np.ndarray:
        below, above = _lengths(head, rows)
        extra = self.stretches[bands] * (below + above) / 2
        lower, upper = (np.maximum(arm + extra, 0) for arm in (below, above))
        return reach.ends(rows, rows.offset - lower, rows.offset + upper)


def fit_intervals(
    game: Game,
    head: Head,
    played: list[Grid],
    level: float,
    rounds: int,
    generator: torch.Generator,
) -> Intervals:
    """Train for up to `rounds`. Calibration keeps its full effort, since coverage rests on it.

    One spike in a network's miss rate widens every interval, and a search among many parameters, or
    on a table, can miss it. An untrained network has none: its intervals follow the local units.
    """
    plain = interval_module(game.encoder.width, game.outputs, generator)
    fit, starts, found = _Fit(game, head, 1 - level), played, []
    many = has_many_parameters(game.backend, played[0].points) and not game.problem.space.rugged
    if not (many or game.backend.is_table):
        trained = copy.deepcopy(plain)
        starts = fit.train(trained, played, rounds)
        found.append(fit.calibrate(trained, starts, "calibration", _CALIBRATION))
    spiked = not found or found[0][1].stretches.max() > _SPIKED
    if not found or (spiked and game.budget.left > _FEWEST_DRAWS * len(game.bands)):
        found.append(fit.calibrate(plain, starts, "last calibration", _CALIBRATION // 2))
    intervals = min(found, key=lambda pair: pair[0])[1]
    if (intervals.stretches == _STRETCHES[-1]).any():
        warn(
            "The intervals did not reach confidence_level under the worst prior found. Raise "
            "max_iter or max_simulations, or bound the model space.",
            ConvergenceWarning,
        )
    return intervals


@dataclass(frozen=True)
class _Fit:
    game: Game
    head: Head  # of the estimate
    miss: float

    def prepare(self, rows: Rows) -> Rows:
        return around(rows, self.game.reach.estimates(rows, self.head(rows.inputs)))

    def train(self, module: torch.nn.Module, played: list[Grid], rounds: int) -> list[Grid]:
        """Play the second game. Returns the points where the intervals do worst."""
        game, score = self.game, IntervalScore(self.game, self.miss)
        learner, costs = Learner(module, score, _LEARNING_RATE, adam=True), Effort(game)

        def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            # The score alone would let the adversary ignore narrow intervals that often miss.
            needed, half, errors = _measure(learner, rows)
            winkler = half * (1 + np.maximum(needed, 0) / self.miss)
            return winkler / np.median(half, axis=0) + expit(needed / MISS_BLUR) / self.miss, errors

        adversaries = _adversaries(game, played, CALM if score.even else BOLD)
        bands = [with_typical(adversary, game.rng) for adversary in adversaries]
        count = min(rounds, game.budget.rounds(2 * _ROUNDS) // 2)  # rare misses are soon learnt
        schedule = costs.schedule(count, "interval play", trained=False)
        play = Play(game, learner, bands, payoff, self.prepare)
        deque(play.rounds(schedule), 0)
        return [adversary.favourites() for adversary in adversaries]

    def calibrate(
        self, module: torch.nn.Module, starts: list[Grid], step: Step, wanted: int
    ) -> tuple[float, Intervals]:
        """The intervals' mean log width, and the intervals."""
        game, arms = self.game, partial(forward, module)

        def needs(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            return _measure(arms, self.prepare(rows))[::2]

        def halves(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            return _measure(arms, self.prepare(rows))[1:]

        draws, stretches, logs = game.afford(step, wanted), [], []
        for gamma, grid in zip(game.gammas, starts, strict=True):
            prior = gamma.whole(gamma.pool.points, gamma.weights)
            half = bayes_losses(game, gamma, prior, draws // _WIDTH_SHARE, [halves])[0]
            stretches.append(_calibrate(game, gamma, grid, needs, self.miss, draws))
            logs.append(np.log(half).mean(axis=0) + np.log1p(stretches[-1]))
        return float(np.mean(logs)), Intervals(module, np.array(stretches))


def _measure(head: Head, rows: Rows) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stretch that each row needs, its half-width, and its error in that unit."""
    (below, above), errors = _lengths(head, rows), rows.targets - rows.offset
    half = (below + above) / 2
    return np.maximum(errors - above, -errors - below) / half, half, errors / half


def _adversaries(game: Game, played: list[Grid], style: Style) -> list[RuggedAdversary]:
    """A miss rate has sharp peaks in any space. An adversary with a small share plays calmly: it
    gets its misses whatever the intervals, so chasing it would only widen them."""
    count = max(game.budget.points(_POINTS / len(played) ** 0.5, 4 * len(played)), 8)
    size, rng = GridSize(count, count // 4), game.rng
    return [
        RuggedAdversary(gamma, grid[: count // 2] + gamma.fresh(count // 2, rng), style, size, rng)
        for gamma, grid in zip(game.gammas, played, strict=True)
    ]


def _calibrate(
    game: Game, gamma: Gamma, starts: Grid, needs: Callable, miss: float, draws: int
) -> np.ndarray:
    """The least stretch of each output at which the worst prior found misses at most `miss`."""
    if game.backend.is_table:
        return _calibrate_on_table(game, gamma, needs, miss)
    left = np.full((game.outputs, len(_STRETCHES)), miss)  # for the adversary, at each stretch
    if gamma.typical is not None:
        prior, count = (gamma.typical.points, gamma.typical.weights), draws // 5
        needed = bayes_losses(game, gamma, prior, count, [needs])[0]
        misses = _misses(needed[None])[0]
        left -= (1 - gamma.share) * (misses + 2 * misses**0.5) / len(needed)  # with their noise
        draws = int(min(draws - count, draws * gamma.share / miss))
    stretch, grid = np.full(game.outputs, _FIRST_STRETCH), gamma.core

    def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        needed, errors = needs(rows)
        return expit((needed - stretch) / _BLUR), errors

    for _ in range(_PASSES):
        found = explore(game, gamma, payoff, int(_EXPLORING * draws), starts)
        starts, grid = found, grid + found
        each = max(int(_MEASURING * draws) // len(grid), 1)
        rates = np.zeros((len(grid), *left.shape))
        for which, _, needed, _ in game.draws.losses(gamma.band, grid.points, each, needs):
            rates[which] += _misses(needed) / each
        stretch = np.array(
            [_least_stretch(rates[:, k], grid, gamma.share, left[k]) for k in range(game.outputs)]
        )
    return stretch


def _calibrate_on_table(game: Game, gamma: Gamma, needs: Payoff, miss: float) -> np.ndarray:
    """Each output's stretch is a quantile of what the held-out rows need, under its worst prior."""
    grid, rows = held_out(game, gamma)
    typical, stretches = (1 - gamma.share) * typical_weights(gamma, grid), []
    for needed in needs(rows)[0].T:
        even = np.quantile(needed, 1 - miss)
        weights = worst_weights(game, gamma, grid, expit((needed[:, None] - even) / MISS_BLUR))[0]
        weights = gamma.share * weights + typical
        # Few rows carry the weight, so their miss rate is allowed one standard error of luck.
        level = min(1 - _FOUND * miss + np.sqrt(miss * (1 - miss) * weights @ weights), 1)
        worst = np.quantile(needed, level, weights=weights, method="inverted_cdf")
        stretches.append(max(worst, even))
    return np.array(stretches)


def _misses(needed: np.ndarray) -> np.ndarray:
    """From (points, draws, outputs) to the number of misses at each stretch."""
    ordered = np.sort(needed, axis=1).swapaxes(1, 2)
    covered = [[np.searchsorted(row, _STRETCHES, side="right") for row in p] for p in ordered]
    return needed.shape[1] - np.array(covered)


def _least_stretch(rates: np.ndarray, grid: Grid, share: float, left: np.ndarray) -> float:
    low, high = 0, len(_STRETCHES) - 1
    while low < high:
        middle = (low + high) // 2
        worst = priors.least_favourable(rates[:, middle], grid.rows)[0] @ rates[:, middle]
        covers = share * min(worst / _FOUND, 1) <= left[middle]
        low, high = (low, middle) if covers else (middle + 1, high)
    return float(_STRETCHES[low])
