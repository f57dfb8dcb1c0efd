"""One sheet of an Excel workbook as lines of cells, with its merged cells spelt out."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import chain
from typing import IO, Any

import numpy as np

from ..._utils import need
from . import numbers, words
from .header import TITLES, Line
from .request import MAX_CELLS, MAX_LOADED, Request, check_size

# Sheets are compared by the numbers in this many rows.
_COMPARED_ROWS = 200
_UNCALCULATED = "=?"  # stands for a formula with no stored value
# Such a cell. A program that calculates nothing may also store 0, and leave the rest to Excel.
_FORMULA = (
    rb"<((?:\w+:)?)c\s(?![^<>]*t=.str)[^<>]*?(r=.\w+.)[^<>]*(?<!/)>\s*<\1f\b[^<>]*(?:/>|>[^<]*</\1f>)"
    rb"\s*(?:<\1v\s*/>|<\1v>%s</\1v>)?\s*</\1c>"
)


def read_lines(stream: IO[bytes], request: Request) -> Iterator[Line]:
    calamine = need("python_calamine")
    try:
        stream = _marked(stream) if zipfile.is_zipfile(stream) else stream
        stream.seek(0)
        sheet = _choose(calamine.load_workbook(stream), request)
    except calamine.CalamineError as error:
        raise ValueError(
            f"It cannot be opened as an Excel workbook ({error}). It is damaged or has a password, "
            "or has cells far outside the table. Save the table again in a new workbook, or as CSV."
        ) from error
    check_size(np.prod(np.add(sheet.end or 0, 1)), MAX_CELLS, "cells that a sheet spans")
    cells = np.array(_texts(sheet), dtype=object)
    _check_formulas(cells, request)
    _spell_out(cells, sorted(sheet.merged_cell_ranges), request)
    return map(Line, range(1, len(cells) + 1), cells.tolist())


def _marked(stream: IO[bytes]) -> IO[bytes]:
    """calamine reads a formula that was never calculated as a blank, which could pass for 0."""
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(copy := io.BytesIO(), "w") as new:
        check_size(sum(part.file_size for part in old.infolist()), MAX_LOADED, "bytes, unpacked")
        parts = {name: old.read(name) for name in old.namelist()}
        formula = _FORMULA % (b"0?" * (b'fullCalcOnLoad="1"' in parts.get("xl/workbook.xml", b"")))
        for name, xml in parts.items():
            new.writestr(name, re.sub(formula, rb'<\1c \2 t="str"><\1v>=?</\1v></\1c>', xml))
    return copy


def _choose(book: Any, request: Request) -> Any:
    scores = {}
    for sheet in book.sheets_metadata:
        if top := _texts(
            book.get_sheet_by_name(sheet.name, load_merged_cells=False), _COMPARED_ROWS
        ):
            scores[sheet.name] = "Hidden" not in str(sheet.visible), numbers.how_many(chain(*top))
    if not scores:
        raise ValueError("It is empty.")
    name = request.choose("sheet", list(scores), max(scores, key=scores.__getitem__))
    return book.get_sheet_by_name(name, load_merged_cells=True)


def _texts(sheet: Any, rows: int | None = None) -> list[list[str]]:
    return [list(map(_text, row)) for row in sheet.to_python(False, rows, preserve_errors=True)]


def _text(cell: Any) -> str:
    if not isinstance(cell, float):
        return str(getattr(cell, "value", cell))  # that of an error, such as #N/A
    # With three decimals, a fraction could be taken for a number of thousands.
    text = str(cell).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." else text


def _check_formulas(cells: np.ndarray, request: Request) -> None:
    """Those with no value may stay only in a row or column that goes unread."""

    def is_read(line: np.ndarray) -> bool:
        summed = (words.TOTAL | words.SUMMARY).intersection(words.keys(line[:_COMPARED_ROWS]))
        return not summed and set(request.drop).isdisjoint(line)

    missing = cells == _UNCALCULATED
    for at in np.flatnonzero(missing.any(axis=0)):
        for row in np.flatnonzero(missing[:, at] & is_read(cells[:, at])):
            if is_read(cells[row]):
                raise ValueError(
                    f"The formula in row {row + 1}, column {at + 1} has no stored value. Open the "
                    "workbook in a spreadsheet and save it, which calculates the formulas."
                )


def _spell_out(cells: np.ndarray, merges: list[Any], request: Request) -> None:
    """A merged label belongs to each of its rows, and a merged heading to each of its columns."""
    filled, headings = cells != "", list[int]()
    corner = filled.any(axis=0).argmax()
    for (top, left), (bottom, right) in merges:
        if not filled[top : top + 1, left : left + 1].any():
            continue
        # A count must not be repeated, so a number is a label only by its heading, or if it leads.
        number, titled = (
            numbers.how_many([cells[top, left]]),
            TITLES & {*words.keys(cells[:top, left])},
        )
        if titled or not number or not filled[top, :left].any():
            cells[top : bottom + 1, left] = cells[top, left]
            filled[top, left] = bottom == top
        # Headings stand together, above all counts. Any further up were a title.
        near = bool(headings) and top <= max(headings) + 1
        spans = corner < left < right and (number or not numbers.how_many(cells[top]))
        if spans and (near or all(numbers.how_many(row) < 2 for row in cells[:top])):
            cells[top : bottom + 1, left : right + 1] = cells[top, left]
            headings = [*headings * near, top, bottom]
    if headings and request.header is None:
        _join_headings(cells[headings[0] :], max(headings) - headings[0] + 1, corner)


def _join_headings(cells: np.ndarray, count: int, corner: int) -> None:
    """Make one line of `count` lines of merged headings, and of any that divides them further."""
    above, beneath = cells[count - 1], cells[min(count, len(cells) - 1)]
    titled = beneath[corner] in ("", above[corner]) or words.key(beneath[corner]) in TITLES
    if all(beneath[corner + 1 :][above[corner + 1 :] != ""]):
        count += titled or not above[corner] or not numbers.how_many(beneath)
    levels = [list(dict.fromkeys(filter(None, column))) or [""] for column in cells[:count].T]
    names = [column[-1] for column in levels]
    if len(set(names) - {""}) < np.count_nonzero(names):
        names[corner + 1 :] = map(" / ".join, levels[corner + 1 :])
    for title in cells[count : count + 1]:  # pandas gives the title of the rows a line of its own
        if np.count_nonzero(title) == 1 and words.key(title[corner]) in TITLES:
            names[corner], count = title[corner], count + 1
    cells[:count] = ""
    cells[count - 1] = names
