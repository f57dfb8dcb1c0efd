"""Frequency counts: how many categories of each row were seen how often, in the tail too."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class Frequencies:
    """Groups of categories: in row ``rows[i]``, ``kinds[i]`` were in ``counts[i]`` draws each."""

    rows: np.ndarray
    counts: np.ndarray
    kinds: np.ndarray
    draws: np.ndarray  # of each row
    members: Any = None  # of a survey, units by groups: how many of its species a unit holds

    @classmethod
    def of_ranked(cls, ranked: np.ndarray) -> Frequencies:
        """Of rows of counts that are sorted, largest first, and so need no checks."""
        rows, last = np.nonzero(np.diff(ranked, axis=1, append=0))
        before = np.where(np.diff(rows, prepend=-1) > 0, -1, np.roll(last, 1))
        return cls(rows, 1.0 * ranked[rows, last], 1.0 * (last - before), 1.0 * ranked.sum(1))

    @classmethod
    def of_survey(cls, present: Any) -> Frequencies:
        """One row, from the `presences` of a survey."""
        units, species = present.nonzero()
        found_in = np.bincount(species)[species]
        counts, group, cells = np.unique(found_in, return_inverse=True, return_counts=True)
        shape = present.shape[0], len(counts)
        members = sparse.csr_array((np.ones(len(units)), (units, group)), shape)
        return cls(0 * counts, 1.0 * counts, cells / counts, np.array(shape[:1], float), members)

    def __len__(self) -> int:
        return len(self.draws)

    def sum(self, terms: np.ndarray | float) -> np.ndarray:
        """For each row, the sum over its categories of their group's term."""
        return np.bincount(self.rows, self.kinds * terms, len(self)).astype(float)

    def grouped(self) -> Frequencies:
        """With one group for each row and count, in rising order of both."""
        shape = len(self), int(self.counts.max(initial=0)) + 1
        cells = sparse.csr_array((self.kinds, (self.rows, self.counts.astype(int))), shape).tocoo()
        return Frequencies(cells.row.astype(int), 1.0 * cells.col, cells.data, self.draws)

    def take(self, rows: np.ndarray) -> Frequencies:
        """Some rows of those that are `grouped`."""
        first, last = np.searchsorted(self.rows, [rows, rows + 1])
        places = np.repeat(np.arange(len(rows)), last - first)
        groups = np.arange(len(places)) + (last - np.cumsum(last - first))[places]
        return Frequencies(places, self.counts[groups], self.kinds[groups], self.draws[rows])

    def ranked(self, width: int) -> np.ndarray:
        """The counts of those that are `grouped`, from largest to smallest, padded with zeros."""
        groups = np.repeat(np.arange(len(self.rows)), self.kinds.astype(int))
        rows, ranked = self.rows[groups], np.zeros((len(self), width), dtype=np.int64)
        ends = np.cumsum(self.sum(1), dtype=int)
        ranked[rows, ends[rows] - 1 - np.arange(len(rows))] = self.counts[groups]
        return ranked

    def padded(self, new: float, common: float) -> list[Frequencies]:
        """With so many more individuals: each of a `new` category, or all of the commonest."""
        rows, ones, most = np.arange(len(self)), np.ones(len(self)), np.zeros(len(self))
        np.maximum.at(most, self.rows, self.counts)

        def joined(more: float, *groups: tuple[np.ndarray, ...]) -> Frequencies:
            own = self.rows, self.counts, self.kinds
            owners, counts, kinds = map(np.concatenate, zip(own, *groups, strict=True))
            return Frequencies(owners, counts, kinds, self.draws + more)

        grown = (rows, most, -ones), (rows, most + common, ones)
        return [joined(new, (rows, ones, new * ones)), joined(common, *grown)]

    def rarest(self) -> np.ndarray:
        """The draws, the categories seen once, and those seen twice, each for every row."""
        return np.array([self.draws, self.sum(self.counts == 1), self.sum(self.counts == 2)])

    def per_draw(self) -> np.ndarray:
        """The mean number of categories in a draw: 1 for individuals, and NaN with none at all."""
        total = self.sum(self.counts)
        return np.where(total > 0, total, np.nan) / np.maximum(self.draws, 1)
