"""Warnings about rows of counts that are valid, but cannot be answered or will mislead."""

from __future__ import annotations

import numpy as np

from .._utils import warn
from .tables import Table

# Chance leaves no category where this many are expected about once in 150,000 samples.
_EXPECTED = 12


def list_rows(table: Table, rows: np.ndarray) -> str:
    more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
    return ", ".join(table.name(row) for row in rows[:3]) + more


def answerable(table: Table) -> np.ndarray:
    """The rows with at least two observations; one warning covers the others."""
    enough = table.profiles[:, 0] >= 2
    if not enough.all():
        warn(
            f"The total is 0 or 1 in {list_rows(table, np.flatnonzero(~enough))}, which is too "
            "little to estimate from, so the answer there is NaN. Drop such rows, or pool them."
        )
    return np.flatnonzero(enough)


def warn_if_stripped(table: Table) -> None:
    """Warn when rows have many rare categories and yet no singletons."""
    profiles = table.profiles
    bare = np.flatnonzero((profiles[:, 1] == 0) & (profiles[:, 0] >= 2))
    if not len(bare):
        return
    rows, counts, kinds = table.frequencies()
    kept = np.isin(rows, bare)
    rows, counts, kinds = np.searchsorted(bare, rows[kept]), counts[kept], kinds[kept]
    expected = max(_EXPECTED, 7 + np.log(len(table)))  # a long table gives chance more tries
    evidence = np.maximum(_missing(rows, counts, kinds), _scaled(rows, counts, kinds))
    suspect = bare[evidence > expected]
    # Small rows say little one by one, but much together when no row has a singleton.
    if not profiles[:, 1].any():
        new = np.isin(rows, np.unique(profiles[bare], axis=0, return_index=True)[1])  # no copies
        if _missing(0 * rows[new], counts[new], kinds[new])[0] > _EXPECTED:
            suspect = bare
    if len(suspect):
        warn(
            f"There are many rare categories but no singletons in {list_rows(table, suspect)}. "
            "They look stripped of their singletons, as denoised, filtered or rescaled tables "
            "are, and every estimate of the unseen will be too low. Use the counts from before "
            "that step."
        )


def warn_if_presences(table: Table) -> None:
    """Warn when a table looks like presences: rows that share categories, yet never repeat one."""
    kinds, totals = table.profiles[:, 1], table.profiles[:, 0]
    if (
        table.width
        and len(table) > 1
        and (kinds == totals).all()
        and np.sum(kinds**2) > 50 * table.width
    ):
        warn(
            "No cell of X is above 1, so it looks like presences and absences. The estimates need "
            "how often each category was seen. Pass the raw counts."
        )


def _lowest(rows: np.ndarray, counts: np.ndarray) -> np.ndarray:
    lowest = np.full(rows.max() + 1, np.inf)
    np.minimum.at(lowest, rows, counts)
    return lowest


def _missing(rows: np.ndarray, counts: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """A cautious number of categories expected just below each row's lowest count.

    For any population, j! E[f_j] is close to log-convex in j. Large counts are taken in bins of
    half a standard deviation.
    """
    j = _lowest(rows, counts)
    width = np.maximum(np.sqrt(j) // 2, 1)
    bins = (counts - j[rows]) // width[rows]
    lowest, following = (np.bincount(rows, kinds * (bins == index)) for index in (0, 1))
    lowest = np.maximum(lowest - 1.5 * np.sqrt(lowest), 0)
    following = np.maximum(following + 1.5 * np.sqrt(following) + 1, lowest / 2)
    return (j / (j + 1)) ** width**2 * lowest**2 / following


def _scaled(rows: np.ndarray, counts: np.ndarray, kinds: np.ndarray) -> np.ndarray:
    """Minus the log of the chance that a row's counts all lie so near multiples of its lowest."""
    unit = _lowest(rows, counts)[rows]
    times = np.rint(counts / unit)
    off = np.abs(counts - times * unit)
    # Counts that were rounded after scaling may be off by half of their multiple.
    window = np.where(np.bincount(rows, off)[rows] > 0, times + 2, 1)
    surprise = np.log(np.maximum(np.minimum(unit, np.sqrt(counts)) / window, 1))
    fits = np.bincount(rows, off > window / 2) == 0
    return fits * np.bincount(rows, kinds * surprise * (times > 1))
