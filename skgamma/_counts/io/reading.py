"""From a file to a frame of counts."""

from __future__ import annotations

import lzma
import os
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils import check_memory, need, warn
from . import (
    excel,
    guesses,
    histogram,
    known,
    measures,
    mothur,
    presence,
    ranks,
    records,
    text,
    wide,
)
from .biom import read_biom
from .grid import read_grid
from .header import Line, split_header
from .request import Request, listed
from .sheet import Sheet, TableWarning
from .source import unpacked

if TYPE_CHECKING:
    import pandas

# A frame is sparse if it has more cells than this, and that saves memory. pandas spends about
# this many bytes on each sparse column, and on each of its counts.
_DENSE_CELLS, _COLUMN_BYTES, _COUNT_BYTES = 10**7, 1500, 24


def read_counts(
    path: str | os.PathLike[str],
    *,
    layout: str | None = None,
    sample: str | Sequence[str] | None = None,
    category: str | Sequence[str] | None = None,
    count: str | None = None,
    drop: str | Sequence[str] | None = None,
    keep: str | Sequence[str] | None = None,
    select: str | None = None,
    header: int | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    empty_as_zero: bool = False,
) -> pandas.DataFrame:
    """Read a file of counts into a frame with one sample a row.

    It reads delimited text, Excel, BIOM, long records, histograms and the exports of common tools
    (QIIME, mothur, Kraken, 10x, MiXCR, AIRR, Darwin Core and more), packed or not; see
    :doc:`/files`. One `~skgamma.io.TableWarning` says what was dropped, transposed or guessed, and
    what share of the counts was left out. The arguments are needed only where a message asks for
    one. It needs the ``io`` extra.

    Parameters
    ----------
    path : str or path
        The file. Its format is told from its content.
    layout : {"samples-in-rows", "samples-in-columns", "records", "frequencies"}, optional
        Records name a sample and a category in each row. Frequencies are a count in the first
        column, and how many categories have it in the next.
    sample, category : str or list of str, optional
        The columns that label the samples, and the categories. Without a header, the columns
        are called "1", "2" and so on.
    count : str, optional
        The column of counts in records. Records without one are individuals.
    drop, keep : str or list of str, optional
        Columns or rows to leave out; and those to keep although they look like labels or totals.
    select : str, optional
        Which of several tables to read: an Excel sheet, a mothur label, a taxonomic rank, a
        receptor's locus or a level of records. "all" takes every rank or locus.
    header : int, optional
        The number of the header's line, from 1; or 0 if there is no header.
    sep, decimal, encoding : str, optional
        The separator (" " is any run of blanks), the decimal mark, and the encoding of text.
    empty_as_zero : bool, default=False
        Read empty cells and NA as 0. By default empty cells are 0 only in a table with no zeros.

    Returns
    -------
    pandas.DataFrame
        Integers, with labels as text. A large table of mostly zeros has sparse columns.
    """
    sheet = read(make_request(**locals()))
    pandas, (rows, width) = need("pandas"), sheet.shape
    index = pandas.Index(sheet.labels, name=sheet.titles[0] or "sample")
    dense, packed = 8.0 * rows * width, _COLUMN_BYTES * width + _COUNT_BYTES * sheet.cells.nnz
    check_memory(f"The frame of {path}", min(dense, packed), "Split the file by sample.")
    if rows * width > _DENSE_CELLS and packed < dense:
        return pandas.DataFrame.sparse.from_spmatrix(sheet.cells, index, sheet.names or None)
    return pandas.DataFrame(sheet.cells.toarray(), index, sheet.names or None, copy=False)


def make_request(path: Any, **options: Any) -> Request:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be the name of a file; got a {type(path).__name__}. A table in memory "
            "goes straight to an estimator."
        )
    for name in "sample", "category", "drop", "keep":
        given = () if options[name] is None else options[name]
        options[name] = tuple(map(str, [given] if isinstance(given, str | int) else given))
    for name in "count", "select":
        options[name] = None if options[name] is None else str(options[name])
    return Request(Path(path).expanduser(), **options)


