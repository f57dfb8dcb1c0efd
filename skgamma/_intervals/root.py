"""The root, which says how many standard errors a tested value lies above what the data suggest.

It is piecewise linear in the value, and passes the normal scores `MARKS` at a network's nodes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import torch

from .._encoding.rows import Rows
from .._modules import Perceptron
from .._utils import jit

MARKS = np.linspace(-2.8, 2.8, 9)
MIDDLE = len(MARKS) // 2
SCORES = np.array([-0.5, 0.5, 1.2, 1.9, 2.6, 5])  # at which a table has critical values
_HIDDEN = 64, 64
_WIDEST = 12  # the log of a step between nodes, either way, in the data set's unit
_BEND = 4  # units of correction, beyond which that input grows as a log
_HALVINGS = 28  # of the space between two knots, which places an end


def root_module(features: int, outputs: int, generator: torch.Generator) -> Perceptron:
    widths = [2 * outputs + features, *_HIDDEN]
    return Perceptron(widths, outputs * (len(MARKS) + 1), generator, direct=2 * outputs)


def centred(rows: Rows, estimates: np.ndarray, units: np.ndarray) -> Rows:
    """The rows as the root's network sees them: about the estimate, in a unit that is never 0.

    `units` has each output's least unit, and its usual one.
    """
    scale = np.hypot(rows.scale, units[0])
    correction = _BEND * np.arcsinh((estimates - rows.offset) / scale / _BEND)
    inputs = np.hstack(
        [correction, np.log(scale / units[1]), rows.features], dtype=rows.features.dtype
    )
    return replace(rows, inputs=inputs, offset=estimates, scale=scale)


def standard_nodes(outputs: torch.Tensor) -> torch.Tensor:
    """From the network's outputs to rising nodes, of shape (rows, outputs, marks)."""
    centre, width, steps = outputs.unflatten(1, (-1, len(MARKS) + 1)).tensor_split([1, 2], dim=2)
    steps = (MARKS[1] - MARKS[0]) * (width + steps).clamp(-_WIDEST, _WIDEST).exp()
    below, above = (side.cumsum(dim=2) for side in steps.chunk(2, dim=2))
    return torch.cat([centre - below.flip(2), centre, centre + above], dim=2)


def nodes_of(rows: Rows, outputs: np.ndarray) -> np.ndarray:
    """In the target's own unit, for rows that are `centred`."""
    nodes = standard_nodes(torch.from_numpy(outputs)).numpy()
    return rows.offset[..., None] + rows.scale[..., None] * nodes


@dataclass(frozen=True)
class Table:
    """The root's critical values at some tested values, for the upper and the lower end.

    The lower end is the upper end of the negated target, so its knots are negated too.
    """

    knots: np.ndarray  # (2, outputs, knots), which rise
    values: np.ndarray  # (2, outputs, knots, scores)

    def score(self, nodes: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
        """For the upper end and the lower: the normal score at which it reaches each value."""
        return [
            _scores(*self._side(nodes, side), SCORES, np.ascontiguousarray(sign * values, float))
            for side, sign in enumerate((1.0, -1.0))
        ]

    def end(self, nodes: np.ndarray, side: int, scores: np.ndarray) -> np.ndarray:
        """The upper (0) or lower (1) end, at a normal score for each row and output."""
        ends = _ends(*self._side(nodes, side), SCORES, np.ascontiguousarray(scores, float))
        return -ends if side else ends

    def _side(self, nodes: np.ndarray, side: int) -> tuple[np.ndarray, ...]:
        parts = -nodes[..., ::-1] if side else nodes, self.knots[side], self.values[side]
        return tuple(np.array(part, float, order="C") for part in parts)


class Tables(NamedTuple):
    """Where bias dominates, both ends cannot be at their worst at once, so they have a table of
    their own."""

    two_sided: Table
    one_sided: Table

    @classmethod
    def plain(cls, knots: np.ndarray) -> Tables:
        """The root as it is, at knots of shape (outputs, knots)."""
        table = Table(np.array([knots, -knots[:, ::-1]]), np.tile(SCORES, (2, *knots.shape, 1)))
        return cls(table, table)

    @classmethod
    def shared(cls, outputs: int) -> Tables:
        """The root as it is, at every tested value."""
        return cls.plain(np.tile([0.0, 1], (outputs, 1)))

    def score(self, nodes: np.ndarray, values: np.ndarray, above: np.ndarray | None) -> np.ndarray:
        """At which an end reaches the values, of shape (rows, 4, outputs): the two-sided
        interval's upper and lower end, and then the lower limit and the upper one.

        An interval holds its estimate, so if it is known which values lie `above` that, only one
        end can miss.
        """
        both = self.two_sided.score(nodes, values)
        same = self.one_sided is self.two_sided
        upper, lower = both if same else self.one_sided.score(nodes, values)
        found = np.stack([*both, lower, upper], axis=1)
        if above is None:
            return found
        return np.where(np.stack([above, ~above, ~above, above], 1), found, np.minimum(found, 0))


@jit
def _line(xs: np.ndarray, ys: np.ndarray, x: float) -> float:
    """Linear interpolation, which goes straight on at both ends."""
    at = 0
    while at < len(xs) - 2 and xs[at + 1] < x:
        at += 1
    return ys[at] + (x - xs[at]) * (ys[at + 1] - ys[at]) / max(xs[at + 1] - xs[at], 1e-300)


@jit
def _scores(
    nodes: np.ndarray, knots: np.ndarray, table: np.ndarray, scores: np.ndarray, values: np.ndarray
) -> np.ndarray:
    found, critical = np.empty(values.shape), np.empty(len(scores))
    for row, k in np.ndindex(values.shape):
        value = values[row, k]
        at = min(max(int(np.searchsorted(knots[k], value)) - 1, 0), knots.shape[1] - 2)
        share = (value - knots[k, at]) / max(knots[k, at + 1] - knots[k, at], 1e-300)
        share = min(max(share, 0.0), 1.0)
        for j in range(len(scores)):
            critical[j] = table[k, at, j] + share * (table[k, at + 1, j] - table[k, at, j])
        root = min(max(_line(nodes[row, k], MARKS, value), -1e12), 1e12)
        found[row, k] = _line(critical, scores, root)
    return found


@jit
def _ends(
    nodes: np.ndarray, knots: np.ndarray, table: np.ndarray, scores: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """The highest value whose root is within its critical value. Any gap below it is filled in."""
    found, last = np.empty(wanted.shape), knots.shape[1] - 1
    for row, k in np.ndindex(wanted.shape):
        at, here, above, end = last + 1, 0.0, 0.0, 0.0
        while at > 0:
            at -= 1
            above, here = here, _line(scores, table[k, at], wanted[row, k])
            end = _line(MARKS, nodes[row, k], here)
            if end >= knots[k, at]:
                break
        if at < last and end >= knots[k, at]:
            share, step, width = 0.0, 0.5, knots[k, at + 1] - knots[k, at]
            for _ in range(_HALVINGS):
                reach = _line(MARKS, nodes[row, k], here + (share + step) * (above - here))
                share += step * (reach >= knots[k, at] + (share + step) * width)
                step /= 2
            end = knots[k, at] + (share + 2 * step) * width
        found[row, k] = end
    return found
