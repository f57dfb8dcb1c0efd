"""Checked tables of counts: as samples with their profiles, or as the units of one survey."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from ..io.checks import check_columns, check_rows
from ..io.containers import as_sheet
from ..io.sheet import Sheet, flatten
from .frequencies import Frequencies
from .profile import RARE, TAIL
from .tally import tally


@dataclass(frozen=True)
class Table:
    """Samples in rows, with the profile of each."""

    sheet: Sheet
    profiles: np.ndarray

    def __len__(self) -> int:
        return len(self.profiles)

    def name(self, row: int) -> str:
        return self.sheet.row_name(row)

    @cached_property
    def tail(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the count of every category that the profiles do not list."""
        rows, counts = [np.zeros(0, dtype=np.intp)], [np.zeros(0)]
        for first, block in self.sheet.blocks():
            if self.profiles[first : first + block.shape[0], TAIL].any():
                cells, starts = flatten(block)
                at = np.flatnonzero(cells > RARE + 0.5)  # a cell may carry round-off
                rows.append(first + np.searchsorted(starts, at, side="right") - 1)
                counts.append(np.rint(cells[at].astype(float)))
        return np.concatenate(rows), np.concatenate(counts)

    def frequencies(self) -> Frequencies:
        """Every category seen. Each of the tail is a group of its own, until they are `grouped`."""
        rare = self.profiles[:, 1 : RARE + 1]
        (rows, columns), (more, tail) = np.nonzero(rare), self.tail
        counts, kinds = np.r_[columns + 1.0, tail], np.r_[rare[rows, columns], np.ones(len(more))]
        return Frequencies(np.r_[rows, more], counts, kinds, self.profiles[:, 0])


def read_table(X: Any) -> Table:
    """Read arrays, frames, sparse matrices, unequal rows or Counters, and check every cell."""
    sheet = as_sheet(X)
    check_columns(sheet)
    profiles = tally(sheet)
    check_rows(sheet, profiles[:, 0])
    return Table(sheet, profiles)


def read_units(X: Any) -> sparse.csr_array:
    """The `presences` of a survey, which has a unit in each row, after the same checks."""
    sheet = as_sheet(X)
    if not sheet.aligned:
        raise ValueError(
            "The rows of a survey differ in length, so their categories cannot be matched. Pass "
            "a table with one category a column, or a Counter for each unit."
        )
    check_columns(sheet, one_column=True)
    totals = []
    for first, block in sheet.blocks():
        sheet.counts(first, block)  # refuses a cell that is no count
        totals.append(np.rint(np.ravel(block.sum(axis=1, dtype=float))))
    check_rows(sheet, np.concatenate(totals))
    return presences(sheet)


def presences(survey: Any) -> sparse.csr_array:
    """Whether each unit holds each species. A cell may carry round-off."""
    blocks = as_sheet(survey).blocks()
    return sparse.vstack([sparse.csr_array(block > 0.5) for _, block in blocks], "csr")
