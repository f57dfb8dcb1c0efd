"""The one reader of all known formats. What their columns mean is looked up, and never guessed."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._utils import need
from . import formats, measures, presence, ranks, receptors, records, wide, words
from .formats import Format
from .grid import Column, Grid, read_grid, with_key
from .header import Top
from .records import Roles
from .request import COLUMNS, RECORDS, ROWS, Request, check_named, listed
from .sheet import Sheet

_UNAMPLIFIED = re.compile(r"(?i)cell|molecule|umi|genomes|templates(?!/)")
# A unit counts individuals if it has no other words than these.
_COUNTABLE = (
    r"([\W_]*(individ[a-z]{0,4}|ind|count(s|ed)?|number|no|n|of|total|observed|dna|sequences?"
    r"|reads|specimens?|organisms?|cells|stems|colonies|adults?|juveniles?))*\W*"
)
_LOCAL = {"cloneid", "rawclonotypeid", "clonotypeid"}  # numbers that each sample may start anew
_ABOUT = words.ABOUT_CATEGORY | words.IDENTIFIER | words.CATEGORY | {""}

_Weigh = Callable[[Grid], np.ndarray]  # what each row adds to the counts


def _named(grid: Grid, spec: str) -> list[Column]:
    """The columns that a format names. Those that the caller drops do not exist."""
    patterns = map(re.compile, re.findall(r"[\w.*]+", spec))
    return [one for pattern in patterns for one in grid.columns if pattern.fullmatch(one.key)]


def _filled(grid: Grid, spec: str, share: float = 0) -> list[Column]:
    """The first choice whose last column holds something in more than a share of the rows."""

    def held(names: str) -> list[Column]:
        return [one for one in _named(grid, names) if one.filled > share * len(grid)]

    return next((held(choice) for choice in spec.split("|") if held(choice.split("+")[-1])), [])


def read_known(top: Top, form: Format, request: Request) -> Sheet | Grid:
    """The counts, or the cells alone if the caller or the file's shape overrules its format."""
    request = request if top.header else _by_name(request, top.names)
    grid = read_grid(
        top, request, None if form.columns or request.layout else _wanted(top.names, form, request)
    )
    counted = request.count or _named(grid, form.count) or not form.columns
    layout = RECORDS if counted else ROWS if form.in_rows else COLUMNS
    if request.layout not in (None, layout) or (layout == COLUMNS and request.sample):
        return _kept_rows(grid, form, lambda rows: rows.sums(_filled(rows, form.count)))
    if layout == ROWS:
        return _read_rows(grid, form, request)
    if layout == RECORDS:
        return _read_records(grid, form, request)
    category = grid.find(*request.category) or _filled(grid, form.category)
    if not category or _is_another_table(grid, form, category):
        return grid
    return _read_columns(grid, form, category, request)


def _is_another_table(grid: Grid, form: Format, category: list[Column]) -> bool:
    """A table of samples or of records may have the columns that mark a table of categories."""
    places = with_key(grid.all, words.SAMPLE)
    if form.corner or form.columns != formats.ANY:
        return any(one.is_text for one in places)
    return bool(places) or 2 * grid.distinct(*category) <= len(grid)


def _by_name(request: Request, names: list[str]) -> Request:
    """In a file without a header, the caller may give the columns by their numbers."""
    table = {str(at): name for at, name in enumerate(names, 1)}
    sample, category, drop = (
        tuple(map(table.get, some, some))
        for some in (request.sample, request.category, request.drop)
    )
    count = table.get(request.count or "", request.count)
    return replace(request, sample=sample, category=category, drop=drop, count=count)


def _wanted(names: list[str], form: Format, request: Request) -> list[int]:
    """The columns that are of use. The others, such as whole sequences, would fill the memory."""
    roles = [form.sample, form.category, form.label, form.count, form.individual, form.rank]
    roles += [form.locus, form.run, form.shared, form.quantity, form.unit, *dict(form.skip)]
    used = re.sub("[+ ]", "|", " ".join([*roles, *words.SAMPLE, *words.TIME, *words.PRESENCE]))
    asked = {*request.sample, *request.category, request.count, request.by}
    check_named(asked, names)
    keys = map(re.compile(used).fullmatch, formats.keys_of(names))
    return [at for at, key in enumerate(keys) if key or names[at] in asked]


def _without(grid: Grid, rows: np.ndarray, why: str, weigh: _Weigh) -> Grid:
    if rows.all():
        raise ValueError(f"It has only rows {why}, so none is left to count.")
    rest = grid.rows(~rows)
    if rows.any():
        grid.request.note(
            f"Left out {rows.sum():,} row(s) {why}.", weigh(grid).sum() - weigh(rest).sum()
        )
    return rest


