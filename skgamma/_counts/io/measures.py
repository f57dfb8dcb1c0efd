"""Columns of numbers that are no counts: keys, scores, shares, ranks and measurements."""

from __future__ import annotations

from itertools import product
from typing import Any

import numpy as np

from . import guesses, words
from .grid import Column, Grid, with_key
from .header import TITLES
from .request import Request, listed, share
from .sheet import Sheet

ASK = (
    'Name the column of counts with count="NAME"; or, if each row is one observation, pass '
    'layout="records" and category="NAME".'
)
_FRACTIONS, _RISING = "fractional or negative values", "ranks or running totals"
# Up to this share of the columns may be something else. With more, the table is not of counts.
_FEW = 1 / 3
# With more than this share of fractional columns, the counts themselves were normalised.
_NORMALISED = 0.8
# Columns that people add stand this near an edge, and tables this narrow are compared by pairs.
_EDGE = 12
# A value is a fraction if it is this far from a whole number.
_ROUND_OFF = 1e-3
# Two columns are related only if they have this many distinct values; twice that, if loosely.
_DISTINCT = 4
# Counts from here on seldom agree, unless they were rounded to tens.
_LARGE, _ROUNDED = 100, 10
# At least this share of the rows has a key. A column with more zeros is a place, such as Long Key.
_KEYED = 0.75
# What shares add up to; and how far rounding takes a sum of percentages from there.
_WHOLES, _SLACK = (100, 1000, 10**6), 2
_LABELS = words.IDENTIFIER | words.ABOUT_CATEGORY | words.ABOUT_SAMPLE - {"cover"}


def only_counts(
    grid: Grid, columns: list[Column], labels: list[Column]
) -> tuple[Any, list[Column]]:
    """The cells and columns that hold counts. If the others are not few, none is trusted."""
    cells = grid.only(columns).values()
    wrong = (cells.data < _ROUND_OFF) | (np.abs(cells.data - np.rint(cells.data)) > _ROUND_OFF)
    odd, filled = (np.bincount(cells.indices, some, len(columns)) for some in (wrong, None))
    if np.sum(2 * odd > filled) > _NORMALISED * np.count_nonzero(filled):
        return cells, columns
    # A stray fraction in a rare category is refused later, as a mistake.
    found = dict.fromkeys(np.flatnonzero(2 * odd > max(len(grid), 2)).tolist(), _FRACTIONS)
    found |= _by_name(columns, filled >= _KEYED * len(grid))
    if len(columns) <= _EDGE and not with_key(labels, words.SAMPLE | words.TIME):
        _add_by_value(found, grid, cells.toarray().T, labels, columns)
    found = {at: found[at] for at in sorted(found) if columns[at] not in grid.request.keep}
    if not found:
        return cells, columns
    kept = [at for at in range(len(columns)) if at not in found]
    unsure = [
        found[at] for at in found if found[at] != words.RANKS and columns[at].key not in _LABELS
    ]
    trusted = grid.named and (with_key(labels, TITLES) or words.SCORES not in unsure)
    names, what = listed(columns[at] for at in found), " and ".join(dict.fromkeys(found.values()))
    allowed = _FEW * (len(kept) + len(unsure)) if trusted else 0
    if not kept or len(unsure) > allowed:
        raise ValueError(
            f"The column(s) {names} seem to hold {what}, not counts. {ASK} If all the other "
            'columns are counts, pass drop="NAME" for these; and if these are counts too, '
            'keep="NAME".'
        )
    grid.request.note(
        f"Dropped the column(s) {names}, taken for {what}, with "
        f'{share(cells.sum(axis=0), list(found))}; keep="NAME" keeps one.'
    )
    return cells[:, kept], [columns[at] for at in kept]


def _by_name(names: list[Column], full: np.ndarray) -> dict[int, str]:
    wordy = guesses.is_vocabulary(names) or (len(names) > _EDGE and words.look_like_words(names))
    edges = range(0 if wordy else len(names))
    found = {at: names[at].measure for at in (*edges[:_EDGE], *edges[-_EDGE:])}
    return {at: what for at, what in found.items() if what and (full[at] or what != words.KEYS)}


def _add_by_value(
    found: dict[int, str],
    grid: Grid,
    values: np.ndarray,
    labels: list[Column],
    columns: list[Column],
) -> None:
    # A clade often has the count of the one beneath it.
    if not grid.named and not any(grid.matches(one, r".*([;|]|__).*").any() for one in labels):
        found |= {at: words.KEYS for at, one in enumerate(values) if _are_keys(one)}
    for at, one in enumerate(values):
        others = np.delete(values, [at, *found], axis=0)
        leads = bool(labels) and columns[at].at < labels[0].at
        if (
            at not in found
            and len(others)
            and (what := _ranks(one, others, leads) or _shares(one, others))
        ):
            found[at] = what


def _are_keys(values: np.ndarray) -> bool:
    """Large counts are one apart twice as often as they are equal. Keys are mostly equal."""
    large, times = np.unique(
        values[(values >= _LARGE) & (values % _ROUNDED > 0)], return_counts=True
    )
    equal, apart = times @ (times - 1) / 2, times[1:] @ (times[:-1] * (np.diff(large) == 1))
    return bool(2 * times[times > 1].sum() > np.count_nonzero(values) and equal > max(apart / 2, 1))


def _run_on(values: np.ndarray) -> bool:
    """Whether they skip no number, other than those of the places that ties share."""
    distinct, ties = np.unique(values, return_counts=True)
    return any((np.diff(distinct) == step).all() for step in (1, ties[:-1], ties[1:]))


def _ranks(values: np.ndarray, others: np.ndarray, leads: bool) -> str | None:
    """Ranks rise as some counts fall. It takes less to show it if they lead the labels."""
    if leads and 2 * np.count_nonzero(values) > len(values):  # a tie may be left blank
        values, others = values[values > 0], others[:, values > 0]
    distinct, tight, rising = len(np.unique(values)), _run_on(values), (np.diff(values) > 0).all()
    if tight and rising and distinct >= (_DISTINCT - 1 if leads else 2 * _DISTINCT):
        return words.RANKS
    if distinct < (_DISTINCT if tight else _DISTINCT - 1 if leads else 2 * _DISTINCT):
        return None
    for counts in others if (tight or rising) and values.all() else ():
        order = np.lexsort((-counts, values))
        falls, tied = -np.diff(counts[order]), np.diff(values[order]) == 0
        ranked = counts.all() and (falls >= 0).all() and not falls[tied].any()
        if ranked and (leads or not _run_on(counts)):
            return words.RANKS if leads or (tight and distinct > _DISTINCT) else _RISING
    return None


def _shares(values: np.ndarray, others: np.ndarray) -> str | None:
    """Shares are some counts, scaled to a round total and rounded."""
    for counts, whole in product(others, _WHOLES):
        scaled = (np.abs(values - counts * whole / (counts.sum() or 1)) <= 0.5).all()
        if scaled and (values != counts).any() and len(np.unique(values)) >= _DISTINCT:
            return words.SHARES
    return None


def note_percentages(sheet: Sheet, request: Request) -> None:
    if sheet.shape[0] > 1 and (np.abs(sheet.cells.sum(axis=1) - _WHOLES[0]) <= _SLACK).all():
        request.note(
            "Every sample adds up to about 100. If these are percentages, the estimates will be "
            "wrong; read the raw counts."
        )
