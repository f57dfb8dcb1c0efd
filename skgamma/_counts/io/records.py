"""Long tables: each row names a sample and a category, with a count or for one individual."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._utils import need
from . import levels, numbers, presence, words
from .grid import Column, Grid, with_key
from .request import RECORDS, Request, listed, share
from .sheet import Sheet, as_counts

# Records have few numbers besides their count; a table with more has a column for each sample.
_OTHER_NUMBERS = 2
# A table with more columns than this is no records, whatever its words or species are called.
_FIELDS = 100
# Where several columns name the category, the finest is taken; these are coarser than the rest.
_COARSE = ("genus", "taxonomy", "lineage", "category", "observation", "observationid")
_LOOKED_AT = 200  # labels that another is compared with
_VAGUE = ("number", "value", "frequency", "freq")
_TOTALS = ("total", "grandtotal", "subtotal", "sum")
_KNOWN = words.ABOUT_SAMPLE | words.CATEGORY | words.COUNT | words.IDENTIFIER | {""}
_ASK = 'sample="NAME", category="NAME" and count="NAME" name the columns.'


class Roles(NamedTuple):
    sample: list[Column]
    category: list[Column]
    amount: list[Column]  # none if each row is one individual


def find_roles(grid: Grid, request: Request) -> Roles | None:
    """The columns of a table of records, or None for a table of another layout."""
    asked = request.layout == RECORDS or request.count or (request.sample and request.category)
    if not asked and (request.layout or len(grid.names) > _FIELDS):
        return None
    free = [one for one in grid.columns if one not in (*request.sample, *request.category)]
    counts = [one for one in free if one.is_numeric and one.key in words.COUNT and not one.measure]
    counts.sort(key=lambda one: (one.key in _VAGUE, one.key in words.READS))
    amount = grid.find(request.count) or counts[:1]
    free = [one for one in free if one not in amount]
    category = grid.find(*request.category) or _category(free)
    sample = grid.find(*request.sample) or sample_columns(free)
    free = [one for one in free if one not in sample + category]
    unused, spare = [one for one in free if one.key], [one for one in free if one.is_text]
    others = [
        one
        for one in free
        if one.is_numeric and (one.key not in _KNOWN or one.measure == words.SHARES)
    ]
    if len(spare) == 1 and not category and (sample or amount):
        category, spare = spare, []
    elif len(spare) == 1 and not sample and grid.repeats(spare) and grid.repeats(category):
        sample, spare = spare, []
    if not asked and _is_wide(grid, Roles(sample, category, amount), spare, others):
        return None
    if len(others) == 1 and not (amount or others[0].measure or grid.repeats(sample + category)):
        amount = others
    if not category or (others and not (amount or asked)):
        what = " or ".join(sorted({one.measure for one in others if one.measure}))
        raise ValueError(
            f"It looks like records, but its columns ({listed(grid.all)}) have no known roles"
            + f", and some hold {what}" * bool(what)
            + f'; {_ASK} If each row is one individual, pass layout="records"; and if it is one '
            'sample, layout="samples-in-rows".'
        )
    if not amount:
        presence.refuse_unnamed(grid, spare)
    if (unused or not amount) and not asked:
        request.note(
            f"Read records with samples {listed(sample) or 'pooled'}, categories "
            f"{listed(category)} and counts {listed(amount) or 'of one individual a row'}, out of "
            f"{listed(grid.all)}; {_ASK}"
        )
    return Roles(sample, category, amount)


def _is_wide(grid: Grid, roles: Roles, spare: list[Column], others: list[Column]) -> bool:
    """Whether the `others`, which hold numbers of no known kind, are columns of counts."""
    sample, category, amount = roles
    clones = any(one.key.startswith("clone") for one in amount)  # with places in their sequences
    most = _OTHER_NUMBERS + len(spare) * grid.repeats(category)
    if sum(not one.measure for one in others) > most and not clones:
        return True
    if category and (amount or not others):  # unless the count is their total
        return len(others) > 1 and np.array_equal(grid.sums(others), grid.sums(amount))
    # In records, no label tells the rows apart by itself.
    labels = (
        [sample, category] if sample and category else [[one] for one in sample + category + spare]
    )
    recur = (category or spare) and grid.repeats(sample + category + spare)
    several = len(others) > 1 and not (amount or recur)
    return several or len(labels) < 2 or not all(map(grid.repeats, labels))


def _category(free: list[Column]) -> list[Column]:
    named = with_key(free, words.CATEGORY)
    best = sorted(named, key=lambda one: one.key in _COARSE)[:1]
    if best and best[0].key == "species":  # perhaps only the second half of a name
        return [one for one in named if one.key == "genus"][:1] + best
    return best


def sample_columns(free: list[Column]) -> list[Column]:
    places = with_key(free, words.SAMPLE)
    proper = [one for one in places if one.key.startswith("sample")]
    return proper[:1] or places or with_key(free, words.TIME)


def read_records(grid: Grid, roles: Roles, request: Request) -> Sheet:
    sample, category, amount = roles
    grid = without_totals(grid, roles)
    grid = levels.one_level(grid, sample + category, amount, request)
    named = ~_finds_nothing(grid, roles)
    for columns, rows in (sample, True), (category, named):
        for row in np.flatnonzero(rows & _is_blank(grid, columns) & bool(columns)):
            raise ValueError(
                f"The label at {grid.place(row, columns[0])} is empty. Fill it in: every record "
                "must name its sample and its category. A sample in which nothing was found is "
                "one row, with no category and a count of 0 or none."
            )
    if not named.all():
        request.note(f"Read line(s) {listed(grid.lines[~named])} as saying that nothing was found.")
    counts = 1.0 * (named & ~presence.absences(grid))
    for column in amount:
        counts[counts > 0] = counts_in(grid.rows(counts > 0), column)
    if amount and grid.repeats(sample + category):
        request.note("Added up records that share a sample and a category.")
    return pivot(grid, roles, counts, named)


def _finds_nothing(grid: Grid, roles: Roles) -> np.ndarray:
    """The rows that name no category, and are there to say that a sample was empty."""
    nameless = np.all(
        [
            grid.is_gap(one) | grid.each(one, lambda text: words.key(text) in words.NOTHING)
            for one in roles.category
        ],
        axis=0,
    )
    for column in roles.amount:
        return nameless & (grid.each(column, numbers.is_zero) | grid.is_gap(column))
    samples = grid.groups(roles.sample)[0]
    return np.bincount(samples, ~nameless)[samples] == 0


def _is_blank(grid: Grid, columns: list[Column]) -> np.ndarray:
    return grid.only(columns).count(grid.texts != "", 1) == 0


def without_totals(grid: Grid, roles: Roles) -> Grid:
    """Drop rows of totals, footnotes, and the samples and categories asked for."""
    sample, category, amount = roles
    columns = sample + category
    labels, counts = grid.only(columns), grid.sums(amount)
    totals = np.isin(words.keys(grid.texts), _TOTALS) & ~np.isin(grid.texts, grid.request.keep)
    named = labels.count(totals, 1) > 0
    odd = named & (labels.count(grid.texts == "", 1) > 0)
    if named.any():
        scopes = [], sample, category, *([one] for one in columns)
        sums = [np.bincount(rows, counts * ~named)[rows] for rows, _ in map(grid.groups, scopes)]
        if 2 * np.equal(sums, counts).any(axis=0)[named].sum() > named.sum():
            odd = named
    if (named > odd).any() and not words.has_common(grid.texts):
        grid.request.note(
            f"Counted line(s) {listed(grid.lines[named > odd])}, which are named like totals, but "
            "are no sums of other lines. If they are totals that are out of date, delete them."
        )
    # A first cell alone is a remark, unless it names a sample that is empty.
    if amount and len(grid.names) > 2:
        alone, first = _is_blank(grid, grid.all[1:]), grid[grid.all[0]]
        others = first[~alone][:_LOOKED_AT] if sample == grid.all[:1] else ()
        odd[alone] |= np.logical_not([words.resembles(text, others) for text in first[alone]])
    if odd.any():
        grid.request.note(
            f"Dropped the totals or remarks in line(s) {listed(grid.lines[odd])}, with "
            f"{share(counts, odd)}."
        )
    if not (grid := grid.rows(~odd).without_dropped(columns)):
        raise ValueError("None of its records is left to count.")
    return grid


def counts_in(grid: Grid, column: Column) -> np.ndarray:
    """One column of counts, checked before any are added up."""
    for unit in (one for one in grid.columns if one.key.endswith(("unit", "units"))):
        for text in grid[unit][grid.each(unit, words.measure) == words.SHARES]:
            raise ValueError(
                f"Its {column} is in {text!r:.40}, which is no count of individuals. Read the raw "
                f'counts; or, if they are counts, pass drop="{unit}".'
            )
    values = grid.only([column]).values().toarray()[:, 0]
    counts, wrong = as_counts(values)
    if wrong is not None:
        raise ValueError(
            f"The value {values[wrong]:g} at {grid.place(wrong, column)} is no count. Pass the raw "
            'counts, which are whole numbers, not proportions; count="NAME" picks another column.'
        )
    return counts


def pivot(grid: Grid, roles: Roles, counts: np.ndarray, named: np.ndarray) -> Sheet:
    """Add up the `named` rows. The others have no category, but their samples are kept."""
    rows, labels = need("pandas").factorize(grid.samples(roles.sample))
    columns, names = grid.rows(named).groups(roles.category)
    cells = sparse.csr_array((counts[named], (rows[named], columns)), (len(labels), len(names)))
    return Sheet(cells, list(labels), names, (grid.title(roles.sample), None))
