"""Histograms of counts: how many categories were seen once, twice and so on."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from . import guesses, words
from .grid import Column, Grid
from .header import TITLES
from .records import counts_in
from .request import FREQUENCIES, MAX_LABELS, Request, check_size
from .sheet import Sheet

# Counts are skipped only where they are rare, so on average at most this many follow a gap.
_AFTER_GAP = 4
# In this many rows, counts that never recur are more likely the numbers of categories.
_DISTINCT = 8
# A histogram starts at a count no higher than this, even if the rarest categories were cut.
_LOWEST = 10


def _columns(grid: Grid) -> list[Column]:
    """The columns of numbers, without those that R gives its rows, and with the count first."""
    columns = [one for one in grid.columns if one.filled]
    columns = columns[1:] if len(columns) > 2 and not columns[0].key else columns
    remarks = columns[2:] and all(one.is_text for one in columns[2:])
    if remarks and columns[1].key not in words.COUNT and guesses.names_a_histogram(columns[:2]):
        columns = columns[:2]
    if len(other := columns[::-1]) != 2:
        return columns
    # Under "species" may stand their numbers or their codes, so there the values must show it.
    shaped = guesses.holds_frequencies(Sheet(np.transpose([grid.sums([one]) for one in other])))
    named = columns[0].key in words.HOW_MANY - words.TIMES_SEEN
    return other if named or (shaped and guesses.names_a_histogram(other)) else columns


def is_histogram(grid: Grid, request: Request) -> bool:
    if request.layout or request.sample or request.category or request.count:
        return request.layout == FREQUENCIES
    columns = _columns(grid)
    if len(columns) != 2 or not all(one.is_numeric for one in columns):
        return False
    first, second = columns
    if first.key in TITLES or first.measure:
        return False
    counts, how_many = grid.sums([first]), grid.sums([second])
    rising = not grid.named and len(grid) > 1 and (np.diff(counts) > 0).all()
    shaped = (rising and counts[0] <= _LOWEST) or guesses.is_histogram(counts, how_many)
    after_gaps = how_many[~np.isin(counts - 1, counts) & (counts > counts.min())]
    if guesses.names_a_histogram(columns) or (
        shaped and after_gaps.sum() <= _AFTER_GAP * len(after_gaps)
    ):
        request.note(
            f"Read it as frequencies of frequencies: a count in column {first!r}, and how many "
            'categories have it. If that column names categories, pass layout="samples-in-columns" '
            f'and category="{first}".'
        )
        return True
    if shaped or rising or (not grid.named and len(set(counts)) == len(grid) >= _DISTINCT):
        raise ValueError(
            f"Its column {first!r} looks like keys, such as the numbers of taxa. If it is, pass "
            f'category="{first}" and count="{second}". For a histogram of counts, pass '
            'layout="frequencies"; and if each row is a sample, layout="samples-in-rows".'
        )
    return False


def read_histogram(grid: Grid) -> Sheet:
    """The first column is the count, and each further one is a sample."""
    columns = sorted(_columns(grid), key=lambda one: one not in grid.find(grid.request.count))
    if len(columns) < 2 or grid.repeats(columns[:1]):
        raise ValueError(
            "A histogram needs two columns: counts that do not repeat, and how many categories "
            'have each. Pick the first with count="NAME", or pass another layout="NAME".'
        )
    counts, *samples = (counts_in(grid, one) for one in columns)
    check_size(np.sum(samples, dtype=float), MAX_LABELS, "categories")
    rows = [np.repeat(counts, how_many * (counts > 0))[None] for how_many in samples]
    # Nothing says that two samples share a category, so each gets columns of its own.
    cells = sparse.block_diag(list(map(sparse.csr_array, rows)), "csr")
    return Sheet(cells, columns[1:] if rows[1:] else None)
