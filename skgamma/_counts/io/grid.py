"""The cells below a header, and their reading as labels or as numbers.

A frame of pandas would take 8 bytes for every zero, and so gigabytes for a table of features that
is within our limits. Here zeros take no room, and pandas works on one column at a time.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import chain, count, islice
from typing import Any

import numpy as np
from scipy import sparse

from ..._utils import need
from . import formats, numbers, words
from .header import Line, Top
from .numbers import BLANK, MISSING, NUMBER, TEXT
from .request import MAX_CELLS, Request, check_named, check_size

# Lines are turned into arrays this many cells at a time. Holding many lines slows the collector.
_BATCH_CELLS, _BATCH_LINES = 2**18, 500
_PRESENT = ("x", "X", "+", "p", "P", "present", "Present", "\u2713")


class Column(str):
    """A column's name, with its place, its key, and how many numbers and texts it holds."""

    def __new__(cls, name: str, *facts: Any) -> Column:
        return super().__new__(cls, name)

    def __init__(self, name: str, at: int, key: str, numbers: int, texts: int) -> None:
        self.at, self.key, self.numbers, self.texts = at, key, numbers, texts
        self.filled = numbers + texts
        self.is_text, self.is_numeric = texts > numbers, numbers >= max(texts, 1)

    @cached_property
    def measure(self) -> str | None:
        """What it holds in place of counts, if its name says so."""
        return words.measure(self)

    def __eq__(self, other: Any) -> bool:
        """Two columns may share a name, as the word "chapter" does with the chapters' numbers."""
        return str.__eq__(self, other) is True and getattr(other, "at", self.at) == self.at

    __hash__ = str.__hash__


def with_key(columns: Iterable[Column], keys: Container[str]) -> list[Column]:
    return [one for one in columns if one.key in keys]


