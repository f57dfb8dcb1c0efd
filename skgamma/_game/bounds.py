"""Bounds that an estimator must keep at every point, whatever the prior: a cap, and a level."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from scipy.special import logsumexp, ndtri

from .._encoding.rows import Rows
from .._modules import output_layers
from .base import BaseGame
from .budget import Step
from .calibration import critical_values
from .draws import Payoff
from .figures import Figure
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid
from .search import search
from .training.learner import Learner

_DRAWS = 300_000  # data sets in a search for the worst ratio
_NEGLIGIBLE, _ERRORS = 1.03, 3  # an excess within this factor and so many standard errors
_MOST_NOISE = 0.1  # of a limit: a larger excess is reported even if a small budget may explain it

# Where the baseline makes no error at all, any ratio would be infinite. So both risks get this
# share of one of its low risks added.
_FLOOR, _LOW = 0.01, 0.1
_FLOOR_POINTS, _FLOOR_DRAWS = 100, 16
_SHARES = np.array([1, 0.98, 0.96, 0.93, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0])
_CAP_SLACK = 1.01  # the excess over a cap that is put down to noise
_FEWEST_TO_SHRINK = 20_000  # spare data sets, short of which those shares cannot be compared

_LEVEL_FLOOR = 0.3  # of the level, added since the chance of rejecting is 0 deep inside the null
_RARE = 200_000  # over the root of the level: the data sets that a size needs
_LEAST_LEVEL, _FEWEST_REJECTIONS = 1e-4, 10  # that can be measured; that a budget must expect


@dataclass(frozen=True)
class Worst:
    """The largest ratio that was found, and for each band the points where it is highest."""

    ratio: Figure
    grids: list[Grid]


class Bound(ABC):
    """The ratio of two mean losses is at most `limit`, at every point of `gammas`."""

    game: BaseGame
    limit: float
    gammas: list[Gamma]  # one for each band

    @abstractmethod
    def payoff(self, ours: Payoff, band: int) -> Payoff:
        """The two losses, which are both positive."""

    @abstractmethod
    def _searches(self, step: Step) -> list[tuple[int, Gamma, int]]:
        """For each search: its band, its Gamma and its data sets."""

    def worst(self, ours: Payoff, step: Step) -> Worst:
        """From a fresh search."""
        found = [
            search(self.game, gamma, self.payoff(ours, band), draws)
            for band, gamma, draws in self._searches(step)
        ]
        return Worst(max(item.risk for item in found), [item.grid for item in found])

    @abstractmethod
    def enforce(self, learner: Learner, starts: list[Grid] | None) -> Worst:
        """Take the last step to the bound, which play meets only up to its noise."""

    @abstractmethod
    def report(self, ours: Payoff) -> tuple[dict[str, Any], str]:
        """The fitted attributes that speak of it, and any warning."""

    def for_training(self, rows: Rows) -> Rows:
        """The rows, such that the game's loss on them is the one that is held down."""
        return rows

    def excess(self, ratio: Figure) -> float:
        """The share by which a ratio is above the limit, beyond what noise explains."""
        noise = min(_ERRORS * ratio.error / self.limit, _MOST_NOISE)
        return max(ratio.value / self.limit - noise - _NEGLIGIBLE, 0)


