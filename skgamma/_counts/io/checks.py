"""The checks that every table goes through. What is certain is refused; a guess is a warning."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._utils import warn
from . import guesses
from .containers import DROP
from .sheet import Sheet, TableWarning

# A message names this many rows or columns at most.
_LISTED = 5


def check_columns(sheet: Sheet, one_column: bool = False) -> None:
    """Labels and totals would pass for one more category, and bias every row.

    With `one_column`, a single category is no sign of a transposed table.
    """
    if sheet.judged:
        return
    if guesses.holds_frequencies(sheet):
        warn(
            "The table looks like frequencies of frequencies: how many categories were seen "
            "once, twice and so on. It is read as plain counts. If it is a histogram, expand it "
            "first, with [numpy.repeat(counts, how_many)].",
            TableWarning,
        )
        return
    if sheet.aligned and not sheet.counted:
        _check_labels(sheet)
    why = guesses.why_transposed(sheet)
    if not one_column and sheet.shape[1] == 1 < sheet.shape[0] and not sheet.keyed:
        why = "it has only one column"
    if why:
        warn(
            f"The table seems to have its categories in rows, as {why}. Each row is read as one "
            "sample. If the samples are in columns, transpose it: pass X.T.",
            TableWarning,
        )


def _check_labels(sheet: Sheet) -> None:
    found = guesses.odd_columns(sheet) + guesses.leftovers(sheet)
    found.sort(key=lambda one: not one.sure)
    text = f"Column {_said(found, sheet.column_name)}, not a category"
    if found and found[0].sure:
        raise ValueError(f"{text}. {DROP} If it does hold counts, pass X.to_numpy().")
    if found:
        warn(f"{text}, yet it is counted as one. {DROP}", TableWarning)


def check_rows(sheet: Sheet, totals: np.ndarray) -> None:
    if sheet.judged:
        return
    named = [guesses.Finding(at, guesses.TOTAL) for at in guesses.named_totals(sheet)]
    if said := _said(sorted({*guesses.odd_rows(sheet, totals), *named}), sheet.row_name):
        warn(f"In the table, {said}, yet it is read as a sample. Drop it.", TableWarning)


def _said(found: list[guesses.Finding], name: Callable[[int], str]) -> str:
    return ", and ".join(f"{name(one.at)} looks like {one.looks}" for one in found[:_LISTED])
