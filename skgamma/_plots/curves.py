"""Risks, or coverages and widths, along a summary of the points, for a picture."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._encoding.rows import Rows
from .._estimands.base import Target
from .._evaluation.audit import payoff_of
from .._evaluation.intervals import HUGE, median_of, miss
from .._game.draws import Order, Payoff
from .._game.evolution import best, corners, evolve, standings
from .._game.game import Game
from .._game.knowledge.grid import Grid
from .._game.problem import Problem
from .._game.search import risks_of
from .._utils import check_whole, in_parts
from .scales import even_cuts

Peaks = tuple[np.ndarray, np.ndarray, np.ndarray]  # summaries, figures and their standard errors
Dots = dict[str, np.ndarray]  # by the estimator's name
Lines = dict[str, Peaks]

# A picture takes seconds: its random points, the data sets at each, and those of a search.
_POINTS, _DRAWS, _SEARCH = 500, 500, 100_000
_BINNED_SEARCH, _CHOOSING = 200_000, 1000  # data sets: to climb in every bin, and at a finalist
_MEASURING = 5000  # data sets at a chosen point; a squared error is then known to 2%
_CORNERS = 50  # points on the faces of a box, so that the axis reaches the ends of its range
# Typical points behind a line of widths: enough for 100 at each end of an axis, or fewer if their
# place must be simulated. A bin with fewer than the last has no median worth drawing.
_TYPICAL, _TYPICAL_SIMULATED, _FEWEST = 20_000, 4000, 10
_ROWS = 20_000  # data sets in memory at once


def of_misses(problem: Problem, output: int) -> Problem:
    """With the chance that one output's interval misses as its risk."""

    def loss(ends: Any, targets: Any) -> Any:
        targets = targets.reshape(len(ends), -1)
        if ends.shape[1] == 2 * targets.shape[1]:  # or else `miss` says what is wrong
            ends, targets = ends[:, 2 * output : 2 * output + 2], targets[:, output]
        return miss(ends, targets)

    return replace(
        problem, loss=loss, quantile=0.5, baseline=None, max_risk_ratio=None, relative_to=None
    )


