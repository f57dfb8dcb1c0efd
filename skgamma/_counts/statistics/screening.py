"""Warnings about rows of counts that are valid, but cannot be answered or will mislead."""

from __future__ import annotations

import numpy as np
from scipy.special import kl_div

from ..._utils import warn
from ..io import words
from ..io.sheet import SingletonWarning, TableWarning
from .profile import TAIL, richness
from .tables import Table

# Chance leaves no category where this many are expected about once in 150,000 samples.
_EXPECTED = 12
# Singletons may be strays up to this share of the categories seen two or three times.
_STRAY = 0.1
# A denoised sample has at least this many reads and categories. Merging its paired reads may
# leave a few singletons: this many, and this share of its categories.
_DEEP, _RICH, _FEW, _FEW_SHARE = 1000, 50, 3, 0.01
# Where abundances span orders of magnitude, the logs of the counts have this standard deviation or
# more. In an even population, which loses its singletons honestly, they have less.
_SPREAD = 1.2
# In real communities the number of categories seen j times falls like 1 / j or faster. Fitted to
# the counts up to _LOW, that must foretell _FORETOLD singletons, and _SHORT times those found.
_LOW, _FORETOLD, _SHORT = 64, 8, 3
# Half that spread will do in a table of this many rows, if this share of its cells is 0.
_PATCHY_ROWS, _ABSENT = 5, 0.5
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
    suspect = np.union1d(_cut_off(table), _thinned(table)).astype(int)
    if len(suspect):
        how_many = "hardly any" if table.profiles[suspect, 1].any() else "no"
        warn(
            f"There are many rare categories but {how_many} singletons in "
            f"{list_rows(table, suspect)}. They look stripped of their singletons, as denoised "
            "(DADA2, Deblur, UNOISE), filtered or rescaled tables are. If so, the coverage is too "
            "high, and every estimate of the unseen too low. Use the counts from before that step, "
            "or compare the samples only at a common size that they all reach.",
            SingletonWarning,
        )


def _thinned(table: Table) -> np.ndarray:
    """The deep rows whose rare categories fade away before they reach 1, as after a denoiser.

    It drops most doubletons too, so the evidence lies in the counts further up.
    """
    profiles = table.profiles
    seen, named = richness(profiles), words.look_like_variants(table.sheet.names)
    few = profiles[:, 1] <= _FEW + _FEW_SHARE * seen
    deep = np.flatnonzero(few & (profiles[:, 0] >= _DEEP))
    if not len(deep):
        return deep
    found = table.frequencies()
    logs, is_low = np.log(found.counts), (found.counts > 1) & (found.counts <= _LOW)
    first, second, low = (found.sum(terms)[deep] for terms in (logs, logs**2, is_low))
    spread = np.sqrt(np.maximum(second / seen[deep] - (first / seen[deep]) ** 2, 0))
    wide = (spread >= _SPREAD) & (seen[deep] >= _RICH)
    if 2 * len(deep) > len(table) and _is_patchy(table):
        wide |= spread >= _SPREAD / 2
    foretold = low / np.sum(1 / np.arange(2, _LOW + 1))
    short = (wide | named) & (_SHORT * profiles[deep, 1] < foretold)
    # A denoiser treats all rows alike, so if most fall short they count together.
    new = np.unique(profiles[deep[short]], axis=0, return_index=True)[1]  # no copies
    if 2 * short.sum() > len(table) and foretold[short][new].sum() >= _FORETOLD:
        return deep[short]
    return deep[short & (foretold >= _FORETOLD)]


def _is_patchy(table: Table) -> bool:
    """Whether categories come and go between rows, which they cannot do without being rare."""
    if not table.sheet.aligned or len(table) < _PATCHY_ROWS:
        return False
    cells = table.sheet.head[0]
    if (np.diff(cells) <= 0).all():
        return False  # counts in rank order, whose columns are not categories
    return bool((cells[:, cells.any(axis=0)] == 0).mean() >= _ABSENT)


def _cut_off(table: Table) -> np.ndarray:
    """The rows that have many categories at their lowest count, and none or hardly any below."""
    profiles = table.profiles
    singles, strays = profiles[:, 1], _FEW * (richness(profiles) >= _RICH)
    bare = np.flatnonzero(singles <= np.maximum(_STRAY * profiles[:, 2:4].sum(axis=1), strays))
    bare = bare[profiles[bare, 0] - singles[bare] >= 2]
    if not len(bare):
        return bare
    found = table.frequencies()
    kept = np.isin(found.rows, bare) & (found.counts > 1)
    rows = np.searchsorted(bare, found.rows[kept])
    counts, kinds = found.counts[kept], found.kinds[kept]
    needed = max(_EXPECTED, 7 + np.log(len(table)))  # a long table gives chance more tries
    shortfall = _surprise(singles[bare], _missing(rows, counts, kinds))
    scaled = _scaled(rows, counts, kinds) * (singles[bare] == 0)
    suspect = bare[np.maximum(shortfall, scaled) > needed]
    # Small rows say little one by one, but much together when the whole table has only strays.
    if singles.sum() <= _FEW + _FEW_SHARE * profiles[:, 2:4].sum():
        new = np.isin(rows, np.unique(profiles[bare], axis=0, return_index=True)[1])  # no copies
        expected = _missing(0 * rows[new], counts[new], kinds[new])[0]
        if _surprise(singles.sum(), expected) > _EXPECTED:
            return bare
    return suspect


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