class Cap(Bound):
    """The risk over the baseline's. With no `max_risk_ratio` it is only reported."""

    def __init__(self, game: BaseGame) -> None:
        self.game, self.gammas = game, game.whole_space
        self.limit = game.problem.max_risk_ratio or np.inf

    @cached_property
    def floors(self) -> list[float]:
        game, floors = self.game, []
        count = max(game.afford("floors", _FLOOR_POINTS * _FLOOR_DRAWS) // _FLOOR_DRAWS, 3)
        for gamma in self.gammas:
            points = gamma.fresh(count, game.rng).points
            risks = game.draws.risks(gamma.band, points, _FLOOR_DRAWS, game.baseline_payoff)
            if risks.min() < 0:
                raise ValueError(
                    "A ratio to the baseline's risk needs a loss that is never negative. Subtract "
                    "the least loss that each point allows, or leave baseline unset."
                )
            floors.append(_FLOOR * np.quantile(risks[risks > 0], _LOW) if risks.any() else 1e-99)
        return floors

    def payoff(self, ours: Payoff, band: int) -> Payoff:
        return beside(ours, self.game.baseline_payoff, self.floors[band])

    def _searches(self, step: Step) -> list[tuple[int, Gamma, int]]:
        return [(*pair, self.game.afford(step, _DRAWS)) for pair in enumerate(self.gammas)]

    def enforce(self, learner: Learner, starts: list[Grid] | None) -> Worst:
        """Risk is convex in the estimate, so a step back towards the baseline lowers any excess."""
        game, layers = self.game, output_layers(learner.net.module_)
        worst, limit = self.worst(game.payoff(learner), "ratio"), _CAP_SLACK * self.limit
        able = layers and game.budget.left >= _FEWEST_TO_SHRINK and not game.backend.is_table
        if worst.ratio.value <= limit or not able:
            return worst
        ratios = self._shrunk_ratios(learner, worst.grids)
        if (excess := ratios[0] - worst.ratio.value) > 0:  # a maximum over noisy ratios is too high
            ratios -= excess * (ratios - 1) / (ratios[0] - 1)
        chosen = int(np.argmax(ratios <= max(limit, ratios.min())))
        with torch.no_grad():
            for values in torch.nn.ModuleList(layers).parameters():
                values.mul_(_SHARES[chosen])
        return self.worst(game.payoff(learner), "ratio") if chosen else worst

    def _shrunk_ratios(self, learner: Learner, grids: list[Grid]) -> np.ndarray:
        """For each share of the network's correction, the highest ratio on the grids."""
        game, worst = self.game, np.zeros(len(_SHARES))

        def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            outputs, (theirs, errors) = learner(rows.inputs), game.baseline_payoff(rows)
            ours = [game.payoff(lambda _, k=k: k * outputs)(rows)[0] for k in _SHARES]  # type: ignore[misc]
            return np.hstack([*ours, theirs]), errors

        draws = game.afford("shrinking", _DRAWS)
        for band, grid, floor in zip(game.bands, grids, self.floors, strict=True):
            means = game.draws.means(band, grid.points, draws // len(grid) + 1, payoff)[0] + floor
            worst = np.maximum(worst, (means[:, :-1] / means[:, -1:]).max(axis=0))
        return worst

    def report(self, ours: Payoff) -> tuple[dict[str, Any], str]:
        ratio, warning = self.worst(ours, "baseline").ratio, ""
        if self.excess(ratio):
            below = "No estimator may be able to beat the baseline everywhere; try"
            warning = (
                f"max_risk_ratio={self.limit:g} was not met: the least worst ratio to the "
                f"baseline's risk that the fit reached is {ratio.value:.3g}. "
                f"{below if self.limit < 1 else 'Try'} a higher cap, or raise max_iter and "
                "max_simulations."
            )
        return {"worst_risk_ratio_": ratio.value}, warning


class Level(Bound):
    """The chance of rejecting at a null point over the level, at every sample size."""

    limit = 1.0

    def __init__(self, game: BaseGame) -> None:
        assert game.problem.level is not None
        self.game, self.level = game, game.problem.level
        least = max(_LEAST_LEVEL, _FEWEST_REJECTIONS / (game.budget.limit or np.inf))
        if self.level < least:
            remedy = "Raise max_simulations, or the" if self.level >= _LEAST_LEVEL else "Raise the"
            raise ValueError(
                f"level={self.level:g} is too small to be measured: false rejections would be too "
                f"rare among the simulations. {remedy} level to {least:g} or more."
            )
        self.null = game.backend.within("null", game.problem.null)
        self.gammas = game.make_gammas(None, backend=self.null)
        self._check_rejection()

    def _check_rejection(self) -> None:
        """Names are sorted, so the last action, which rejects, may not be the one meant."""
        game = self.game
        points, classes = game.whole_space[0].pool.points, game.problem.classes
        if game.target.simulated or (inside := self.holds(points)).all():
            return

        def prefers_last(points: np.ndarray) -> float:
            costs = self.gammas[0].targets(points)
            return float(np.mean(costs[:, -1] < costs[:, :-1].min(axis=1)))

        if prefers_last(points[~inside]) <= prefers_last(self.gammas[0].pool.points):
            last = game.outputs - 1 if classes is None else classes.tolist()[-1]
            raise ValueError(
                f"The last action, {last!r}, is taken to reject the null, but costs does not "
                "favour it where the null is false. A dict's names are sorted, so choose some that "
                'put the rejection last, such as "keep" and "reject"; and check that null= is true '
                "at the null."
            )

    def holds(self, points: np.ndarray) -> np.ndarray:
        assert self.null.region is not None
        return self.null.region.holds(points)

    def for_training(self, rows: Rows) -> Rows:
        costs = np.tile(np.eye(self.game.outputs)[-1], (len(rows), 1))
        return replace(rows, targets=costs, units=np.ones((len(rows), 1)))

    def payoff(self, ours: Payoff, band: int) -> Payoff:
        def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            chances, errors = ours(self.for_training(rows))
            both = np.hstack([chances, np.full(chances.shape, self.level)])
            return both + _LEVEL_FLOOR * self.level, errors

        return payoff

    def _searches(self, step: Step) -> list[tuple[int, Gamma, int]]:
        """One for each sample size that is checked."""
        sizes = self.game.each_size(self.gammas)
        wanted = _RARE / min(self.level, 0.05) ** 0.5
        return [(*pair, self.game.afford(step, wanted, len(sizes))) for pair in sizes]

    def enforce(self, learner: Learner, starts: list[Grid] | None) -> Worst:
        """Lower the log odds of rejecting by their critical value at each sample size.

        A rule that may not draw lots has a critical value of its own, which is higher if the data
        are discrete.
        """
        game, score, shifts = self.game, -ndtri([self.level]), []
        grids = list(starts or [gamma.pool[:0] for gamma in self.gammas])

        def statistic(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            logits = rows.offset + rows.scale * learner(rows.inputs)
            odds = logits[:, -1:] - logsumexp(logits[:, :-1], axis=1, keepdims=True)
            # The rule draws lots: it rejects when its log odds pass a logistic variable.
            both = np.hstack([odds + game.rng.logistic(size=odds.shape), odds])
            return both, np.tanh(odds)

        for band, gamma, draws in self._searches("ratio"):
            critical = critical_values(
                game, gamma, statistic, score, draws, grids[band], scores=score
            )
            shifts.append((gamma.band.low, *critical.values[:, 0]))
            grids[band] = critical.grid
        game.target_range.thresholds = np.transpose(shifts)
        return Worst(Figure(1), grids)

    def size(self, ratio: Figure) -> Figure:
        unit = (1 + _LEVEL_FLOOR) * self.level
        return Figure(max(ratio.value * unit - _LEVEL_FLOOR * self.level, 0), ratio.error * unit)

    def report(self, ours: Payoff) -> tuple[dict[str, Any], str]:
        size, level, warning = self.size(self.worst(ours, "baseline").ratio), self.level, ""
        sizes = [gamma.band.low for _, gamma in self.game.each_size(self.gammas)]
        if self.excess(Figure(size.value / level, size.error / level)):
            warning = (
                f"level={level:g} was not kept: the test rejects with a chance of {size.value:.3g} "
                f"(standard error {size.error:.1g}) at a null point. Raise max_iter and "
                "max_simulations, or ask for a lower level."
            )
        elif max(size.error, 1 / self.game.budget.used) > _MOST_NOISE * level:
            warning = (
                f"The size, {size.value:.3g}, is uncertain: its standard error is "
                f"{size.error:.1g}, so level={level:g} may not be kept. Raise max_simulations."
            )
        elif len(sizes) <= sizes[-1] - sizes[0]:
            warning = (
                f"level={level:g} was checked only at the sample sizes {sizes}. With discrete data "
                "it may not be kept between them. Narrow sample_size to check every size."
            )
        return {"size_": size.value}, warning


def beside(ours: Payoff, theirs: Payoff, floor: float) -> Payoff:
    """Two payoffs side by side, each with a floor added, which a search takes as their ratio."""

    def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        losses, errors = ours(rows)
        return np.maximum(np.hstack([losses, theirs(rows)[0]]), 0) + floor, errors

    return payoff