class Sweep:
    """The points on which several estimators are compared, and their bins along an axis.

    The axis shows one `output` of a summary of the points, which is None if there must be only one.
    """

    def __init__(
        self, game: Game, estimators: Mapping[str, Any], summary: Any, output: int | None
    ) -> None:
        if game.backend.is_table:
            raise ValueError(
                "A table has one data set at each point, which cannot show the risk there. Draw "
                "the worst prior with PriorDisplay, or compare estimators with audit."
            )
        gamma = game.gammas[0]
        self.game, self.gamma, self.estimators = game, gamma, estimators
        self._summary, self._climbed = Target(summary, game.backend), partial(risks_of, game)
        grid = gamma.fresh(_POINTS, game.rng) + corners(gamma, _CORNERS, game.rng)
        if gamma.typical is not None:
            grid += gamma.grid(gamma.typical.draw(_POINTS, game.rng))
        outputs = game.draws.value(self._summary, grid.points[:2], gamma.band.low).shape[1]
        if output is None and outputs > 1:
            raise ValueError(f"along must give one number for each point, not {outputs}. Pick one.")
        self._output = check_whole("output", output or 0, 0, outputs - 1)
        for predict in estimators.values():  # random points alone would flatter them all
            grid += evolve(game, gamma, payoff_of(game, predict), _SEARCH, None, self._climbed)
        self.grid, self.values = grid, (values := self._place(grid.points))
        self._edges = np.r_[values.min(), even_cuts(values), np.nextafter(values.max(), np.inf)]
        self._state = game.rng.bit_generator.state

    def risks(self) -> tuple[np.ndarray, Dots, Lines]:
        """The axis's values at points from all over Gamma, and each estimator's risks and peaks."""
        risks, peaks = {}, {}
        for name, predict in self.estimators.items():
            payoff = self._start(predict)
            risks[name] = self._measure(self.grid.points, _DRAWS, payoff).mean(axis=1)[:, 0]
            peaks[name] = self._peaks(payoff, risks[name])
        return self.values, risks, peaks

    def coverages(self, output: int) -> tuple[np.ndarray, Dots, Dots, Lines, Lines]:
        """As `risks`, in a game `of_misses`: the values, the coverages and median widths there,
        and each bin's least coverage and typical width."""

        def with_width(payoff: Payoff, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            (misses, errors), ends = payoff(rows), rows.offset[:, 2 * output : 2 * output + 2]
            is_open = np.abs(ends).max(axis=1) > HUGE / 2  # single precision rounds that mark
            return np.c_[misses, np.where(is_open, np.inf, ends[:, 1] - ends[:, 0])], errors

        coverages, widths, troughs, medians = {}, {}, {}, {}
        typical, centres, groups = self._typical()
        for name, predict in self.estimators.items():
            payoff = self._start(predict)
            both = partial(with_width, payoff)
            found = self._measure(self.grid.points, _DRAWS, both)
            misses, widths[name] = found[..., 0].mean(axis=1), np.median(found[..., 1], axis=1)
            usual = self._measure(typical, 1, both)[:, 0, 1]
            median, error = np.reshape([median_of(usual[group]) for group in groups], (-1, 2)).T
            at, highest, errors = self._peaks(payoff, misses)
            coverages[name], troughs[name] = 1 - misses, (at, 1 - highest, errors)
            medians[name] = centres, median, error
        return self.values, coverages, widths, troughs, medians

    def _start(self, predict: Any) -> Payoff:
        """Turn to an estimator. All get the same noise, which largely cancels in a comparison."""
        self.game.rng.bit_generator.state = self._state
        return payoff_of(self.game, predict)

    def _peaks(self, payoff: Payoff, risks: np.ndarray) -> Peaks:
        """Each bin's highest point, measured on fresh data sets so that the choice adds no bias.

        Random points alone leave some bins far below their highest risk, which would look like
        dips. So a search goes on from the grid's `risks`.
        """
        game, gamma, grid, bins = self.game, self.gamma, self.grid, self._bins
        starts = best(grid, standings(gamma, grid, risks[:, None], None, bins)[0], _POINTS)
        tops = evolve(game, gamma, payoff, _BINNED_SEARCH, starts, self._climbed, bins)
        tops = tops[~np.isin(bins(tops)[:, 0], [0, len(self._edges)])]
        means = game.draws.means(gamma.band, tops.points, _CHOOSING, payoff)[0]
        tops = best(tops, standings(gamma, tops, means, None, bins)[0], 0)
        tops = tops[np.argsort(self._place(tops.points))]
        losses = self._measure(tops.points, _MEASURING, payoff)[..., 0]
        errors = losses.std(axis=1, ddof=1) / np.sqrt(_MEASURING)
        return self._place(tops.points), losses.mean(axis=1), errors

    def _typical(self) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
        """Typical points; and the median place and the members of each bin that has enough.

        The grid will not do for an average, since a search chose some of its points.
        """
        count = _TYPICAL_SIMULATED if self._summary.simulated else _TYPICAL
        points = self.game.backend.typical(count, self.game.rng)
        bins = np.digitize(places := self._place(points), self._edges)
        groups = (np.flatnonzero(bins == each) for each in range(1, len(self._edges)))
        self._state = self.game.rng.bit_generator.state  # or the data would reuse these numbers
        full = [group for group in groups if len(group) >= _FEWEST]
        return points, np.array([np.median(places[group]) for group in full]), full

    def _place(self, points: np.ndarray) -> np.ndarray:
        values = self.game.draws.value(self._summary, points, self.gamma.band.low)
        return values[:, self._output]

    def _bins(self, grid: Grid) -> np.ndarray:
        return np.digitize(self._place(grid.points), self._edges)[:, None]

    def _measure(self, points: np.ndarray, draws: int, payoff: Payoff) -> np.ndarray:
        """Payoffs of shape (points, draws, columns). Each point has its own noise: shared, it would
        look like shape."""
        parts = []
        for part in in_parts(points, max(_ROWS // draws, 1)):
            order = Order(self.gamma.band, part, np.full(len(part), draws), "own")
            parts.append(payoff(self.game.draws.order([order])())[0])
        return np.vstack(parts).reshape(len(points), draws, -1)
