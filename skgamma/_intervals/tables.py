"""Critical values by tested value, and the inversion of a test that has them.

A test statistic comes as its nodes: the tested values at which it passes the normal scores `MARKS`.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from .._utils import jit

MARKS = np.linspace(-2.8, 2.8, 9)
# Those at which a table has critical values. With discrete data they change fast with the level.
SCORES = np.array([-0.5, 0.3, 0.8, 1.1, 1.35, 1.6, 1.8, 2, 2.25, 2.6, 5])
_HALVINGS = 28  # of the space between two knots, which places an end
_SIGNS = 1.0, -1.0  # of the target, for the upper end and the lower


@dataclass(frozen=True)
class Table:
    """The statistic's critical values at some tested values, for the upper and the lower end.

    The lower end is the upper end of the negated target, so its knots are negated too.
    """

    knots: np.ndarray  # (2, outputs, knots), which rise
    values: np.ndarray  # (2, outputs, knots, scores)
    scores: np.ndarray = field(default_factory=SCORES.copy)

    @classmethod
    def shared(cls, outputs: int) -> Table:
        """The statistic as it is, at every tested value."""
        return cls(np.tile([0.0, 1], (2, outputs, 1)), np.tile(SCORES, (2, outputs, 2, 1)))

    @property
    def by_value(self) -> bool:
        """Whether it has more knots than the two of a `shared` one."""
        return self.knots.shape[2] > 2

    def end(self, nodes: np.ndarray, side: int, scores: np.ndarray) -> np.ndarray:
        """The upper (0) or lower (1) end, at a normal score for each output."""
        return _SIGNS[side] * _ends(*self._side(nodes, side, scores))

    def score(
        self, nodes: np.ndarray, side: int, values: np.ndarray, filled: bool = False
    ) -> np.ndarray:
        """The normal score at which one side's test accepts each value.

        With gaps `filled` it is the inverse of `end`: a value is taken in as soon as any knot
        beyond it is.
        """
        return _scores(*self._side(nodes, side, _SIGNS[side] * values), filled)

    def at(self, side: int, output: int, values: np.ndarray, scores: np.ndarray) -> np.ndarray:
        """The critical values at these tested values, each of which has a row of `scores`."""
        own = [np.interp(values, self.knots[side, output], c) for c in self.values[side, output].T]
        pairs = zip(np.transpose(own).copy(), scores, strict=True)
        return np.array(
            [[_line(self.scores, row, score) for score in wanted] for row, wanted in pairs]
        )

    def _side(self, nodes: np.ndarray, side: int, asked: np.ndarray) -> list[np.ndarray]:
        """The arguments of a kernel, which finds upper ends."""
        nodes = -nodes[..., ::-1] if side else nodes
        parts = nodes, self.knots[side], self.values[side], self.scores, asked
        return [np.array(part, float, order="C") for part in parts]


@jit
def _line(xs: np.ndarray, ys: np.ndarray, x: float) -> float:
    """Linear interpolation, which goes straight on at both ends."""
    at = 0
    while at < len(xs) - 2 and xs[at + 1] < x:
        at += 1
    return ys[at] + (x - xs[at]) * (ys[at + 1] - ys[at]) / max(xs[at + 1] - xs[at], 1e-300)


@jit
def _scores(
    nodes: np.ndarray,
    knots: np.ndarray,
    table: np.ndarray,
    scores: np.ndarray,
    values: np.ndarray,
    filled: bool,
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
        for above in range(at, knots.shape[1] * filled):
            if knots[k, above] >= value:
                root = min(max(_line(nodes[row, k], MARKS, knots[k, above]), -1e12), 1e12)
                found[row, k] = min(found[row, k], _line(table[k, above], scores, root))
    return found


@jit
def _ends(
    nodes: np.ndarray, knots: np.ndarray, table: np.ndarray, scores: np.ndarray, wanted: np.ndarray
) -> np.ndarray:
    """The highest value that is not rejected. Any gap below it is filled in."""
    found, last = np.empty(nodes.shape[:2]), knots.shape[1] - 1
    for row, k in np.ndindex(found.shape):
        at, here, above, end = last + 1, 0.0, 0.0, 0.0
        while at > 0:
            at -= 1
            above, here = here, _line(scores, table[k, at], wanted[k])
            end = _line(MARKS, nodes[row, k], here)
            if end >= knots[k, at]:
                break
        if at < last and end >= knots[k, at]:
            share, step, width = 0.0, 0.5, knots[k, at + 1] - knots[k, at]
            for _ in range(_HALVINGS):
                limit = _line(MARKS, nodes[row, k], here + (share + step) * (above - here))
                share += step * (limit >= knots[k, at] + (share + step) * width)
                step /= 2
            end = knots[k, at] + (share + 2 * step) * width
        found[row, k] = end
    return found
