"""mothur's compressed count tables, which list only the cells that are not zero."""

from __future__ import annotations

import re
from collections.abc import Iterator

from .header import Line


def expand_compressed(lines: Iterator[Line]) -> Iterator[Line]:
    """Write out a count table whose cells are "sample,count". Other files pass unchanged."""
    first = next(lines, Line(1, []))
    if not "".join(first.cells).startswith("#Compressed Format"):
        yield first
        yield from lines
        return
    width = 0
    for number, cells in lines:
        if not cells or cells[0].startswith("#"):
            continue
        if width:
            cells = cells[:2] + _spread(cells[2:], width - 2, number)
        width = width or len([cell for cell in cells if cell])
        yield Line(number, cells)


def _spread(pairs: list[str], samples: int, number: int) -> list[str]:
    counts = ["0"] * samples
    for pair in filter(None, pairs):
        match = re.fullmatch(r"(\d+),(\d+)", pair.strip())
        if not match or not 1 <= int(match[1]) <= samples:
            raise ValueError(f"{pair!r} in line {number} is not a sample's number and a count.")
        counts[int(match[1]) - 1] = match[2]
    return counts
