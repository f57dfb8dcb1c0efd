"""A fitted family of intervals: its ends at any level, and its p-values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product, repeat
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from .._encoding.rows import Rows
from .._game.bands import Band, locate
from .._game.calibration import SCORES, at_scores
from .._game.rule import TargetRange
from .._question import ALTERNATIVES, Question
from .._summaries.screening import outside
from .._utils import warn
from .pivot import Statistic
from .tables import Table

# Data just beyond the range would give an interval of no width at its edge, which covers but
# misleads. So it reaches inwards by at least this share of an ordinary limit's distance.
_SHARPEST = 0.5


@dataclass(frozen=True)
class Intervals:
    """`critical` has the shape (sizes, alternatives, outputs + 1, scores). Its last output stands
    for all of them at once."""

    statistic: Statistic
    tables: list[list[Table]]  # for each band. A second is for one-sided limits
    sizes: np.ndarray  # at which the critical values were found
    critical: np.ndarray
    floor: float  # the least tail probability that the simulations support
    fence: np.ndarray  # beyond which data contradict the target's range
    unguarded: float | None  # if coverage rests on knowledge, the worst miss rate without it
    calibration: str | None = None  # format 4 has none: it covers on average, and still tests
    summed: bool = False  # whether miss rates were exact sums over the outcomes

    @property
    def is_average(self) -> bool:
        return self.calibration != "pointwise" and self.unguarded is not None

    def lacks(self, level: float) -> str:
        """Why there is no interval at a level, if the simulations were too few for it."""
        return (1 - level < self.floor) * (
            f"The simulations support a confidence_level of at most {1 - self.floor:.4g}, so there "
            f"is no interval at {level:g}. Ask for a lower one, or fit again with this one and a "
            "higher max_simulations; for a table, add rows."
        )

    def check(self, question: Question, outputs: int) -> None:
        if question.level and (refusal := self.lacks(question.level)):
            raise ValueError(refusal)
        if question.values is not None and self.calibration == "average":
            raise ValueError(
                'These intervals cover only on average over a prior (calibration="average"), so '
                "they test no single value. For p-values, fit a GammaMinimaxRegressor with "
                'calibration="pointwise".'
            )

    def answer(
        self,
        target_range: TargetRange,
        bands: list[Band],
        rows: Rows,
        estimates: np.ndarray,
        question: Question,
        numbers: np.ndarray,
        total: int,
    ) -> np.ndarray:
        """Ends of shape (rows, outputs, 2), or p-values, for these `numbers` of `total` rows."""
        nodes, errors = self.statistic.nodes(rows, estimates, target_range)
        lost = outside(overshoot(target_range, rows, errors), self.fence, total)
        if lost.any():
            warn(
                f"The data in row {numbers[lost.argmax()]} contradict the model's ranges: they "
                "point well beyond the values that the target can take. So that row's interval is "
                "the whole range. Widen the ranges and refit."
            )
        tests = list(self._tests(bands, rows.sizes, ~lost, question, estimates.shape[1]))
        sides = [side for side in (0, 1) if question.alternative != ALTERNATIVES[1 + side]]
        found = _Inversion(target_range, rows, estimates, nodes, errors, tests, sides)
        if question.values is None:
            return found.ends(ndtri(question.level))
        return np.maximum(found.pvalues(question.values[numbers]), self.floor)

    def _tests(
        self,
        bands: list[Band],
        sizes: np.ndarray,
        asked: np.ndarray,
        question: Question,
        outputs: int,
    ) -> Iterator[tuple[np.ndarray, Table, np.ndarray]]:
        """Rows that share a table, and each output's critical values at all levels.

        A size between two that were checked takes the higher of their critical values.
        """
        curves = self.critical[:, ALTERNATIVES.index(question.alternative)]
        curves = curves[:, [-1] * outputs if question.simultaneous else range(outputs)]
        # A place is odd at a size that was checked, and even between two.
        places = np.searchsorted(self.sizes, sizes) + np.searchsorted(self.sizes, sizes, "right")
        for place in np.unique(places[asked]):
            own = asked & (places == place)
            tables = self.tables[locate(bands, sizes[own][0])]
            highest = curves[max(place - 1, 0) // 2 : place // 2 + 1].max(axis=0)
            yield own, tables[0 if question.alternative == "two-sided" else -1], highest

    def dump(self) -> dict[str, Any]:
        tables = [[dict(vars(table)) for table in pair] for pair in self.tables]
        return vars(self) | {"statistic": self.statistic.dump(), "tables": tables}

    @classmethod
    def load(cls, state: dict[str, Any], statistic: Statistic) -> Intervals:
        tables = [[Table(**table) for table in pair] for pair in state["tables"]]
        return replace(cls(**state), statistic=statistic, tables=tables)


@dataclass(frozen=True)
class _Inversion:
    """Some data sets' tests, turned into ends or into p-values. The two agree."""

    target_range: TargetRange
    rows: Rows
    estimates: np.ndarray
    nodes: np.ndarray
    errors: np.ndarray
    tests: list[tuple[np.ndarray, Table, np.ndarray]]
    sides: list[int]  # that are tested: 0 is the upper one

    def ends(self, score: Any) -> np.ndarray:
        estimates, (low, high) = self.estimates, self.target_range.edges(self.rows)
        upper, lower = ends = np.multiply.outer([np.inf, -np.inf], np.ones(estimates.shape))
        for side, (own, table, curves) in product(self.sides, self.tests):
            ends[side, own] = table.end(self.nodes[own], side, at_scores(curves, score))
        margin = _SHARPEST * max(score, 0) * self.errors
        lower = np.minimum(lower, np.minimum(estimates, high - margin))
        upper = np.maximum(upper, np.maximum(estimates, low + margin))
        return self.target_range.ends(self.rows, lower, upper)

    def pvalues(self, values: np.ndarray) -> np.ndarray:
        """NaN for a value that is ruled out, or was never simulated."""
        each = [
            self.target_range.across(partial(self._reaches, side), values, side) for side in (0, 1)
        ]
        scores = np.max(each, axis=0)
        found = np.where(scores > SCORES[0], ndtr(-scores), 1.0)
        return np.where(self.target_range.holds(self.rows, values), found, np.nan)

    def _reaches(self, side: int, values: np.ndarray) -> np.ndarray:
        """The least score at which one end takes in the values."""
        scores, (low, high) = np.full(values.shape, -np.inf), self.target_range.edges(self.rows)
        for own, table, curves in self.tests if side in self.sides else ():
            found = table.score(self.nodes[own], side, values[own], filled=True).T
            scores[own] = np.transpose(list(map(np.interp, found, curves, repeat(SCORES))))
        beyond = values < self.estimates if side else values > self.estimates
        room = np.where(beyond, high - values if side else values - low, 0)
        # A one-sided limit below the level of a half is only there to give a p-value.
        inner = np.where(room > 0, room / _SHARPEST / self.errors, -np.inf if self.sides[1:] else 0)
        return np.minimum(scores, inner)


def overshoot(target_range: TargetRange, rows: Rows, errors: np.ndarray) -> np.ndarray:
    """How far the estimator's start lies beyond the target's range, in its own standard errors or
    in the test statistic's `errors`, whichever are larger."""
    low, high = np.where(
        target_range.is_open[:, None], target_range.limits(rows), target_range.edges(rows)
    )
    beyond = np.maximum(rows.offset - high, low - rows.offset)
    return np.maximum(beyond / np.maximum(errors, rows.scale), -1e6)
