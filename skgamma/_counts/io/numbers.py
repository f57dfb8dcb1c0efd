"""Numbers as people write them, with either decimal mark and with marks between thousands.

pandas drops a mark between thousands wherever it stands, and so would read 12,5 as 125.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterable
from statistics import mode
from typing import Any

NUMBER, BLANK, MISSING, TEXT = range(4)

_BLANKS = {"", "-", ".", "\u2013", "\u2014"}
_MISSING = {"na", "n/a", "#n/a", "nan", "<na>", "null", "none", "nd", "n.d.", "?", "\\n"}
#: Words that are numbers only in a column of presences.
TRUTHS = {"true": 1, "yes": 1, "present": 1, "y": 1, "t": 1}
TRUTHS |= {"false": 0, "no": 0, "absent": 0, "n": 0, "f": 0}
# With the decimal mark D and the other mark T: a plain number, or one in thousands or in lakhs.
_NUMBER = (
    r"[+-]?((\d+([D]\d*)?|[D]\d+)([eE][+-]?\d+)?"
    r"|([1-9]\d{0,2}(?P<mark>[T '\u2019])\d{3}((?P=mark)\d{3})*"
    r"|[1-9]\d?([T]\d\d)+[T]\d{3})([D]\d*)?)"
)
_PATTERNS = {
    marks[0]: re.compile(_NUMBER.translate(str.maketrans("DT", marks))) for marks in (".,", ",.")
}


def tidy(cell: str) -> str:
    """A cell without the padding, invisible marks and ="..." that exports put round it."""
    cell = cell.strip().strip("\ufeff\u200b\u200e\u200f\x1a\0").strip()
    cell = unicodedata.normalize("NFC", cell)  # macOS writes an accent apart from its letter
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def value(cell: str, decimal: str) -> float:
    """The number in a tidy cell, or NaN."""
    cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").removeprefix("'")
    if _PATTERNS[decimal].fullmatch(cell):
        return float(re.sub(rf"[^\deE+{decimal}-]", "", cell).replace(decimal, "."))
    return TRUTHS.get(cell.lower(), math.nan)


def is_zero(text: str) -> bool:
    return text.startswith("0") and not text.strip("0.,eE+")


def kind(cell: str) -> int:
    if cell in _BLANKS:
        return BLANK
    if cell.lower() in _MISSING:
        return MISSING
    readable = cell.isdecimal() or (not cell[0].isalpha() and _marks(cell))
    return NUMBER if readable else TEXT


def how_many(cells: Iterable[str]) -> int:
    """How many of these cells, tidy or not, are numbers."""
    return sum(kind(tidy(cell)) == NUMBER for cell in cells)


def _marks(cell: str) -> str:
    """The decimal marks with which a cell is a number."""
    return "".join(mark for mark in ".," if not math.isnan(value(cell, mark)))


def decimal_mark(cells: Any) -> tuple[str | None, str | None]:
    """The decimal mark of these distinct numbers if they show it, and a cell that leaves doubt."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    shown = [marks for marks in map(_marks, marked) if len(marks) == 1]
    if shown or not marked:
        return mode(shown or "."), None
    # Every marked number is like 1,234. Beside plain ones below 1,000, that is a thousand and more.
    plain = [value(cell, ".") for cell in set(cells).difference(marked)]
    marks = {"." if "," in cell else "," for cell in marked}
    grouped = len(marks) == 1 and 0 < max(plain, default=0) < 1000
    return marks.pop() if grouped else None, marked[0]
