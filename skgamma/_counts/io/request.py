"""What the caller of `read_counts` asked for, the limits on size, and the notes that go back."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..._utils import check_choice, check_whole

ROWS, COLUMNS, RECORDS, FREQUENCIES = LAYOUTS = (
    "samples-in-rows",
    "samples-in-columns",
    "records",
    "frequencies",
)
WHOLE = "all"  # selects every rank or locus
#: The most bytes of a file once unpacked: of text or HDF5, and of the formats that load whole.
MAX_STREAMED, MAX_LOADED = 2**30, 2**28
#: The most cells that are not zero, and the most categories or samples.
MAX_CELLS, MAX_LABELS = 50_000_000, 10_000_000
#: The most bytes in a line of packed text, and the most cells in any line.
MAX_LINE, MAX_COLUMNS = 2**26, 2**22
# A note names this many rows or columns at most, and this many choices.
_LISTED, _CHOICES = 6, 20


@dataclass(frozen=True)
class Request:
    """The arguments of `read_counts`."""

    path: Path
    layout: str | None
    sample: tuple[str, ...]
    category: tuple[str, ...]
    count: str | None
    drop: tuple[str, ...]
    keep: tuple[str, ...]
    select: str | None
    header: int | None
    sep: str | None
    decimal: str | None
    encoding: str | None
    empty_as_zero: bool
    by: str | None = None  # a column that parts the samples into groups
    groups: dict[str, str] = field(default_factory=dict)  # the group of each sample
    notes: dict[str, float] = field(default_factory=dict)  # each with the counts that it cost
    numbered: set[str] = field(default_factory=set)  # the columns' names, if there is no header
    seen: set[str] = field(default_factory=set)  # names in the file, to check `drop` against
    chosen: list[str] = field(default_factory=list)  # what `select` was applied to

    def __post_init__(self) -> None:
        check_choice("layout", self.layout, [None, *LAYOUTS])
        check_choice("decimal", self.decimal, [None, ".", ","])
        check_whole("header", self.header or 0, 0)
        if self.sep is not None and not re.fullmatch(r'[^"\r\n]', str(self.sep)):
            raise ValueError(f"sep must be one character, such as ';' or a tab; got {self.sep!r}.")

    @property
    def name(self) -> str:
        """The label of a sample that has none but its file's name."""
        return re.sub(r"(\.\w+)?(\.(gz|bz2|xz|zip))?$", "", self.path.name, count=1) or "1"

    @property
    def is_choosing(self) -> bool:
        """Whether `select` has yet to find what it names."""
        return self.select is not None and not self.chosen

    @property
    def unwanted(self) -> list[str]:
        """The labels to drop. A column's number is none, though a plot or a word may spell it."""
        return [name for name in self.drop if name not in self.numbered]

    def note(self, text: str, lost: float = 0) -> None:
        self.notes[text] = self.notes.get(text, 0) + max(round(lost), 0)

    def report(self, kept: float) -> str:
        """The notes, and the share of the counts that is not among those `kept`."""
        left = sum(self.notes.values())
        whole = kept + left
        return (
            f"{' '.join(self.notes)} In all, left out {left:,.0f} of the table's {whole:,.0f} "
            f"counts ({left / whole:.1%})."
        )

    def choose(self, what: str, choices: list[str], default: str, whole: bool = False) -> str:
        """One of the several tables in a file; with `whole`, perhaps all of them."""
        if self.is_choosing and self.select in [*choices, *[WHOLE] * whole]:
            self.chosen.append(what)
            return str(self.select)
        if len(choices) > 1:
            self.note(
                f"Read only the {what} {default!r}, of {listed(choices, _CHOICES)}; pass "
                'select="NAME" for another.'
            )
        return default


def listed(names: Iterable[Any], most: int = _LISTED) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(repr(str(name)[:40]) for name in names[:most]) + more


def share(sums: Any, dropped: Any) -> str:
    """How much went with the rows or columns that were taken for no counts."""
    return f"{abs(sums)[dropped].sum() / (abs(sums).sum() or 1):.1%} of the sum of all numbers"


def check_named(asked: Iterable[str | None], names: Sequence[str]) -> None:
    if unknown := set(asked) - {None, *names}:
        raise ValueError(f"It has no column {listed(unknown)}, only {listed(names)}.")


def check_size(size: float, limit: int, what: str) -> None:
    if size > limit:
        raise ValueError(
            f"The file is past the limit of {limit:,} {what}. Split it by sample, or pass the "
            "estimators a scipy.sparse matrix."
        )
