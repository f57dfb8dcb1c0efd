"""Find a table's header among the titles and comments above it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from statistics import median, median_low
from typing import NamedTuple

import numpy as np

from . import formats, numbers, words
from .request import Request

# The header is sought in this many lines besides comments, or in fewer that hold this many cells.
_TOP_LINES, _FEWEST_LINES, _TOP_CELLS = 200, 5, 500_000
# A line of data fills at least this share of the cells that the usual line fills.
_FILLED = 0.7
# Numbers in a first line are names, such as years, if they rise this often, or half that by one.
_RISING = 4
# A format without a header is sought in this many lines of data; a vague one must fit more.
_TRIED, _CONFIRMED = 2, 20
TITLES = words.SAMPLE | words.CATEGORY | words.TIME | {"id", "name", "index"}


class Line(NamedTuple):
    number: int
    cells: list[str]


class Top(NamedTuple):
    """A table's first lines, and all its lines of data from the first one on."""

    header: list[str]  # empty if the file has none
    names: list[str]  # those, or else a format's, or else "1", "2" and so on
    first: list[Line]
    lines: Iterator[Line]
    form: formats.Format | None


class _Look:
    """What one line holds."""

    def __init__(self, line: Line) -> None:
        self.line, self.cells = line, list(map(numbers.tidy, line.cells))
        kinds = Counter(map(numbers.kind, self.cells))
        self.numbers, self.texts = kinds[numbers.NUMBER], kinds[numbers.TEXT]
        self.filled, self.corner = self.numbers + self.texts, self.cells[0]
        self.comment, self.titled = self.corner.startswith("#"), words.key(self.corner) in TITLES
        while self.cells and not self.cells[-1]:
            self.cells.pop()


def split_header(lines: Iterator[Line], request: Request) -> Top:
    lines = (
        line
        for line in lines
        if line.number >= (request.header or 0)
        and any(map(str.strip, line.cells))
        and not line.cells[0].startswith("```")
    )
    looks = _first_looks(lines)
    if not looks:
        raise ValueError("It ends before that header." if request.header else "It is empty.")
    form, header, start = _find_known(looks, request)
    if form is None and request.header is None:
        header, start = _find(looks, request)
    elif form is None and request.header:
        header, start = looks[0], 1
    if skipped := [look for look in looks[:start] if look is not header and not look.comment]:
        request.note(
            f"Skipped {len(skipped)} line(s) above the counts, from {skipped[0].corner[:40]!r}; "
            "if the header is another line, pass header=LINE."
        )
    if not (body := looks[start:]):
        raise ValueError("It has a header, but no rows of counts.")
    names = given = _names(header, body) if header else []
    if not header:
        numbered = [str(at + 1) for at in range(max(len(look.cells) for look in body))]
        request.numbered.update(numbered)
        names = form.names.split() if form else []
        names += numbered[len(names) :]
    first = [look.line for look in body]
    return Top(given, names, first, chain(first, lines), form)


def _first_looks(lines: Iterator[Line]) -> list[_Look]:
    looks, size, plain = [], 0, 0
    for line in lines:
        looks.append(_Look(line))
        size, plain = size + len(line.cells), plain + (not looks[-1].comment)
        if plain == _TOP_LINES or (size > _TOP_CELLS and plain >= _FEWEST_LINES):
            break
    return looks


def _find_known(
    looks: list[_Look], request: Request
) -> tuple[formats.Format | None, _Look | None, int]:
    """A known format, with its header and the place of its first line of data."""

    def is_headed(at: int, filled: int) -> bool:
        return any(not look.comment and look.filled >= filled for look in looks[:at])

    for at, look in enumerate(looks[: request.header and 1]):
        form = formats.of_header(look.cells) if look.texts and look.filled > 1 else None
        # One name alone may be a word in a list, so it counts only in the first full line.
        if form and (" " in form.marks or not is_headed(at, look.filled)):
            return form, look, at + 1
    rows = [
        at for at, look in enumerate(looks) if look.numbers and look.filled > 2 and not look.comment
    ]
    found = [formats.of_row(looks[at].cells) for at in rows[:_CONFIRMED]]
    for at, form in zip(rows[:_TRIED], found, strict=False):
        # Only a line with a rank is so peculiar that a header of someone's own cannot undo it.
        if (
            form
            and (all(found) or not form.vague)
            and (form.rank or not is_headed(at, looks[at].filled - 1))
        ):
            return form, None, at
    return None, None, 0


