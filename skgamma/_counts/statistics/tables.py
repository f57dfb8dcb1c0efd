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

    def frequencies(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Every category seen, in groups: their row, their count, and how many they are."""
        rare = self.profiles[:, 1 : RARE + 1]
        (rows, columns), (more, counts) = np.nonzero(rare), self.tail
        kinds = np.r_[rare[rows, columns], np.ones(len(more))]
        return np.r_[rows, more], np.r_[columns + 1.0, counts], kinds

    def ranked(self, rows: np.ndarray, width: int) -> np.ndarray:
        """These rows' counts from largest to smallest, padded with zeros."""
        ranked = np.zeros((len(rows), width), dtype=np.int64)
        owners, counts = self.tail
        starts, ends = np.searchsorted(owners, rows), np.searchsorted(owners, rows, side="right")
        falling = np.arange(RARE, 0, -1)
        for out, row, start, end in zip(ranked, rows, starts, ends, strict=True):
            rare = np.repeat(falling, self.profiles[row, falling].astype(int))
            out[: end - start] = np.sort(counts[start:end])[::-1]
            out[end - start : end - start + len(rare)] = rare
        return ranked


@dataclass(frozen=True)
class Units:
    """One survey: a table with a sampling unit in each row, of which only presences count."""

    incidence: np.ndarray  # for each category that was seen, the number of units that hold it
    richness: np.ndarray  # for each unit, its number of categories
    uniques: np.ndarray  # for each unit, its number of categories that no other unit holds

    def __len__(self) -> int:
        return len(self.richness)


def read_table(X: Any) -> Table:
    """Read arrays, frames, sparse matrices, unequal rows or Counters, and check every cell."""
    sheet = as_sheet(X)
    check_columns(sheet)
    profiles = tally(sheet)
    check_rows(sheet, profiles[:, 0])
    return Table(sheet, profiles)


def read_units(X: Any) -> Units:
    """Read a table of units by categories, of counts or presences, with the same checks."""
    sheet = as_sheet(X)
    if not sheet.aligned:
        raise ValueError(
            "The rows of a survey differ in length, so their categories cannot be matched. Pass "
            "a table with one category a column, or a Counter for each unit."
        )
    check_columns(sheet, one_column=True)
    units, width = sheet.shape
    totals, richness = np.zeros((2, units))
    incidence, holders = np.zeros((2, width), np.intp)
    for first, block in sheet.blocks():
        counts, starts = sheet.counts(first, block)
        at = np.flatnonzero(counts)
        rows = first + np.searchsorted(starts, at, side="right") - 1
        columns = block.indices[at] if sparse.issparse(block) else at % width
        np.add.at(totals, rows, counts[at].astype(float))
        np.add.at(richness, rows, 1.0)
        np.add.at(incidence, columns, 1)
        holders[columns] = rows  # which is right if only one unit holds it
    check_rows(sheet, totals)
    uniques = np.bincount(holders[incidence == 1], minlength=units)
    return Units(incidence[incidence > 0], richness, uniques)
