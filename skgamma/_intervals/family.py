"""A fitted family of intervals: its ends at any level, and its p-values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from scipy.special import ndtr, ndtri

from .._encoding.rows import Rows
from .._game.bands import Band, locate
from .._game.calibration import SCORES, place_of
from .._game.rule import Head, Reach
from .._modules import restore, weights_of
from .._question import ALTERNATIVES, Question
from .._summaries.screening import outside
from .._utils import warn
from .root import Table, Tables, centred, nodes_of, root_module

_HALVINGS = 18  # of the range of scores, which gives a p-value to four digits
# Data just beyond the range would give an interval of no width at its edge, which covers but
# misleads. So it reaches inwards by at least this share of an ordinary limit's distance.
_SHARPEST = 0.5


@dataclass(frozen=True)
class Intervals:
    """`critical` has the shape (sizes, alternatives, outputs + 1, scores). Its last output stands
    for all of them at once."""

    module: torch.nn.Module
    units: np.ndarray
    tables: list[Tables]  # one for each band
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
        head: Head,
        reach: Reach,
        bands: list[Band],
        rows: Rows,
        estimates: np.ndarray,
        question: Question,
        numbers: np.ndarray,
        total: int,
    ) -> np.ndarray:
        """Ends of shape (rows, outputs, 2), or p-values, for these `numbers` of `total` rows."""
        own = centred(rows, estimates, self.units)
        nodes, located = nodes_of(own, head(own.inputs)), locate(bands, rows.sizes)
        lost = outside(overshoot(reach, rows, own), self.fence, total)
        if lost.any():
            warn(
                f"The data in row {numbers[lost.argmax()]} contradict the model's ranges: they "
                "point well beyond the values that the target can take. So that row's interval is "
                "the whole range. Widen the ranges and refit."
            )
        ends = self._ends(reach, own, nodes, np.where(lost, -1, located), question)
        if question.values is None:
            assert question.level is not None
            return ends(np.full(estimates.shape, ndtri(question.level)))
        values = question.values[numbers]
        low, high = (np.full(values.shape, end) for end in (SCORES[0], -ndtri(self.floor)))

        def excludes(scores: np.ndarray) -> np.ndarray:
            lower, upper = np.moveaxis(ends(scores), 2, 0)
            return (values < lower) | (values > upper)

        always, never = excludes(high), ~excludes(low)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            out = excludes(middle)
            low, high = np.where(out, middle, low), np.where(out, high, middle)
        return np.select([never, always], [1.0, self.floor], ndtr(-low))

    def _ends(
        self, reach: Reach, rows: Rows, nodes: np.ndarray, bands: np.ndarray, question: Question
    ) -> Callable[[np.ndarray], np.ndarray]:
        """From a normal score for each row and output to the ends. Band -1 gets the whole range."""
        curves = self.critical[:, ALTERNATIVES.index(question.alternative)]
        outputs = np.arange(nodes.shape[1])
        columns = np.full(len(outputs), -1) if question.simultaneous else outputs
        # A size between two that were checked takes the higher of their critical values.
        last = len(self.sizes) - 1
        above = np.searchsorted(self.sizes, rows.sizes).clip(0, last)[:, None]
        below = (np.searchsorted(self.sizes, rows.sizes, "right") - 1).clip(0, last)[:, None]
        low, high = reach.edges(rows)
        kind = int(question.alternative != "two-sided")
        groups = [(self.tables[band][kind], bands == band) for band in np.unique(bands[bands >= 0])]

        def ends(scores: np.ndarray) -> np.ndarray:
            at, share = place_of(scores)
            first, second = (
                np.maximum(curves[below, columns, k], curves[above, columns, k])
                for k in (at, at + 1)
            )
            wanted = first + share * (second - first)
            upper, lower = np.full(scores.shape, np.inf), np.full(scores.shape, -np.inf)
            for table, own in groups:
                for side, found in enumerate((upper, lower)):
                    if question.alternative != ALTERNATIVES[1 + side]:
                        found[own] = table.end(nodes[own], side, wanted[own])
            # A one-sided limit below the level of a half is only there to give a p-value.
            holds = (scores >= 0) | (question.alternative == "two-sided")
            margin = _SHARPEST * np.maximum(scores, 0) * rows.scale
            inner = np.minimum(rows.offset, high - margin), np.maximum(rows.offset, low + margin)
            lower = np.where(holds, np.minimum(lower, inner[0]), lower)
            return reach.ends(rows, lower, np.where(holds, np.maximum(upper, inner[1]), upper))

        return ends

    def dump(self) -> dict[str, Any]:
        tables = [[dict(vars(table)) for table in pair] for pair in self.tables]
        return vars(self) | {"module": weights_of(self.module), "tables": tables}

    @classmethod
    def load(cls, state: dict[str, Any], features: int, outputs: int) -> Intervals:
        module = restore(root_module(features, outputs, torch.Generator()), state["module"])
        tables = [Tables(*(Table(**table) for table in pair)) for pair in state["tables"]]
        return replace(cls(**state), module=module, tables=tables)


def overshoot(reach: Reach, rows: Rows, own: Rows) -> np.ndarray:
    """How far the start lies beyond the target's range, in the unit of its interval."""
    low, high = reach.edges(rows)
    beyond = np.maximum(rows.offset - high, low - rows.offset) / own.scale
    return np.maximum(beyond, -1e6)
