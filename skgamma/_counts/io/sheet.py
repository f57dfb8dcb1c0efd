"""The one form that every table is brought into, and the rule for what a count is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from ..._text import printable
from ..._utils import GuessWarning
from . import words

#: Sums of counts from here on no longer fit in 64 bits.
TOO_LARGE = 1e18
# Arithmetic in single precision stays this close to a whole number: relatively, and at most.
_ROUND_OFF, _MOST_ROUND_OFF = 1e-6, 0.01
# A block of this many cells, with its scratch arrays, stays in the processor's cache.
_BLOCK_CELLS = 2**16
# Guesses about the columns rest on the first rows: at least and at most this many.
_HEAD_ROWS = (8, 200)


class TableWarning(GuessWarning):
    """A guess about what a table holds, or a note of what was changed in reading it.

    If the table is as it should be, silence it with
    ``warnings.simplefilter("ignore", skgamma.io.TableWarning)``.
    """


class SingletonWarning(TableWarning):
    """The counts have lost their singletons. No way of reading the table would mend that."""


@dataclass(frozen=True)
class Sheet:
    """Numbers with whatever labels they came with. The cells are not yet checked."""

    cells: Any  # a 2-D array, a CSR matrix, or an object whose slices of rows are arrays
    labels: Sequence[Any] | None = None  # of the rows, if they have any
    names: Sequence[Any] = ()  # of the columns
    titles: tuple[Any, Any] = (None, None)  # what the rows and the columns are called
    aligned: bool = True  # whether a column is the same category in every row
    keyed: bool = False  # whether the rows were mappings
    counted: bool = False  # whether they were Counters, whose keys are categories for certain
    judged: bool = False  # whether a reader has settled, with the user's say, what is a category

    @property
    def shape(self) -> tuple[int, int]:
        return self.cells.shape

    @cached_property
    def name_keys(self) -> dict[int, str]:
        """The keys of the columns' names, by their places."""
        return dict(enumerate(words.keys(self.names) if self.names else ()))

    def transposed(self) -> Sheet:
        return Sheet(self.cells.T.tocsr(), self.names or None, self.labels or (), self.titles[::-1])

    def columns(self, kept: np.ndarray) -> Sheet:
        return replace(self, cells=self.cells[:, kept], names=list(compress(self.names, kept)))

    def row_name(self, row: int) -> str:
        label = row if self.labels is None else self.labels[row]
        plain = isinstance(label, int | np.integer) and label == row
        return f"row {row}" if plain else f"row {row} (labelled {printable(label)})"

    def column_name(self, column: int) -> str:
        name = self.names[column] if self.names else column
        return repr(name.item() if isinstance(name, np.generic) else name)

    def blocks(self) -> Iterator[tuple[int, Any]]:
        """Runs of rows, as arrays or CSR matrices, each with the number of its first row."""
        rows, width = self.shape
        if sparse.issparse(self.cells):
            width = self.cells.nnz // max(rows, 1)
        step = getattr(self.cells, "block_rows", _BLOCK_CELLS // max(width, 1) + 1)
        for first in range(0, rows, step):
            yield first, self.cells[first : first + step]

    def counts(self, first: int, block: Any) -> tuple[np.ndarray, np.ndarray]:
        """A block's cells as integers, and where each row starts. Refuses what is no count."""
        cells, starts = flatten(block)
        counts, wrong = as_counts(cells)
        if wrong is not None:
            row = int(np.searchsorted(starts, wrong, side="right") - 1)
            column = block.indices[wrong] if sparse.issparse(block) else wrong - starts[row]
            place = f"{self.row_name(first + row)}, column {self.column_name(int(column))}"
            raise ValueError(_explain(cells[wrong], place, cells[starts[row] : starts[row + 1]]))
        return counts, starts

    @cached_property
    def head(self) -> tuple[np.ndarray, np.ndarray]:
        """The first rows as floats, and their columns; a sparse table's empty ones are left out."""
        is_sparse = sparse.issparse(self.cells)
        width = min(self.shape[1], self.cells.nnz) if is_sparse else self.shape[1]
        top = self.cells[: int(np.clip(2 * _BLOCK_CELLS // max(width, 1), *_HEAD_ROWS))]
        if is_sparse:
            columns, at = np.unique(top.indices, return_inverse=True)
            top = sparse.csr_array((top.data, at, top.indptr), (top.shape[0], len(columns)))
            top = top.toarray()
        else:
            columns = np.arange(width)
        # Cells that will be refused become 0, so that no sum overflows.
        top = top.astype(float, order="C")
        return np.where(np.abs(top) < TOO_LARGE, top, 0), columns


def flatten(block: Any) -> tuple[np.ndarray, np.ndarray]:
    """Row i of the block is ``cells[starts[i]:starts[i + 1]]``."""
    if sparse.issparse(block):
        return block.data[: block.indptr[-1]], block.indptr.astype(np.int64)
    return block.ravel(), np.arange(len(block) + 1) * block.shape[1]


def as_counts(cells: np.ndarray) -> tuple[np.ndarray, int | None]:
    """Flat cells as 64-bit integers, and the place of the first that is no count, if any."""
    if not cells.size or (float(cells.min()) >= 0 and float(cells.max()) < TOO_LARGE):
        counts = cells.astype(np.int64, copy=False)
        if cells.dtype.kind != "f" or (counts == cells).all():
            return counts, None
    cells = cells.astype(float)
    whole = np.rint(cells)
    slack = np.clip(_ROUND_OFF * whole, _ROUND_OFF, _MOST_ROUND_OFF)
    with np.errstate(invalid="ignore"):
        valid = (np.abs(cells - whole) <= slack) & (whole >= 0) & (whole < TOO_LARGE)
    return np.where(valid, whole, 0).astype(np.int64), None if valid.all() else int(valid.argmin())


def _explain(cell: float, place: str, row: np.ndarray) -> str:
    if not np.isfinite(cell):
        return (
            f"The table has NaN, infinity or an empty cell at {place}. If the category was not "
            "seen there, fill the cell with 0, as with fillna(0); otherwise drop the row."
        )
    if cell < 0:
        return (
            f"Negative values in data: {cell:g} at {place}. Counts cannot be negative; pass the "
            "raw counts, without centring, log-ratios or codes for missing values."
        )
    if float(cell) >= TOO_LARGE:
        return f"The table has {cell:g} at {place}, past the limit on totals. Check the units."
    total = float(np.nansum(row, dtype=float))
    whole = np.isclose(total, [1, 100], rtol=0.02).any()
    cause = "proportions" if whole else "counts that were normalised or transformed"
    return (
        f"The table has the fractional value {cell:g} at {place}, and that row sums to "
        f"{total:g}: these look like {cause}. Pass the raw counts, which are whole numbers; "
        "estimates rest on how many categories were seen exactly once or twice."
    )