def _kept_rows(grid: Grid, form: Format, weigh: _Weigh) -> Grid:
    for spec, pattern in form.skip:
        for one in _filled(grid, spec):
            found = grid.matches(one, pattern) & ~np.isin(grid[one], grid.request.keep)
            grid = _without(
                grid, found, f"whose {one} is {listed(np.unique(grid[one][found]))}", weigh
            )
    for one in _filled(grid, form.rank):
        choose: Any = ranks.of_species if form.stem else partial(ranks.one_rank, own=form.own)
        grid = grid.rows(choose(grid[one], weigh(grid), grid.request))
    return grid


def _names(grid: Grid, ids: np.ndarray, form: Format) -> dict[str, str]:
    """A name for each category. One that is missing or shared is told apart by its number."""
    label = [] if grid.request.category else _filled(grid, form.label)
    names = dict(zip(ids, grid[label[0]] if label else ids, strict=True))
    times = Counter(names.values())
    return {
        number: f"{name} ({number})" if name and times[name] > 1 else name or number
        for number, name in names.items()
    }


def _read_rows(grid: Grid, form: Format, request: Request) -> Sheet:
    sample = grid.find(*request.sample) or _named(grid, form.sample)
    for one in _filled(grid, form.table):
        tables = grid.groups([one])[1]
        grid = grid.rows(grid[one] == request.choose(one.key, tables, tables[0]))
    taken = {*sample, *_named(grid, f"{form.sample} {form.table} {form.width}")}
    # A coarser table has fewer categories than the header names.
    columns = [one for one in grid.columns if one.numbers and one not in taken]
    sheet = Sheet(
        grid.only(columns).values(), list(grid.samples(sample)), columns, (" / ".join(sample), None)
    )
    return wide.without_total_columns(sheet, request)


def _read_columns(grid: Grid, form: Format, category: list[Column], request: Request) -> Sheet:
    grid = wide.without_text_rows(grid).without_dropped([grid.all[0], *category])
    used = {*category, *_filled(grid, form.label), *_named(grid, form.rank)}
    free = [one for one in grid.columns if one not in used]
    labels = _samples(free, _named(grid, form.about), form, request)
    samples = list(labels)
    # A tool's samples may have any name, but people add to these tables what they like.
    mixed = form.count and form.columns == formats.ANY and not form.corner
    counted = [one for one in samples if not (mixed and one.measure)]
    grid = _kept_rows(grid, form, lambda rows: rows.sums(counted))
    cells, samples = (
        measures.only_counts(grid, samples, category)
        if mixed
        else (grid.only(samples).values(), samples)
    )
    ignored = [one for one in free if one.key and one not in labels]
    request.note(
        f"Transposed the table, as it is {form.name}"
        + (f', and ignored {listed(ignored)}; keep="NAME" keeps a column.' if ignored else ".")
    )
    ids = grid.labels(category)
    sheet = Sheet(
        cells, list(map(_names(grid, ids, form).get, ids)), list(map(labels.get, samples))
    )
    return wide.without_total_columns(
        wide.without_odd_rows(sheet, request), request, True
    ).transposed()


def _samples(
    free: list[Column], about: list[Column], form: Format, request: Request
) -> dict[Column, str]:
    """The label of the sample in each column of counts. A total alone is one sample."""
    totals, samples = with_key(free, ("total", "totall")), dict[Column, str]()
    for one in free:
        match = re.fullmatch(form.columns, one, re.I | re.S)
        if one in request.keep:
            samples[one] = one
        elif match and one.numbers and one not in about + totals:
            label = match[match.lastindex or 0]
            if label != one or one.key not in _ABOUT:
                samples[one] = label
    if not samples and not totals:
        raise ValueError(f"It is {form.name}, but none of its columns holds counts. {measures.ASK}")
    return samples or {totals[0]: request.name}


def _read_records(grid: Grid, form: Format, request: Request) -> Sheet:
    cell = [] if request.count else _filled(grid, form.individual)
    count = grid.find(request.count) or _filled(grid, form.count)
    if form.uncounted and not count:
        raise ValueError(f"It is {form.name}. {form.uncounted}")
    amounts = [] if cell else count + ([] if request.count else _filled(grid, form.quantity))

    def weigh(rows: Grid) -> np.ndarray:
        if cell:
            who = rows.groups(_named(grid, form.sample) + cell)[0]
            return np.where(rows.is_gap(cell[0]), 1, 1 / np.bincount(who)[who])
        return np.where(_lacks(rows, amounts[:1]), form.once, rows.sums(amounts[:1]))

    grid = _kept_rows(grid, form, weigh)
    category = grid.find(*request.category) or _filled(grid, form.category)
    if not category:
        raise ValueError(f'It is {form.name}, but names no category. Pass category="NAME".')
    own, runs = _sample(grid, form, category), _filled(grid, form.run)
    sample = grid.find(*request.sample) or own
    sample = _parting(grid, runs, sample) + sample
    if category[0].key in _LOCAL:
        category = _parting(grid, runs + own, category) + category
    roles = Roles(sample, category, [] if cell else count)
    grid = records.without_totals(grid, roles)
    for columns in filter(None, (sample if request.sample else sample[-1:], cell)):
        grid = _without(grid, _lacks(grid, columns), f"with no {columns[0]}", weigh)
    if request.is_choosing or not receptors.spans_loci(grid, sample + own, category[-1:], cell):
        grid = _without(
            grid, receptors.other_loci(grid, _named(grid, form.locus)), "of other loci", weigh
        )
    if form.stem and category[0].key == "scientificname":
        grid = _with_stems(grid, category[0], form.stem)
    for shared, copy in zip(_filled(grid, form.shared), _named(grid, form.sample), strict=False):
        grid = _without_copies(grid, shared, copy, category, weigh)
    named = ~_lacks(grid, category if request.category else category[-1:])
    rows, counts = _without(grid, ~named, f"with no {category[-1]}", weigh), np.zeros(len(grid))
    counts[named] = (
        receptors.once_each(rows, sample + own + cell, category)
        if cell
        else _amounts(rows, form, amounts, count)
    )
    _note_roles(form, roles, amounts, cell, request)
    sheet = records.pivot(grid, roles, counts, named)
    return replace(sheet, names=list(_names(rows, rows.labels(category), form).values()))