def read(request: Request) -> Sheet:
    """A sparse table of integers, with a label for each sample."""
    need("pandas")
    try:
        table = _read(request)
        counts = table.counts(0, table.cells)[0]
        if not counts.any():
            raise ValueError("It holds no count above 0.")
    except ValueError as error:
        # The fault may be that the wrong sheet or rank was read.
        sheet = [note for note in request.notes if note.startswith("Read only the")]
        said = " ".join([str(error), *sheet])
        raise ValueError(f"Cannot read {request.path.name}. {said}") from error
    except (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError) as error:
        if getattr(error, "filename", None):  # the system's own message names the cause
            raise
        raise ValueError(
            f"Cannot read {request.path.name}. It is damaged or cut short ({error}). Copy or "
            "export it again."
        ) from error
    if request.notes:
        warn(f"{request.path.name}: {request.report(float(table.cells.sum()))}", TableWarning)
    cells, rows = table.cells, table.shape[0]
    cells.data = counts
    cells.eliminate_zeros()
    labels = table.labels or ([request.name] if rows == 1 else range(1, rows + 1))
    return Sheet(cells, [*map(str, labels)], [*map(str, table.names)], table.titles, judged=True)


def _read(request: Request) -> Sheet:
    with unpacked(request.path) as (stream, kind):
        if kind in ("json", "hdf5"):
            if request.layout or request.sample or request.category or request.count:
                raise ValueError("It is a BIOM table. Leave out the arguments that set a layout.")
            sheet = read_biom(stream, kind)
        else:
            lines = (text if kind == "text" else excel).read_lines(stream, request)
            sheet = _from_lines(mothur.expand_compressed(lines), request)
    sheet = ranks.by_lineage(_without_dropped(sheet, request), request)
    if request.is_choosing:
        raise ValueError(f"It has no table {request.select!r} to select.")
    measures.note_percentages(sheet, request)
    sheet = wide.without_columns(sheet, guesses.leftovers(sheet), request, "row(s) or column")
    for labels in sheet.labels or (), sheet.names:
        _note_repeats(labels, request)
    return sheet


def _from_lines(lines: Iterator[Line], request: Request) -> Sheet:
    top = split_header(lines, request)
    request.seen.update(top.names)
    grid = known.read_known(top, top.form, request) if top.form else read_grid(top, request)
    if isinstance(grid, Sheet):
        return grid
    request = grid.request  # which has a format's names in place of the columns' numbers
    grid = presence.as_numbers(ranks.by_column(grid))
    if histogram.is_histogram(grid, request):
        return histogram.read_histogram(grid)
    if (roles := records.find_roles(grid, request)) is None:
        return wide.read_wide(grid, request)
    sheet = wide.without_odd_rows(records.read_records(grid, roles, request), request)
    return wide.without_total_columns(sheet, request)


def _without_dropped(sheet: Sheet, request: Request) -> Sheet:
    """Leave out the samples and categories asked for. A misspelt name must not pass unseen."""
    drop = set(request.unwanted)
    if unknown := drop.difference(request.seen, sheet.labels or (), sheet.names):
        raise ValueError(f"It has no row or column {listed(sorted(unknown))} to drop.")
    for _ in ("columns", "rows") if drop else ():  # two turns bring it back
        if sheet.names:
            sheet = sheet.columns(np.array([name not in drop for name in sheet.names]))
        sheet = sheet.transposed()
    return sheet


def _note_repeats(labels: Sequence[str], request: Request) -> None:
    """A label typed twice, or in two ways, makes two samples or a false singleton."""
    first: dict[str, str] = {}
    for label in labels:
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().rstrip(".").split())
        if plain in first:
            request.note(
                f"The labels {listed([first[plain], label])} differ at most in case, spaces or a "
                "full stop, and are kept apart; if they are one, join them."
            )
            return
        first[plain] = label