@dataclass(frozen=True)
class Grid:
    """Each distinct text is kept once, and a cell is its code.

    Code 0 is the file's way of writing nothing, such as "0" or "", so that `codes` is sparse.
    """

    names: Sequence[str]
    named: bool  # whether the names come from a header; if not, they are "1", "2" and so on
    codes: Any  # CSC
    texts: np.ndarray
    kinds: np.ndarray  # of each text: number, blank, missing or text
    lines: np.ndarray
    request: Request

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, column: Column) -> np.ndarray:
        return self.texts[self._codes(column)]

    def _codes(self, column: Column) -> np.ndarray:
        return self.codes[:, [column.at]].toarray()[:, 0]

    @cached_property
    def all(self) -> list[Column]:
        names = [name or f"Unnamed: {at}" for at, name in enumerate(self.names)]
        facts = (self.count(self.kinds == kind, 0).tolist() for kind in (NUMBER, TEXT))
        return list(map(Column, names, count(), formats.keys_of(self.names), *facts))

    @cached_property
    def columns(self) -> list[Column]:
        """Those that the caller has neither dropped nor chosen to group by."""
        return [one for one in self.all if one not in (*self.request.drop, self.request.by)]

    def find(self, *names: str | None) -> list[Column]:
        check_named(names, self.all)
        return [self.all[self.all.index(name)] for name in names if name]  # type: ignore[arg-type]

    def count(self, wanted: np.ndarray, axis: int) -> np.ndarray:
        """How many cells of each column or row hold one of the `wanted` texts."""
        others = self._mapped(wanted != wanted[0]).sum(axis)
        return self.codes.shape[axis] - others if wanted[0] else others

    def _mapped(self, table: np.ndarray) -> Any:
        codes = self.codes
        return sparse.csc_array((table[codes.data], codes.indices, codes.indptr), codes.shape)

    def rows(self, kept: np.ndarray) -> Grid:
        return self if kept.all() else replace(self, codes=self.codes[kept], lines=self.lines[kept])

    def only(self, columns: Sequence[Column]) -> Grid:
        return replace(self, names=columns, codes=self.codes[:, [one.at for one in columns]])

    def with_column(self, column: Column, texts: np.ndarray) -> Grid:
        """The grid with other labels in one column."""
        new, at = np.arange(len(texts))[:, None] + len(self.texts), column.at
        codes = sparse.hstack([self.codes[:, :at], new, self.codes[:, at + 1 :]], "csc")
        kinds = np.append(self.kinds, self.kinds[self._codes(column)])
        return replace(self, codes=codes, texts=np.append(self.texts, texts), kinds=kinds)

    def without_dropped(self, labels: Sequence[Column]) -> Grid:
        """Without the rows whose label the caller dropped, since their cells may be no counts."""
        return self.rows(
            self.only(labels).count(np.isin(self.texts, self.request.unwanted), 1) == 0
        )

    def each(self, column: Column, function: Callable[[str], Any]) -> np.ndarray:
        """A function of each cell, which is worked out once for each text."""
        rows, texts = need("pandas").factorize(self[column])
        return np.array(list(map(function, texts)))[rows]

    def matches(self, column: Column, pattern: str) -> np.ndarray:
        return self.each(column, re.compile(pattern, re.I).fullmatch).astype(bool)

    def is_gap(self, column: Column) -> np.ndarray:
        return np.isin(self.kinds[self._codes(column)], (BLANK, MISSING))

    def labels(self, columns: Sequence[Column]) -> np.ndarray:
        """Each row's texts in these columns, joined; with no column, the name of the file."""
        parts = [self[one] for one in columns] or [np.full(len(self), self.request.name, object)]
        return reduce(lambda left, right: left + " / " + right, parts)

    def groups(self, columns: Sequence[Column]) -> tuple[np.ndarray, list[str]]:
        """Number the rows' labels as they appear, and list them."""
        rows, labels = need("pandas").factorize(self.labels(columns))
        return rows, list(labels)

    def distinct(self, *columns: Column) -> int:
        """How many different labels these columns make."""
        return len(set(self.labels(columns)))

    def repeats(self, columns: Sequence[Column]) -> bool:
        return bool(columns) and self.distinct(*columns) < len(self)

    def samples(self, columns: Sequence[Column]) -> np.ndarray:
        """As `labels`. Plots are often numbered anew in each site, so `by` is part of a label."""
        by = self.find(self.request.by)
        labels = self.labels(list(dict.fromkeys([*by, *columns])))
        for column in by:
            self.request.groups.update(zip(labels, self[column], strict=True))
        return labels

    def title(self, columns: Sequence[Column]) -> str:
        return " / ".join(one for one in columns if one.key and self.named)

    def place(self, row: Any, column: Column) -> str:
        return f"line {self.lines[row]}, column {column!r}"

    @cached_property
    def _used(self) -> np.ndarray:
        """Which texts some cell holds."""
        used = np.bincount(self.codes.data, minlength=len(self.texts)) > 0
        used[0] = self.codes.nnz < np.prod(self.codes.shape)
        return used

    def blanks_are_zeros(self) -> bool:
        zeros = any(map(numbers.is_zero, self.texts[self._used]))
        return self.request.empty_as_zero or (len(self.names) > 1 and not zeros)

    def values(self) -> Any:
        """The cells as a CSR matrix of floats. One that is no number is refused."""
        # Records without their count are one individual each.
        survey = f'pass drop="{self.names[0]}"' if len(self.names) == 1 else "write 1"
        self._refuse(
            np.isin(self.texts, _PRESENT),
            "says present, but not counted. Write the number there, or remove that sample. For a "
            f"survey, which needs only presences, {survey}.",
        )
        self._refuse(
            self.kinds == TEXT,
            'is text among counts. Mend the cell, or leave its row or column out with drop="NAME".',
        )
        if not self.request.empty_as_zero:
            self._refuse(
                (self.kinds == MISSING) | ((self.kinds == BLANK) > self.blanks_are_zeros()),
                "is empty or missing, which may mean either none or not counted. If it means none, "
                'pass empty_as_zero=True; if that column holds no counts, drop="NAME".',
            )
            if blanks := self.count(self.kinds == BLANK, 1).sum():
                self.request.note(f"Read {blanks:,} empty cell(s) as 0, as no cell holds a 0.")
        decimal = self.request.decimal or self._decimal()
        self._refuse(
            np.isnan(table := self._table(decimal)),
            f"is no number with the decimal mark {decimal!r}. Mend the cell, or pass the right "
            'decimal="MARK".',
        )
        cells = self._mapped(table).tocsr()
        cells.eliminate_zeros()
        return cells

    def sums(self, columns: Sequence[Column]) -> np.ndarray:
        """Each row's sum of whatever is a number in these columns; or 1, if there are none."""
        if not columns:
            return np.ones(len(self))
        part = self.only(columns)
        table = part._table(numbers.decimal_mark(self.texts[part._numbers])[0] or ".")
        return part._mapped(np.nan_to_num(table)).sum(axis=1)

    @property
    def _numbers(self) -> np.ndarray:
        return self._used & (self.kinds == NUMBER)

    def _table(self, decimal: str) -> np.ndarray:
        table = np.zeros(len(self.texts))
        table[self._numbers] = [numbers.value(text, decimal) for text in self.texts[self._numbers]]
        return table

    def _refuse(self, wrong: np.ndarray, fault: str) -> None:
        if (wrong & self._used).any():
            column = self.all[np.flatnonzero(self.count(wrong, 0))[0]]
            row = wrong[self._codes(column)].argmax()
            raise ValueError(
                f"The cell {self[column][row]!r:.40} at {self.place(row, column)} {fault}"
            )

    def _decimal(self) -> str:
        mark, doubtful = numbers.decimal_mark(self.texts[self._numbers])
        if mark is None:
            raise ValueError(
                f"The mark in {doubtful!r} may be a decimal mark or part the thousands. Say which "
                'is the decimal mark: pass decimal="." or decimal=",".'
            )
        if doubtful:
            self.request.note(
                f'Read {doubtful!r} as thousands; if it is a fraction, pass decimal="MARK".'
            )
        return mark


