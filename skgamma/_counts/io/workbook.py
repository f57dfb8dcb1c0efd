"""The cells of an Excel workbook, of either generation, with what they do not show themselves."""

from __future__ import annotations

import datetime
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO, Any

from .request import MAX_CELLS, need

Rows = dict[int, list[str]]  # the rows that hold something, by their number from 1
Merge = tuple[int, int, int, int]  # the first and last row, and the first and last column from 0

_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s([^<>]*)(?<!/)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)"
    rb"\s*(?:<(?:\w+:)?v>([^<]*))?"
)


class Xlsx:
    def __init__(self, stream: IO[bytes]) -> None:
        self.book = need("openpyxl").load_workbook(
            stream, read_only=True, data_only=True, keep_links=False
        )
        self.visible = {one.title: one.sheet_state == "visible" for one in self.book.worksheets}

    def values(self, name: str) -> Iterator[Iterable[Any]]:
        self.book[name].reset_dimensions()  # a sheet's own account of its size may be wrong
        return self.book[name].iter_rows(values_only=True)

    def hints(self, name: str) -> tuple[list[Merge], list[tuple[int, int]]]:
        """The merged ranges, and the formulas with no value. openpyxl streams neither."""
        cells = need("openpyxl.utils.cell")
        with self.book[name]._get_source() as source:
            xml = source.read()
        ranges = (cells.range_boundaries(ref.decode()) for ref in _MERGE.findall(xml))
        # A program that calculates nothing may store 0, and ask Excel to calculate on opening.
        archive = self.book._archive
        settings = filter(re.compile(r"xl/workbook\w*\.xml").fullmatch, archive.namelist())
        stale = any(b'fullCalcOnLoad="1"' in archive.read(part) for part in settings)
        places = (
            re.search(rb"""\br=["'](\w+)""", attributes)
            for attributes, value in _FORMULA.findall(xml)
            if (stale and value == b"0") or not (value or b't="str"' in attributes)
        )
        formulas = (cells.coordinate_to_tuple(place[1].decode()) for place in places if place)
        return (
            [(top, bottom, left - 1, right - 1) for left, top, right, bottom in ranges],
            [(row, column - 1) for row, column in formulas],
        )


class Xls:
    def __init__(self, stream: IO[bytes]) -> None:
        self.xlrd = need("xlrd")
        self.book = self.xlrd.open_workbook(
            file_contents=stream.read(),
            logfile=io.StringIO(),  # its remarks would go to standard output
            formatting_info=True,
            ragged_rows=True,
        )
        self.visible = {one.name: not one.visibility for one in self.book.sheets()}

    def values(self, name: str) -> Iterator[Iterable[Any]]:
        return (map(self._value, row) for row in self.book.sheet_by_name(name).get_rows())

    def _value(self, cell: Any) -> Any:
        if cell.ctype == self.xlrd.XL_CELL_DATE:
            return self.xlrd.xldate_as_datetime(cell.value, self.book.datemode)
        if cell.ctype == self.xlrd.XL_CELL_ERROR:
            return "#N/A"
        return bool(cell.value) if cell.ctype == self.xlrd.XL_CELL_BOOLEAN else cell.value

    def hints(self, name: str) -> tuple[list[Merge], list[tuple[int, int]]]:
        merged = self.book.sheet_by_name(name).merged_cells
        return [(top + 1, bottom, left, right - 1) for top, bottom, left, right in merged], []


class TooLargeError(ValueError):
    """A sheet whose cells lie too far apart."""


def read_rows(book: Xlsx | Xls, name: str, most: int | None = None) -> Rows:
    rows, spanned = {}, 0
    for number, values in enumerate(islice(book.values(name), most), 1):
        cells = ["" if value is None else _text(value) for value in values]
        spanned += len(cells)
        filled = any(cells)
        while filled and not cells[-1]:
            cells.pop()
        check_span(name, number, len(cells), max(spanned, filled * number * len(cells)))
        if filled:
            rows[number] = cells
    return rows


def check_span(name: str, row: int, column: int, cells: int) -> None:
    if cells > MAX_CELLS:
        raise TooLargeError(
            f"The sheet {name!r} reaches row {row:,} and column {column:,}, past the limit of "
            f"{MAX_CELLS:,} cells. Delete whatever lies far outside the table, or save the table "
            "as CSV."
        )


def _text(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    if not isinstance(cell, float):
        return str(cell)
    # With three decimals, a fraction could be taken for a number of thousands.
    text = str(cell).removesuffix(".0")
    return text + "0" if text[-4:-3] == "." else text
