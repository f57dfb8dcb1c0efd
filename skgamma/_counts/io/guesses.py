"""Find the rows and columns that are no counts, and tell which way round a table is.

Nothing here raises or warns. A table in memory is refused or warned about (`checks`), and one
from a file is mended (`wide`), on the same findings.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from . import words
from .sheet import Sheet, flatten

LABEL, TOTAL, SUMMARY = "a label for the samples", "a total", "a summary of the counts"
LEFTOVER = "leftover reads or a lump of taxa"
# A pattern in the values alone is believed when minus the log of its chance passes this.
# Frames with names are seldom simulated by the thousand, so there it takes less.
_EVIDENCE, _EVIDENCE_IF_NAMED = 9, 6
# Labels and totals that people add stand within this many columns of either edge.
_EDGE = 12
# A table with more columns than this, named in lower case, may be a vocabulary.
_VOCABULARY = 100
# Values that rise by one are row numbers after this many rows: in the first column, in any.
_NUMBERED_FIRST, _NUMBERED = 4, 8
# Counts near 2,000 have a standard deviation of 45 or more. Years have far less than this.
_YEARS, _YEARS_SPREAD = (1800, 2100), 8
# Labels of rows are searched for totals only in tables up to this long.
_SEARCHED_ROWS = 100_000
_SUBTOTAL = re.compile(r"^(sub)?total|total$")
_OF_CATEGORIES = words.ABOUT_CATEGORY | words.IDENTIFIER | words.SUMMARY
_OF_SAMPLES = words.ABOUT_SAMPLE | words.IDENTIFIER | words.SUMMARY
_SUMMARY_ROWS = words.SUMMARY - {"min", "max", "sd", "simpson", "shannon"}  # also people and places


class Finding(NamedTuple):
    at: int
    looks: str
    sure: bool = False


def odd_columns(sheet: Sheet, of_samples: bool = False) -> list[Finding]:
    """The columns that hold no counts. Each of the others is a category, or else a sample."""
    if sheet.shape[1] < 2:
        return []
    if of_samples:
        labels = [
            Finding(at, "a label") for at, key in sheet.name_keys.items() if key in _OF_CATEGORIES
        ]
    else:
        labels = [*_labels_by_name(sheet), *_labels_by_value(sheet)]
    found = {one.at: one for one in sorted(labels, key=lambda one: one.sure)}
    totals = list(_total_columns(sheet, list(found)))
    for at in () if of_samples else set(words.strangers(sheet.names)) - {one.at for one in totals}:
        found.setdefault(at, Finding(at, LABEL))
    return totals + sorted(found.values())


def leftovers(sheet: Sheet) -> list[Finding]:
    """The columns that hold the reads which a tool could give to no category."""
    keys = {} if is_vocabulary(sheet.names) else sheet.name_keys
    return [Finding(at, LEFTOVER) for at in keys if words.is_leftover(sheet.names[at], keys[at])]


def is_vocabulary(names: Sequence[Any]) -> bool:
    return _is_text(names) or (len(names) > _VOCABULARY and words.look_like_words(names))


def _is_text(names: Sequence[Any]) -> bool:
    """Whether the names are a text's words: common ones among them, or a vectorizer's order."""
    plain = len(names) > _EDGE and words.look_like_words(names)
    return words.has_common(names) or (plain and list(names) == sorted(names, key=str))


def _labels_by_name(sheet: Sheet) -> Iterator[Finding]:
    cells, columns = sheet.head
    names, wordy = sheet.names, is_vocabulary(sheet.names)
    # x and y are coordinates, unless other categories are named by letters too.
    letters = {key for key in sheet.name_keys.values() if len(key) == 1}
    known = _OF_SAMPLES | letters if letters - {"z"} == {"x", "y"} else _OF_SAMPLES
    for at, key in sheet.name_keys.items():
        unnamed = names[at] == "" or (key.startswith("unnamed") and key[7:].isdigit())
        if not unnamed and key not in known:
            continue
        values, name = cells[:, columns == at].sum(axis=1), str(names[at])
        inside = _EDGE <= at < len(names) - _EDGE
        word = (
            wordy
            and not re.search(r"[\d_]", name)
            and (inside or (name.islower() and (_is_text(names) or not values.all())))
        )
        if key in ("year", "yr") and _are_years(values):
            yield Finding(at, LABEL, sure=True)
        elif not word:
            serial = values.all() or len(set(values)) == len(values) > 2
            numbered = key in words.LIKELY_IDENTIFIER and serial and not wordy
            sure = unnamed or numbered or key in words.IDENTIFIER
            yield Finding(at, SUMMARY if key in words.SUMMARY else LABEL, sure)


def _are_years(values: np.ndarray) -> Any:
    return (values.min(axis=0) >= _YEARS[0]) & (values.max(axis=0) <= _YEARS[1])


def _labels_by_value(sheet: Sheet) -> Iterator[Finding]:
    """Columns that number the rows, or hold years."""
    cells, columns = sheet.head
    # Samples of one size have no column to spare; they may list all outcomes, in order.
    if len(cells) < _NUMBERED_FIRST or sheet.shape[1] < 3 or not np.ptp(cells.sum(axis=1)):
        return
    long = len(cells) >= _NUMBERED
    for at in columns[(np.diff(cells, axis=0) == 1).all(axis=0)].tolist():
        if long or (at == 0 and _has_name(sheet, at)):
            yield Finding(at, LABEL, long and _has_name(sheet, at))
    years = columns[_are_years(cells) & (cells.std(axis=0) < _YEARS_SPREAD)].tolist()
    yield from (Finding(at, LABEL) for at in years if _has_name(sheet, at))


def _has_name(sheet: Sheet, at: int) -> bool:
    return at in sheet.name_keys and isinstance(sheet.names[at], str | tuple)


def _total_columns(sheet: Sheet, labels: list[int]) -> Iterator[Finding]:
    cells, columns = sheet.head
    cells, columns = cells[:, (kept := ~np.isin(columns, labels))], columns[kept]
    named = [
        at for at, key in sheet.name_keys.items() if key in words.TOTAL or key.startswith("total")
    ]
    for index in {*np.argsort(cells.sum(axis=0))[-3:], *np.flatnonzero(np.isin(columns, named))}:
        at, values = int(columns[index]), cells[:, index]
        key = sheet.name_keys.get(at, "")
        sides = np.delete(cells, index, axis=1), cells[:, :index], cells[:, index + 1 :]
        exact = any(side.shape[1] > 1 and (side.sum(axis=1) == values).all() for side in sides)
        often = _has_name(sheet, at) and len(cells) >= 3
        if at in named and values.any():
            # It may be from before some columns were dropped; or be the word "total" in a text.
            plain = key in words.TOTAL and not is_vocabulary(sheet.names)
            if exact or plain or (2 * values >= cells.sum(axis=1)).all():
                yield Finding(at, TOTAL, exact)
        elif exact and (
            key in words.COUNT
            or key.startswith("unnamed")
            or _evidence(values) > (_EVIDENCE_IF_NAMED if often else _EVIDENCE)
        ):
            yield Finding(at, TOTAL, often)


def _evidence(sums: np.ndarray) -> float:
    """A count of about m equals the sum of the others with a chance of 1 / sqrt(m) at most."""
    logs = np.log(np.unique(sums[sums > 0]))
    return float(logs.sum() + logs.max()) / 2 if len(logs) > 1 else 0


def odd_rows(sheet: Sheet, totals: np.ndarray) -> list[Finding]:
    """The rows that sum up the others."""
    if len(totals) < 2 or not totals.any():
        return []
    found, signs = list(_rows_by_name(sheet)), np.ones(len(totals))
    signs[top := int(totals.argmax())] = -1
    signs[[one.at for one in found]] = 0
    gap = np.sum(signs * totals)  # a dot product would wake BLAS's threads, which slow `predict`
    if signs[top] and sheet.aligned and not gap and np.count_nonzero(totals) > 3:
        balanced = not _sums(sheet, signs[None]).any()
        values = flatten(sheet.cells[top : top + 1])[0]
        # The root of a taxonomy is its total, but "root" may name a sample too.
        root = "root" in sheet.row_name(top).lower()
        if balanced and (root or _evidence(values) > _EVIDENCE_IF_NAMED):
            found.append(Finding(top, TOTAL))
    return sorted(found)


def _text_labels(sheet: Sheet) -> list[str]:
    labels = () if sheet.labels is None or len(sheet.labels) > _SEARCHED_ROWS else sheet.labels
    return [str(label[0] if isinstance(label, tuple) else label) for label in labels]


def named_totals(sheet: Sheet) -> list[int]:
    """The rows whose names say that they are totals. In a text, those are words like any other."""
    return [] if is_vocabulary(labels := _text_labels(sheet)) else _like_totals(labels)


def _like_totals(labels: list[str]) -> list[int]:
    keys = enumerate(words.keys(labels))
    return [at for at, key in keys if key in words.TOTAL or _SUBTOTAL.search(key)]


def _rows_by_name(sheet: Sheet) -> Iterator[Finding]:
    """A total is the sum of the rows above or below it. It may be from before some were dropped."""
    labels = _text_labels(sheet)
    named, text, places = _like_totals(labels), is_vocabulary(labels), np.arange(len(labels))
    plain, runs = ~np.isin(places, named), np.searchsorted(named, places)
    for at, key in enumerate(words.keys(labels)):
        if key in _SUMMARY_ROWS and not (text or labels[at].islower()):
            plain[at] = False
            yield Finding(at, SUMMARY)
    for k, at in enumerate(named if sheet.aligned and plain.any() else ()):
        beside = [plain & (runs == run) for run in (k, k + 1) if not text]
        own, whole, *parts = _sums(sheet, np.array([places == at, plain, *beside]))
        if (own >= whole).all() or any((own == part).all() for part in [0, *parts]):
            yield Finding(at, TOTAL)


def _sums(sheet: Sheet, weights: np.ndarray) -> np.ndarray:
    """Of the table's rows, for each row of weights."""
    parts = (
        sparse.csr_array(weights[:, at : at + one.shape[0]], dtype=float) @ one
        for at, one in sheet.blocks()
    )
    return reduce(add, map(sparse.csr_array, parts)).toarray().round()


