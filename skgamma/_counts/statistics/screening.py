"""Warnings about rows of counts that are valid, but cannot be answered or will mislead."""

from __future__ import annotations

import numpy as np
from scipy.special import kl_div

from ..._utils import warn
from ..io.sheet import TableWarning
from .profile import TAIL
from .tables import Table

# Chance leaves no category where this many are expected about once in 150,000 samples.
_EXPECTED = 12
# Singletons may be strays up to this share of the categories seen two or three times.
_STRAY = 0.1
# Presences are suspected where counts would have had this many cells above 1, and have none
# outside a few columns, which may describe the samples.
_REPEATS, _LABEL_COLUMNS = 15, 5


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
    """Warn when rows have many rare categories and yet no singletons, or only a stray few."""
    profiles = table.profiles
    singles = profiles[:, 1]
    bare = np.flatnonzero(profiles[:, 1:4] @ [1, -_STRAY, -_STRAY] <= 0)
    bare = bare[profiles[bare, 0] >= 2]
    if not len(bare):
        return
    rows, counts, kinds = table.frequencies()
    kept = np.isin(rows, bare) & (counts > 1)
    rows, counts, kinds = np.searchsorted(bare, rows[kept]), counts[kept], kinds[kept]
    needed = max(_EXPECTED, 7 + np.log(len(table)))  # a long table gives chance more tries
    shortfall = _surprise(singles[bare], _missing(rows, counts, kinds))
    scaled = _scaled(rows, counts, kinds) * (singles[bare] == 0)
    suspect = bare[np.maximum(shortfall, scaled) > needed]
    # Small rows say little one by one, but much together when no row has a singleton.
    if not singles.any():
        new = np.isin(rows, np.unique(profiles[bare], axis=0, return_index=True)[1])  # no copies
        if _missing(0 * rows[new], counts[new], kinds[new])[0] > _EXPECTED:
            suspect = bare
    if len(suspect):
        how_many = "hardly any" if singles[suspect].any() else "no"
        warn(
            f"There are many rare categories but {how_many} singletons in "
            f"{list_rows(table, suspect)}. They look stripped of their singletons, as denoised, "
            "filtered or rescaled tables are, and every estimate of the unseen will be too low. "
            "Use the counts from before that step.",
            TableWarning,
        )


def warn_if_presences(table: Table) -> None:
    """Warn when a table looks like presences: rows that share categories, yet never repeat one."""
    if not table.sheet.aligned or len(table) < 2:
        return
    cells = table.sheet.head[0]
    binary = cells.max(axis=0) < 1.5
    others = len(binary) - binary.sum()
    if others > min(_LABEL_COLUMNS, len(binary) / 5):
        return
    if table.profiles[:, 2 : TAIL + 1].sum() > others * len(table):
        return
    if others and (np.diff(cells) <= 0).all():
        return  # counts in rank order, whose columns are not categories
    # Were these counts, a category in k of n rows would be seen twice in about k(k-1)/2n of them.
    cells = np.unique(cells, axis=0)  # copies of a row are no further evidence
    shared = cells[:, binary].sum(axis=0)
    by_column = np.sum(shared * (shared - 1)) / (2 * len(cells))
    by_row = np.sum(table.profiles[:, 1] ** 2) / (2 * table.sheet.shape[1])
    if max(by_column, 0 if others or table.sheet.keyed else by_row) > _REPEATS:
        but = f", outside {others} of its columns," if others else ""
        warn(
            f"No cell of the table{but} is above 1, so it looks like presences and absences. "
            "These estimates need how often each category was seen. Pass the raw counts, or give "
            "the table to SurveyRegressor, which needs only presences.",
            TableWarning,
        )


def _surprise(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """Minus the log of Chernoff's bound on the chance of so low a Poisson count."""
    return kl_div(seen, np.maximum(expected, seen))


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