def _find(looks: list[_Look], request: Request) -> tuple[_Look | None, int]:
    """The header, if there is one, and the place of the first line of data."""
    plain = [look for look in looks if not look.comment] or looks
    counted = [look for look in plain if look.numbers]
    if 4 * len(counted) < len(plain) and len(counted) < 2:  # records of text alone
        filled = median(look.filled for look in plain)
        return next((look, at + 1) for at, look in enumerate(looks) if look.filled >= filled)
    usual, filled = np.median([(k.numbers, k.filled) for k in counted[len(counted) // 2 :]], axis=0)
    data = next(
        at for at, k in enumerate(looks) if 2 * k.numbers >= usual and k.filled >= _FILLED * filled
    )
    above = [at for at in range(data) if _could_name(looks[at], filled)]
    best = max(above, key=lambda at: _merit(*looks[at : at + 2]), default=None)
    width = min(len(looks[data].cells), median_low(len(look.cells) for look in counted))
    full = best is not None and len(set(looks[best].cells)) >= width
    if not full and _is_header(looks[data], looks[data + 1 :], request):
        return looks[data], data + 1
    if best is not None:  # a line of units may follow
        units = not looks[best + 1].numbers and looks[best + 1].corner in ("", "-")
        return looks[best], best + 1 + units
    # Rows with gaps may come before the first full one.
    width = len(looks[data].line.cells)
    start = next(at for at, k in enumerate(looks) if k.numbers and len(k.line.cells) == width)
    if width > 2 or looks[start].texts:
        request.note("Found no header; if a line is names, and no counts, pass header=LINE.")
    return None, start


def _merit(look: _Look, below: _Look) -> tuple[int, ...]:
    """Of a line as the header. A title has fewer names, or an empty line beneath it."""
    joined = below.line.number - look.line.number == 1
    return len(set(look.cells)), joined, look.titled, not look.comment


def _could_name(look: _Look, filled: float) -> bool:
    """Whether a line above the data is full enough to be its header. R's is one cell short."""
    named = not look.numbers or look.texts > 1 or look.titled or not look.corner  # or has a gap
    enough = look.filled >= min(filled - 1, _FILLED * filled) and len(look.cells) > 1
    return look.filled >= filled or (enough and named and not look.comment)


def _is_header(look: _Look, below: list[_Look], request: Request) -> bool:
    """Whether a line of numbers is a header: by its corner, its text, or numbers that run on."""
    if not below or (look.texts and look.corner in (other.corner for other in below)):
        return False
    # A list of words may start with one such as "time".
    wordy = look.filled == 2 and words.look_like_words([one.corner for one in (look, *below)])
    titled = words.key(look.corner) in words.CATEGORY if wordy else look.titled
    if titled or look.comment > below[0].comment:
        return True
    steps = np.diff([numbers.value(cell, ".") for cell in look.cells[1:]])
    fewest = _RISING if (steps > 1).any() else _RISING / 2
    if words.look_like_samples(look.cells[1:]) > words.look_like_samples(below[0].cells[1:]):
        fewest = 1  # they are years
    rising = (steps > 0).all() and len(steps) >= fewest
    if guessed := rising or look.texts > max(other.texts for other in below):
        request.note(
            f"Took line {look.line.number} for the header; if it is counts, pass header=0."
        )
    shorter = all(len(other.cells) == len(look.line.cells) + 1 for other in below)
    return bool(guessed or shorter or (not look.corner and all(other.corner for other in below)))


def _names(header: _Look, body: list[_Look]) -> list[str]:
    widths = [len(look.cells) for look in body if look.numbers or look is body[0]]
    extra = int(median(widths)) - len(header.cells)
    # R writes no name above the labels of the rows, nor above its own numbers for them.
    numbered = [*map(numbers.kind, body[0].cells[:2])] == [numbers.NUMBER, numbers.TEXT]
    if extra == 1 and header.corner and (numbered or not (header.comment or header.titled)):
        return ["", *header.cells]
    return header.cells + [""] * extra