def read_grid(top: Top, request: Request, only: list[int] | None = None) -> Grid:
    """Read the lines of data. With `only`, the other columns are not kept."""
    names = top.names if only is None else [top.names[at] for at in only]
    seen = Counter(chain.from_iterable(line.cells for line in top.first))
    nothing = max(["", *filter(numbers.is_zero, seen)], key=seen.__getitem__)
    book: dict[str, int] = defaultdict(count(1).__next__, {nothing: 0})
    parts, lines, size, waiting = [], list[int](), 0, _even_lines(top, request)
    while batch := list(islice(waiting, min(_BATCH_CELLS // len(top.names) + 1, _BATCH_LINES))):
        rows = (cells if only is None else map(cells.__getitem__, only) for _, cells in batch)
        codes = np.fromiter(map(book.__getitem__, chain.from_iterable(rows)), np.int32)
        parts.append(sparse.csr_array(codes.reshape(len(batch), -1)))
        lines += (line.number for line in batch)
        size += parts[-1].nnz
        check_size(max(size, lines[-1]), MAX_CELLS, "lines, or cells that are not zero")
    if not parts:
        raise ValueError("It has a header, but no rows of counts.")
    texts = np.array(list(map(numbers.tidy, book)), dtype=object)
    request.seen.update(set(request.unwanted).intersection(texts))
    kinds = np.fromiter(map(numbers.kind, texts), np.int8)
    cells = sparse.vstack(parts, "csr").tocsc()
    grid = Grid(names, bool(top.header), cells, texts, kinds, np.array(lines), request)
    _refuse_strays(grid)
    return grid


def _refuse_strays(grid: Grid) -> None:
    """A few numbers under no heading, or one alone in a line, are no part of the table."""
    labelled, numeric = grid.all[0].is_text and len(grid.all) > 2, grid.kinds == NUMBER
    alone = labelled & (grid.count(grid.kinds != BLANK, 1) == 1) & (grid.count(numeric, 1) == 1)
    for one in grid.columns[bool(grid.names[0]) :] if grid.named else ():
        few = not grid.names[one.at] and 0 < 2 * one.numbers <= len(grid) - 2 * one.texts
        for row in np.flatnonzero((few | alone) & ~grid.is_gap(one)) if few or alone.any() else ():
            raise ValueError(
                f"The stray cell {grid[one][row]!r:.40} at {grid.place(row, one)} has no heading "
                "or no label. Remove it, or name its row and its column."
            )


def _even_lines(top: Top, request: Request) -> Iterator[Line]:
    """The lines at the header's width, without comments and repeats of the header."""
    width = len(top.names)
    for number, cells in top.lines:
        if width > 1 and cells[0].startswith("#") and _is_comment(cells):
            continue
        if len(cells) != width:
            if numbers.how_many(cells[width:]):
                raise ValueError(
                    f"Line {number} has {len(cells)} cells, and the header has {width}. Remove any "
                    f"stray cell, such as {max(cells[width:])!r:.40}, put labels that hold the "
                    'separator in quotes, or pass the right sep="MARK" or header=LINE.'
                )
            if any(map(str.strip, cells[width:])):
                request.note("Ignored text beyond the last column.")
            cells = cells[:width] + [""] * (width - len(cells))
        if width > 1 and cells[-1] == top.names[-1] and [*map(numbers.tidy, cells)] == top.header:
            request.note("Skipped a repeat of the header.")
        else:
            yield Line(number, cells)


def _is_comment(cells: list[str]) -> bool:
    """A label may start with "#" too, but then counts follow it."""
    alone = cells[0].startswith(("# ", "#q2:")) or not any(cells[1:])
    return alone and not numbers.how_many(cells)
