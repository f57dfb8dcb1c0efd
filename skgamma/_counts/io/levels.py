"""Records that list one sighting at two levels, such as an event and each of its photos."""

from __future__ import annotations

import re

import numpy as np

from . import words
from .grid import Column, Grid
from .request import WHOLE, Request, listed

# A column of levels has at most this many values. Among more, only a blank or a total is a level.
_LEVELS = 4
_NAMED = re.compile(r"\b(level|scale|resolution|granularity|aggregation)$")
# Males may number as many as females. Equal sums show a repeat if minus the log of their chance
# passes this, which takes about three of them.
_EVIDENCE = 6


def one_level(grid: Grid, labels: list[Column], amount: list[Column], request: Request) -> Grid:
    """The rows of the level that the caller chose. With no choice, such records are refused."""
    labels = labels + grid.find(request.by)
    free = [one for one in grid.columns if one not in labels + amount]
    if not (free and grid.repeats(labels)):
        return grid
    cells, counts = grid.groups(labels)[0], grid.sums(amount)
    for column in free:
        rows, names = grid.groups([column])
        if (level := _repeating(column, rows, names, cells, counts)) is None:
            continue
        if not request.is_choosing:
            raise ValueError(
                f"Its rows whose {column} is {level!r} seem to repeat the other rows at another "
                f"level, so each sighting would be counted twice. Read one of {listed(names)}, as "
                f'with select="{level}", and with count="NAME" if it has a column of its own. If '
                f'no row repeats another, pass drop="{column}".'
            )
        chosen = request.choose("level", names, WHOLE, whole=True)
        kept = (grid[column] == chosen) | (chosen not in names)
        request.note(f"Read the level {chosen!r}.", counts[~kept].sum())
        return grid.rows(kept)
    return grid


def _repeating(
    column: Column, rows: np.ndarray, names: list[str], cells: np.ndarray, counts: np.ndarray
) -> str | None:
    """A value of this column whose rows stand for the other rows."""
    few, keys = 1 < len(names) <= _LEVELS and not column.is_numeric, words.keys(names)
    named = few and _NAMED.search(words.spelt_out(column))
    # The coarsest level has the fewest rows.
    for at in np.argsort(np.bincount(rows), kind="stable"):
        if few or keys[at] in words.TOTAL or not names[at]:
            mine = rows == at
            shared = np.bincount(cells, ~mine) > 0
            own, others = (np.bincount(cells, counts * some)[shared] for some in (mine, ~mine))
            # Two counts of about m are equal with a chance of 1 / sqrt(4 pi m).
            equal = (own == others).all() and np.log(4 * np.pi * own[own > 1]).sum() / 2 > _EVIDENCE
            if equal or (
                (named or keys[at] in words.TOTAL) and 2 * np.count_nonzero(own) > len(own)
            ):
                return names[at]
    return None
