"""From a table's cells to the profile of each row."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from ..._utils import is_repeated, jit
from ..io.sheet import TOO_LARGE, Sheet, flatten
from .profile import (
    RARE,
    TAIL,
    TAIL_MASS,
    TAIL_SQUARES,
    TAIL_X_LOG,
    TAIL_X_LOG2,
    TIMES,
    WIDTH,
    add_to_tail,
    set_total,
)

# NumPy tallies this many cells in a tenth of a second, far less than compiling a kernel takes.
_WORTH_COMPILING = 10**7
# The kernel keeps a tally in ten bits, so it takes this many cells at a time.
_RUN = 2**10 - 1
_TYPES = (np.dtype(np.int64), np.dtype(float))


def tally(sheet: Sheet) -> np.ndarray:
    """The profile of each row. A cell that is no count is refused."""
    rows, width = sheet.shape
    size = sheet.cells.nnz if sparse.issparse(sheet.cells) else rows * width
    profiles = np.zeros((rows, WIDTH))
    large = size >= _WORTH_COMPILING or is_repeated()
    if large and _is_ready(sheet.cells) and _tally_compiled(sheet.cells, profiles):
        return profiles
    for first, block in sheet.blocks():
        out = profiles[first : first + block.shape[0]]
        if not (large and _tally_compiled(block, out)):
            _tally_counts(*sheet.counts(first, block), out)
    return profiles


def _is_ready(cells: Any) -> bool:
    """Whether the kernel can take all the cells at once, with no copy."""
    return isinstance(cells, np.ndarray) and cells.flags.c_contiguous and cells.dtype in _TYPES


def _tally_counts(counts: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    rows = np.repeat(np.arange(len(out)), np.diff(starts))
    bins = rows * (TAIL + 1) + np.minimum(counts, TAIL)
    out[:, : TAIL + 1] = np.bincount(bins, minlength=len(out) * (TAIL + 1)).reshape(len(out), -1)
    at = np.flatnonzero(counts > RARE)
    rows, x = rows[at], counts[at].astype(float)
    log = np.log(x)
    sums = {TAIL_MASS: x, TAIL_X_LOG: x * log, TAIL_X_LOG2: x * log * log, TAIL_SQUARES: x * x}
    for column, terms in sums.items():
        out[:, column] = np.bincount(rows, terms, len(out))
    out[:, 0] = out[:, 1:TAIL] @ TIMES + out[:, TAIL_MASS]


def _tally_compiled(block: Any, out: np.ndarray) -> bool:
    """Fill `out` and return True, unless some cell is not exactly a count."""
    cells, starts = flatten(block)
    # numba compiles anew for each type, and for writable arrays, so it sees only two kinds.
    cells = np.ascontiguousarray(cells, float if cells.dtype.kind == "f" else np.int64).view()
    cells.flags.writeable = False
    return _kernel(cells, starts, out)


@jit
def _pack(cells: np.ndarray) -> tuple[int, int, bool]:
    """Tallies of the counts 0 to 5, and of 6 to TAIL, in ten bits each; and whether all are counts.

    Sums with no branches, unlike increments in an array, compile to vector instructions.
    """
    low, high, valid = 0, 0, True
    for at in range(len(cells)):
        cell = np.float64(cells[at])
        valid &= (cell >= 0) & (cell < TOO_LARGE) & (np.floor(cell) == cell)
        shift = 10 * int(cell if 0 <= cell < TAIL else TAIL)
        low += (1 << shift) if shift < 60 else 0
        high += 0 if shift < 60 else 1 << (shift - 60)
    return low, high, valid


@jit
def _kernel(cells: np.ndarray, starts: np.ndarray, profiles: np.ndarray) -> bool:
    for row in range(len(profiles)):
        for first in range(starts[row], starts[row + 1], _RUN):
            part = cells[first : min(first + _RUN, starts[row + 1])]
            low, high, valid = _pack(part)
            if not valid:
                profiles[:] = 0
                return False
            for j in range(6):
                profiles[row, j] += (low >> 10 * j) & _RUN
                profiles[row, j + 6] += (high >> 10 * j) & _RUN
            for at in range(len(part) if high >> 50 else 0):
                if part[at] > RARE:
                    add_to_tail(profiles, row, np.float64(part[at]))
        set_total(profiles, row)
    return True
