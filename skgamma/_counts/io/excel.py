"""The rows of one sheet of an Excel workbook, as lists of cells."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from functools import partial
from typing import IO, Any

from .header import Line
from .request import Request, need

# Sheets are compared by the numbers in this many rows.
_COMPARED_ROWS = 200


def read_lines(stream: IO[bytes], kind: str, request: Request) -> Iterator[Line]:
    pandas, engine = need("pandas"), "xlrd" if kind == "xls" else "openpyxl"
    need(engine)
    try:
        book = pandas.ExcelFile(stream, engine=engine)
    except Exception as error:  # each engine has errors of its own
        raise ValueError(f"It cannot be opened as an Excel workbook: {error}") from error
    with book:
        read = partial(pandas.read_excel, book, header=None, dtype=object, na_filter=False)
        tops = read(sheet_name=None, nrows=_COMPARED_ROWS)
        scores = {name: _count_numbers(top) for name, top in tops.items() if top.size}
        if not scores:
            return
        name = request.choose("sheet", list(scores), max(scores, key=scores.__getitem__))
        for number, row in enumerate(read(sheet_name=name).to_numpy(), 1):
            yield Line(number, [_text(cell) for cell in row])


def _count_numbers(frame: Any) -> int:
    return sum(isinstance(cell, int | float) for cell in frame.to_numpy().ravel())


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    # With three decimals, a fraction could be taken for a number of thousands.
    text = str(cell)
    return text + "0" if isinstance(cell, float) and text[-4:-3] == "." else text
