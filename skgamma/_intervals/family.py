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
from .._game.rule import Reach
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
    tables: list[list[Table]]  # for each band. Format 4 has a second, for one-sided limits
    sizes: np.ndarray  # at which the critical values were found
    critical: np.ndarray
    floor: float  # the least tail probability that the simulations support
    fence: np.ndarray  # beyond which data contradict the target's range
    unguarded: float | None  # with constraints, the worst miss rate if they are wrong

    def doubts(self, level: float, remedy: str) -> list[str]:
        """Any warning that the simulations were too few for a level."""
        text = (
            f"The simulations support a confidence_level of at most {1 - self.floor:.4g}, so the "
            f"intervals may miss more often than {level:g} says. {remedy}; for a table, add rows."
        )
        return [text] * (1 - level < self.floor)

    def check(self, question: Question, outputs: int) -> None:
        """The fit has already warned of its own level."""
        if not question.is_own_level and (level := question.level):
            for doubt in self.doubts(
                level, "Fit with a higher confidence_level or max_simulations"
            ):
                warn(doubt)

    def answer(
        self,
        reach: Reach,
        bands: list[Band],
        rows: Rows,
        estimates: np.ndarray,
        question: Question,
        numbers: np.ndarray,
        total: int,
    ) -> np.ndarray:
        """Ends of shape (rows, outputs, 2), or p-values, for these `numbers` of `total` rows."""
        nodes, errors = self.statistic.nodes(rows, estimates, reach)
        lost = outside(overshoot(reach, rows, errors), self.fence, total)
        if lost.any():
            warn(
                f"The data in row {numbers[lost.argmax()]} contradict the model's ranges: they "
                "point well beyond the values that the target can take. So that row's interval is "
                "the whole range. Widen the ranges and refit."
            )
        low, high = reach.edges(rows)
        sides = [side for side in (0, 1) if question.alternative != ALTERNATIVES[1 + side]]
        tests = list(self._tests(bands, rows.sizes, ~lost, question, estimates.shape[1]))
        if question.values is None:
            score = ndtri(question.level)
            upper, lower = ends = np.multiply.outer([np.inf, -np.inf], np.ones(estimates.shape))
            for side, (own, table, curves) in product(sides, tests):
                ends[side, own] = table.end(nodes[own], side, at_scores(curves, score))
            margin = _SHARPEST * max(score, 0) * errors
            lower = np.minimum(lower, np.minimum(estimates, high - margin))
            upper = np.maximum(upper, np.maximum(estimates, low + margin))
            return reach.ends(rows, lower, upper)

        values = question.values[numbers]

        def reaches(side: int, values: np.ndarray) -> np.ndarray:
            """The least score at which one end takes in the values, as above."""
            scores = np.full(values.shape, -np.inf)
            for own, table, curves in tests if side in sides else ():
                found = table.reach(nodes[own], side, values[own]).T
                scores[own] = np.transpose(list(map(np.interp, found, curves, repeat(SCORES))))
            beyond = values < estimates if side else values > estimates
            room = np.where(beyond, high - values if side else values - low, 0)
            # A one-sided limit below the level of a half is only there to give a p-value.
            inner = np.where(room > 0, room / _SHARPEST / errors, -np.inf if sides[1:] else 0)
            scores = np.minimum(scores, inner)
            return np.where(values < least if side else values > most, np.inf, scores)

        least, most = reach.limits(rows)
        scores = np.max([reach.across(partial(reaches, side), values, side) for side in (0, 1)], 0)
        return np.where(scores > SCORES[0], np.maximum(ndtr(-scores), self.floor), 1.0)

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
        above, below = (
            np.searchsorted(self.sizes, sizes),
            np.searchsorted(self.sizes, sizes, "right"),
        )
        places = above + below  # odd at a size that was checked, and even between two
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


def overshoot(reach: Reach, rows: Rows, errors: np.ndarray) -> np.ndarray:
    """How far the estimator's start lies beyond the target's range, in its own standard errors or
    in the test statistic's `errors`, whichever are larger."""
    low, high = reach.edges(rows)
    beyond = np.maximum(rows.offset - high, low - rows.offset)
    return np.maximum(beyond / np.maximum(errors, rows.scale), -1e6)
