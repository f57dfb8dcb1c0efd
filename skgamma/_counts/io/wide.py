"""Tables of samples by categories, either way round, with labels and totals among the counts."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from . import guesses, measures, words
from .grid import Column, Grid
from .numbers import NUMBER, TEXT
from .request import COLUMNS, Request, listed, share
from .sheet import Sheet

# Labels are told by this many cells.
_LOOKED_AT = 30
# Samples are often numbered, so numbered rows are suspect only at this many for each column.
_TALL = 3
_LABELS = words.SAMPLE | words.CATEGORY | words.IDENTIFIER | {"id", "index", "name", ""}
_FACTS = _LABELS | words.ABOUT_SAMPLE | words.ABOUT_CATEGORY


def read_wide(grid: Grid, request: Request) -> Sheet:
    grid = without_text_rows(grid)
    labels, counts = _part_columns(grid, request)
    grid = grid.without_dropped(labels)
    cells, counts = measures.only_counts(grid, counts, labels)
    sheet = Sheet(
        cells,
        list(grid.samples(labels)) if labels or request.by else None,
        counts if grid.named else (),
        (grid.title(labels), None),
    )
    if not request.layout and guesses.holds_frequencies(sheet):
        request.note(
            "It looks like frequencies of frequencies, but was read as plain counts; a histogram "
            'needs the counts down its first column, and layout="frequencies".'
        )
    turned = _is_transposed(sheet, request)
    sheet = without_odd_rows(sheet, request)
    sheet = without_columns(sheet, guesses.odd_columns(sheet, turned), request)
    if turned:
        sheet = sheet.transposed()
        return without_columns(sheet, guesses.odd_columns(sheet), request, "row")
    return sheet


def without_text_rows(grid: Grid) -> Grid:
    """Drop footnotes, subheadings and rows that describe the columns."""
    kept = grid.count(grid.kinds == NUMBER, 1) > 0
    if kept.all():
        return grid
    counted, labels = grid.rows(kept), grid[grid.all[0]]
    counts = [one for one in counted.columns if one.is_numeric]
    blank = ~kept & (grid.only(counts[1:]).count(grid.kinds == TEXT, 1) == 0)
    kept[blank] = _are_samples(labels[blank], labels[kept], counted.only(counts))
    if kept.any():
        _note_dropped(
            "row",
            labels[~kept],
            'hold no numbers; if nothing was found there, pass keep="NAME" and empty_as_zero=True',
            grid.request,
        )
    return grid.rows(kept) if counts else grid


def _are_samples(empty: Any, others: Any, counts: Grid) -> list[bool]:
    """Where a blank means none, a label with nothing but blanks is a plot in which none was."""
    alike = list(others[:_LOOKED_AT]) if len(empty) and counts.blanks_are_zeros() else []
    kept = [name in counts.request.keep or words.resembles(name, alike) for name in empty]
    if any(kept):
        counts.request.note(
            f'Kept {listed(compress(empty, kept))} as empty; drop="NAME" drops one.'
        )
    return kept


def _part_columns(grid: Grid, request: Request) -> tuple[list[Column], list[Column]]:
    """The columns that label the rows, and those that may hold counts."""
    asked = grid.find(*request.sample, *request.category)
    present = [one for one in grid.columns if one.filled and one not in asked]
    described = [
        one for one in present if one not in request.keep and _describes(grid, one, present)
    ]
    labels = asked or _label_columns(grid, described)
    counts = [one for one in present if one not in described]
    if not guesses.is_vocabulary(counts):  # facts may have gaps of their own, so they go unread
        strangers = set(words.strangers(counts))
        counts = [
            one
            for at, one in enumerate(counts)
            if not (at in strangers or one.key in words.ABOUT_SAMPLE)
            or one.numbers == len(grid)
            or one in request.keep
        ]
    if not counts:
        raise ValueError(
            f"Its columns ({listed(grid.all)}) hold no counts. If each row is one observation, "
            'name them with category="NAME" and sample="NAME"; if they ran together, pass '
            'sep="MARK".'
        )
    if (
        not labels
        and len(grid) > 2
        and not (request.layout or request.by or grid.repeats(counts[:1]))
    ):
        request.note(
            f'Found no labels for the rows; if a column holds them, pass sample="{counts[0]}".'
        )
    empty = [one for one in grid.columns if one.key and not one.filled]
    counts += compress(empty, _are_samples(empty, counts if grid.named else [], grid.only(counts)))
    used = {*labels, *counts}
    unused = [one for one in grid.columns if one not in used and (one.key or one in described)]
    _note_dropped("column", unused, "hold no counts", request)
    return labels, sorted(counts, key=lambda one: one.at)


def _describes(grid: Grid, column: Column, present: list[Column]) -> bool:
    """Whether a column holds labels. Text among numbers may be a mistake, and no label."""
    key, first = column.key, column is present[0]
    if column.texts:  # a few labels may be numbers, as a year among words is
        leads = column is next((one for one in present if one.is_text), None)
        return (
            not column.numbers or key in _FACTS or (leads and (first or not grid.repeats([column])))
        )
    if not (first and grid.named and present[1:]):
        return False
    padded = any(grid.matches(column, r"0\d+"))
    return key in _LABELS or padded or (key in words.TIME and not grid.repeats([column]))


def _label_columns(grid: Grid, described: list[Column]) -> list[Column]:
    """The column that tells the rows apart, or else the first few that do so together."""
    # R and pandas write the numbers of the rows in a first column with no name.
    order = sorted(described, key=lambda one: not (one.key or one.is_text))
    named = [[one] for one in order if one.key in _LABELS - {""}]
    choices = order[:1], *named, *(order[:end] for end in (2, 3, 4))
    return next((columns for columns in choices if not grid.repeats(columns)), order[:1])


def _note_dropped(what: str, names: Any, why: str, request: Request) -> None:
    if len(names):
        request.note(f"Dropped the {what}(s) {listed(names)}, which {why}.")


def _is_transposed(sheet: Sheet, request: Request) -> bool:
    if request.layout or request.sample or request.category:
        return request.layout == COLUMNS or not (request.layout or request.sample)
    (rows, width), title = sheet.shape, words.key(sheet.titles[0])
    labels = sheet.labels or ()
    of_samples = title in words.SAMPLE or words.look_like_samples(labels)
    why = guesses.why_transposed(sheet)
    if width == 1 < rows and not (
        of_samples and sheet.names and words.key(sheet.names[0]) not in words.COUNT
    ):
        why = "it has only one column of counts"
    known = of_samples or title in words.TIME or words.look_like_taxa(sheet.names)
    coded = all(re.search(r"\d", label) for label in labels[:_LOOKED_AT])
    is_tall = not known and rows > width * (_TALL if coded else 1)
    if why:
        request.note(
            f"Transposed the table, as {why}; if each row is a sample, pass "
            'layout="samples-in-rows".'
        )
    elif title in words.CATEGORY or words.look_like_taxa(labels) or is_tall:
        request.note(
            f"Read the {rows:,} rows as samples; if they are categories, transpose the table with "
            'layout="samples-in-columns"; and if they are records, pass sample="NAME", '
            'category="NAME" and count="NAME".'
        )
    return bool(why)


def without_total_columns(sheet: Sheet, request: Request, of_samples: bool = False) -> Sheet:
    """Where the labels are known, only a total is sought. Among categories, it must be exact."""
    found = guesses.odd_columns(sheet, True)
    totals = [one for one in found if one.looks == guesses.TOTAL and (one.sure or of_samples)]
    return without_columns(sheet, totals, request)


def without_odd_rows(sheet: Sheet, request: Request) -> Sheet:
    found = guesses.odd_rows(sheet, sheet.cells.sum(axis=1))
    for at in set(guesses.named_totals(sheet)).difference(one.at for one in found):
        request.note(
            f"Counted {sheet.row_name(at)}, which is no sum of the others; if it is a total that "
            'is out of date, pass drop="NAME".'
        )
    if not found:
        return sheet
    return without_columns(sheet.transposed(), found, request, "row").transposed()


def without_columns(
    sheet: Sheet, found: list[guesses.Finding], request: Request, what: str = "column"
) -> Sheet:
    names = sheet.names or [str(at + 1) for at in range(sheet.shape[1])]
    found = [one for one in found if names[one.at] not in request.keep]
    for looks in dict.fromkeys(one.looks for one in found):
        some, sums = [one.at for one in found if one.looks == looks], sheet.cells.sum(axis=0)
        lost = sums[some].sum() * (looks == guesses.LEFTOVER)
        request.note(
            f"Dropped the {what}(s) {listed(names[at] for at in some)}, taken for {looks}"
            + f", with {share(sums, some)}" * (not lost)
            + '; keep="NAME" keeps one.',
            lost,
        )
    kept = ~np.isin(range(len(names)), [one.at for one in found])
    return replace(sheet, names=names).columns(kept) if found else sheet
