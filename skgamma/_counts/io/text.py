"""Delimited text, as lines of cells."""

from __future__ import annotations

import codecs
import csv
import io
import json
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, filterfalse, islice, pairwise
from typing import IO

from . import numbers
from .header import Line
from .request import MAX_COLUMNS, Request, check_size

# The separator is told from the start of the first lines.
_SNIFFED_LINES, _SNIFFED_CHARACTERS = 100, 2000


def read_lines(stream: IO[bytes], request: Request) -> Iterator[Line]:
    encoding = request.encoding or _encoding(stream, request)
    stream.seek(0)
    try:
        with io.TextIOWrapper(stream, encoding) as text:
            plain = islice(filterfalse(re.compile(r"\ufeff?#|\s*$").match, text), _SNIFFED_LINES)
            sep = request.sep or _separator([line[:_SNIFFED_CHARACTERS] for line in plain])
            text.seek(0)
            lines = _bounded(text, sep)
            yield from _split(_plain_quotes(lines, sep) if sep in "\t " else lines, sep)
    except (UnicodeError, LookupError) as error:
        raise ValueError(f'It is not {encoding} text. Pass the right encoding="NAME".') from error


def _encoding(stream: IO[bytes], request: Request) -> str:
    """charset-normalizer garbles some short files of valid UTF-8, as with a single euro sign."""
    start = stream.read(4096)
    if "utf-8" not in (name := json.detect_encoding(start)):  # by Unicode's marks and zero bytes
        return name
    if start.startswith(b"%%MatrixMarket") or start.count(0) > len(start) / 50:  # a few may pad
        raise ValueError(
            "It is neither text with separators, Excel nor BIOM. Save the table in one of those "
            "formats, or load it with its own library and pass that table to an estimator."
        )
    stream.seek(0)
    try:
        deque(codecs.iterdecode(stream, name), 0)
    except UnicodeError:
        request.note('Read the text as cp1252; if labels look wrong, pass encoding="NAME".')
        return "cp1252"
    return name


def _separator(top: list[str]) -> str:
    """The mark that splits most lines, and leaves the most numbers.

    CleverCSV and csv.Sniffer seek even rows, so they split lineages at their bars or semicolons.
    """

    lines = [re.sub(r'"(\d*)[^"]*"', r"\1", line) for line in top]  # quotes hide the marks

    def score(sep: str) -> tuple[bool, int]:
        rows = [line.split(sep) for line in lines]
        found = numbers.how_many(chain(*rows))
        splits = 2 * sum(len(row) > 1 for row in rows) > len(rows)
        # Labels are full of blanks, and many end in a number.
        return (splits and found > 0, found - len(rows)) if sep == " " else (splits, found * splits)

    return max("\t;|, ", key=score)


def _bounded(lines: Iterable[str], sep: str) -> Iterator[str]:
    for line in lines:
        if len(line) > MAX_COLUMNS:
            check_size(line.count(sep), MAX_COLUMNS, "cells in one line")
        yield " ".join(line.split()) if sep == " " else line


def _plain_quotes(lines: Iterable[str], sep: str) -> Iterator[str]:
    """A quotation mark that opens no whole cell is a letter, as in "Well. No dialect allows that.

    A cell that does run over several lines leaves this line or the next short of cells.
    """
    quoted, width = (
        re.compile(rf'(?<![^{sep}]) *(?:("(?:[^"]|"")*") *(?![^{sep}\n])|("[^{sep}\n]*))'),
        0,
    )
    for line, following in pairwise(chain(lines, [""])):
        marks = line.count(sep)
        if '"' in line and (
            sep == " "
            or (marks >= width and (not following.strip() or following.count(sep) >= marks))
        ):
            line = quoted.sub(lambda cell: cell[1] or '"' + cell[2].replace('"', '""') + '"', line)
        width = max(width, marks)
        yield line


def _split(lines: Iterable[str], sep: str) -> Iterator[Line]:
    reader, end, width = csv.reader(lines, delimiter=sep, skipinitialspace=True), 0, 0
    try:
        for cells in reader:
            if reader.line_num > end + 1 and (len(cells) < width or _swallows_rows(cells, sep)):
                raise csv.Error
            yield Line(end + 1, cells)
            end, width = reader.line_num, len(cells) or width
    except csv.Error as error:
        raise ValueError(
            f"A quotation mark near line {end + 1} is never closed, or a cell there is very long. "
            'Remove the mark, or write it twice inside a quoted cell; or pass the right sep="MARK".'
        ) from error


def _swallows_rows(cells: list[str], sep: str) -> bool:
    """Whether a record of several lines is really as many rows, joined by two stray quotes."""
    marks = {line.count(sep) for line in sep.join(cells).split("\n") if line}
    return marks == {len(cells) - 1} != {0}