def _with_stems(grid: Grid, column: Column, pattern: str) -> Grid:
    """A subspecies counts towards its species."""
    stems = grid.each(column, lambda name: re.sub(rf"^({pattern}).*", r"\1", name))
    if len(set(stems)) == grid.distinct(column):
        return grid
    changed = sorted(set(grid[column][stems != grid[column]]))
    grid.request.note(f"Counted {listed(changed)} as their species.")
    return grid.with_column(column, stems)


def _without_copies(
    grid: Grid, shared: Column, sample: Column, category: list[Column], weigh: _Weigh
) -> Grid:
    """The copies of a sample become the first. Each category is from the first that has it."""
    own = need("pandas").Series(grid[sample], dtype=object)

    def first_of(*columns: Column) -> np.ndarray:
        return np.where(
            grid.is_gap(shared), own, own.groupby(grid.labels(columns)).transform("first")
        )

    copies = first_of(shared, *category) != grid[sample]
    why = f"that repeat a sample which is shared under one {shared}"
    return _without(grid.with_column(sample, first_of(shared)), copies, why, weigh)


def _sample(grid: Grid, form: Format, category: list[Column]) -> list[Column]:
    """The format's own column if most rows fill it in, or else one that a user has added."""
    if own := _filled(grid, form.sample, share=0.5):
        return [one for one in own[:-1] if grid.distinct(one) > 1] + own[-1:]
    full = [one for one in grid.columns if one.filled == len(grid)]
    return records.sample_columns([one for one in full if one not in category])


def _parting(grid: Grid, scopes: list[Column], keys: list[Column]) -> list[Column]:
    """The `scopes`, if one key occurs in several of them. It is a key only within each."""
    parted = grid.distinct(*scopes, *keys) > grid.distinct(*keys)
    return [one for one in dict.fromkeys(scopes) if parted and one not in keys]


def _lacks(grid: Grid, columns: list[Column]) -> np.ndarray:
    return np.all([grid.is_gap(one) for one in columns], axis=0) & bool(columns)


def _amounts(grid: Grid, form: Format, columns: list[Column], count: list[Column]) -> np.ndarray:
    """Each row's count, from the first of the columns that has one."""
    request = grid.request
    counts, left = np.zeros(len(grid)), ~presence.absences(grid)
    for one in columns:
        rows = left & ~(grid.is_gap(one) & form.once)
        for unit in [] if one in count else _filled(grid, form.unit):
            for text in grid[unit][rows & ~grid.matches(unit, _COUNTABLE)]:
                raise ValueError(
                    f"Its {one} is in {text!r:.40}, which is no count of individuals. For a "
                    f'survey, which needs only presences, pass drop="{one}"; if it is a count, '
                    f'count="{one}".'
                )
        counts[rows], left = records.counts_in(grid.rows(rows), one), left & ~rows
    if columns and request.empty_as_zero:
        return counts
    if columns and left.any():
        request.note(
            f"Counted {left.sum():,} row(s) with no count once each; if they mean none, pass "
            "empty_as_zero=True."
        )
    return counts + left


def _note_roles(
    form: Format, roles: Roles, amounts: list[Column], cell: list[Column], request: Request
) -> None:
    if form.remark and not request.count:
        request.note(form.remark)
    if request.count and request.category:
        return
    unit = f"cells, by their {cell[0]}," if cell else listed(amounts) or "rows"
    request.note(
        f"Read {form.name}: counted {unit} for each {listed(roles.category)}, in "
        f'{f"each {listed(roles.sample)}" if roles.sample else "one sample"}; sample="NAME", '
        'category="NAME" and count="NAME" choose other columns.'
    )
    if form.amplified and amounts and not (request.count or _UNAMPLIFIED.search(unit)):
        request.note(
            f"If {unit} holds reads, and not cells or molecules, each molecule was copied many "
            "times, and the coverage will be too high."
            + f' If each row is one molecule, pass drop="{amounts[0]}".'
            * form.once
        )