def why_transposed(sheet: Sheet) -> str | None:
    """The sign that a table has its categories in rows, if it shows one."""
    labels = () if sheet.labels is None else sheet.labels
    names, (title, heading) = sheet.names, words.keys(sheet.titles)
    some = _text_labels(sheet)
    coded = words.look_like_codes(labels) and not words.look_like_codes(names)
    lineages = "__" in str(some[:1])  # which head no samples, whatever the corner says
    sure = title in words.SURE_CATEGORY or (coded and (lineages or title not in words.SAMPLE))
    if not sure and (
        title in words.SAMPLE or words.look_like_taxa(names) or words.look_like_samples(labels)
    ):
        return None
    if title in words.CATEGORY:
        return f"its rows are headed {sheet.titles[0]!r}"
    by_tool = {"nofeature", "nunmapped"} & {*words.keys(some[:_EDGE] + some[-_EDGE:])}
    if some and (sure or by_tool or words.look_like_taxa(some) or words.has_common(some)):
        return f"its rows have names such as {some[0]!r:.40}"
    # One row would leave each sample a single category.
    if names and (heading in words.SAMPLE or (words.look_like_samples(names) and len(labels) != 1)):
        return f"its columns have names such as {names[-1]!r:.40}"
    return None


def is_histogram(counts: np.ndarray, how_many: np.ndarray) -> bool:
    """Whether these could be distinct counts, each with the number of categories that have it."""
    counts, how_many = np.array([counts, how_many])[:, np.argsort(counts)]
    if len(counts) < 3 or counts[0] not in (0, 1, 2) or not np.diff(counts).all():
        return False
    # Codes for categories run without gaps, often from 0, and their counts have no trend.
    half = len(counts) // 2
    falls = how_many[:half].sum() > 2 * how_many[-half:].sum() and how_many.argmax() <= 3
    return bool(falls and (counts[0] > 0 or counts[-1] > 2 * len(counts)))


def names_a_histogram(names: Sequence[Any]) -> bool:
    first, second = words.keys(names)
    return first in words.TIMES_SEEN and second in words.HOW_MANY | words.COUNT | {"species"}


def holds_frequencies(sheet: Sheet) -> bool:
    """Whether a table lists how many categories were seen once, twice and so on."""
    (cells, columns), names = sheet.head, sheet.names
    if sheet.shape[1] == len(columns) == 2 and len(cells) > 1 and not sheet.keyed:
        in_order = (np.diff(cells[:, 0]) > 0).all() and np.ptp(cells.sum(axis=1))
        return bool((names and names_a_histogram(names)) or (in_order and is_histogram(*cells.T)))
    if not names or not all(re.fullmatch(r"[fFQ]?_?\d{1,15}", str(names[at])) for at in columns):
        return False
    counts = np.array([int(str(names[at]).lstrip("fFQ_")) for at in columns])
    numbered = str(names[0]).isdigit() and not sheet.keyed and (np.diff(counts) == 1).all()
    return not numbered and is_histogram(counts, cells.sum(axis=0))
