"""Columns that say in words whether a category was there, such as TRUE and FALSE."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from . import numbers, words
from .grid import Column, Grid, with_key

_ABSENT = r"(.*[/:])?(absent|absence|ausente|not.?(detected|found|present|seen|observed)|false)"
# A letter may also mean frequent or abundant, so it is read only beside its opposite. Under
# "status" it may mean anything.
_SHORT, _PRESENT = r"no?|f|a|0([.,]0*)?", r"y(es)?|t(rue)?|p(resent)?|1([.,]0*)?"


def absences(grid: Grid) -> np.ndarray:
    """The records that say that their category was not there."""
    absent = np.zeros(len(grid), dtype=bool)
    for one in with_key(grid.columns, words.PRESENCE):
        paired = one.key != "status" and grid.matches(one, _PRESENT).any()
        # Darwin Core's status may be left out where a taxon is present.
        gaps = grid.is_gap(one) & (paired and one.is_text and not one.key.endswith("status"))
        if gaps.any() and not grid.request.empty_as_zero:
            raise ValueError(
                f"The cell at {grid.place(gaps.argmax(), one)} says neither present nor absent. "
                "Fill it in; or, if it means absent, pass empty_as_zero=True."
            )
        absent |= gaps | grid.matches(one, f"{_ABSENT}|{_SHORT}" if paired else _ABSENT)
    if absent.any():
        grid.request.note(f"Read {absent.sum():,} record(s) of an absence as 0.")
    return absent


def _of_truths(grid: Grid) -> tuple[list[Column], Grid]:
    """The columns that hold nothing but such words, and the grid with those words as numbers."""
    truths = np.array([text.lower() in numbers.TRUTHS for text in grid.texts])
    found = grid.count(truths, 0)
    columns = [one for one in grid.columns if not one.numbers and 0 < one.texts == found[one.at]]
    return columns, replace(grid, kinds=np.where(truths, numbers.NUMBER, grid.kinds))


def as_numbers(grid: Grid) -> Grid:
    """A table that is mostly such columns holds presences; beside counts, they are labels."""
    truths, read = _of_truths(grid)
    counted = any(one.is_numeric and one.key not in words.ABOUT_SAMPLE for one in grid.columns[1:])
    mostly = 2 * len(truths) > len(grid.names) and not (counted or grid.request.count)
    if not mostly and not any(
        one == grid.request.count or one.key in words.COUNT for one in truths
    ):
        return grid
    grid.request.note("Read words such as TRUE and FALSE as 1 and 0.")
    return read


def refuse_unnamed(grid: Grid, columns: list[Column]) -> None:
    """In a checklist, a FALSE under an unknown name may be an absence."""
    for one in _of_truths(grid)[0]:
        if one in columns and grid.distinct(one) > 1 and not absences(grid).any():
            raise ValueError(
                f"Its column {one!r} may say whether each category was present. If it does, pass "
                f'count="{one}"; if every row is a presence, pass drop="{one}".'
            )
