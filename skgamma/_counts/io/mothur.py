"""mothur's shared files, with samples in rows, and its count tables, with samples in columns."""

from __future__ import annotations

import re
from collections.abc import Iterator

from . import numbers
from .grid import Grid
from .header import Line
from .request import Request
from .sheet import Sheet


def is_shared(grid: Grid) -> bool:
    if grid.named:
        return grid.keys[:2] == ["label", "group"] and "".join(grid.keys[2:3]).startswith("num")
    # Early releases wrote no header, but the third column still counts those after it.
    width = len(grid.names) - 3
    return width > 1 and grid.is_text(1) and grid.texts[grid.column(2)[0]] == str(width)


def read_shared(grid: Grid, request: Request) -> Sheet:
    """A shared file holds one table for each label, which is a threshold of clustering."""
    rows, labels = grid.groups([0])
    grid = grid.rows(rows == labels.index(request.choose("label", labels, labels[0])))
    stated = {numbers.value(text, ".") for text in grid.texts[grid.column(2)]}
    # A coarser label has fewer OTUs than the header names.
    filled = (grid.tallies[numbers.BLANK, 3:] < len(grid)).sum()
    if stated != {filled}:
        request.note(f"Its {grid.names[2]} is not the number of columns of counts, {filled:,}.")
    columns = [at for at in range(3, 3 + filled) if grid.names[at] not in request.drop]
    samples, names = grid.texts[grid.column(1)].tolist(), [grid.names[at] for at in columns]
    return Sheet(
        grid.values(columns, request), samples, names, (grid.names[1] if grid.named else None, None)
    )


def expand_compressed(lines: Iterator[Line]) -> Iterator[Line]:
    """Write out a count table whose cells are "sample,count". Other files pass unchanged."""
    first = next(lines, None)
    if first is None or not "".join(first.cells).startswith("#Compressed Format"):
        yield from [first] if first else []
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
