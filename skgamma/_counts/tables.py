"""Read a table of counts, in any of the forms that users have, into one form."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from .._utils import unmask
from .profile import RARE, tally

_LABELS = ["unnamed0", "sampleid", "siteid", "plotid", "otuid", "level0"]
_LIKELY_LABELS = ["id", "index", "sample", "site", "plot", "year"]
_DROP = "Drop it, or make it the index, as with pandas.read_csv(path, index_col=0)."


@dataclass(frozen=True)
class Table:
    """Row i holds ``cells[starts[i]:starts[i + 1]]``, in no order and with or without zeros."""

    cells: np.ndarray
    starts: np.ndarray
    profiles: np.ndarray
    labels: Sequence[Any] | None
    width: int  # the number of columns, or 0 for rows of their own

    def __len__(self) -> int:
        return len(self.profiles)

    def name(self, row: int) -> str:
        return _row_name(self.labels, row)

    def tail(self) -> tuple[np.ndarray, np.ndarray]:
        """The row and the count of every category that the profiles do not list."""
        at = np.flatnonzero(self.cells[: self.starts[-1]] > RARE)
        return np.searchsorted(self.starts, at, side="right") - 1, self.cells[at].astype(float)

    def frequencies(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Every category seen, in groups: their row, their count, and how many they are."""
        rare = self.profiles[:, 1 : RARE + 1]
        (rows, columns), (more, counts) = np.nonzero(rare), self.tail()
        kinds = np.r_[rare[rows, columns], np.ones(len(more))]
        return np.r_[rows, more], np.r_[columns + 1.0, counts], kinds

    def ranked(self, rows: np.ndarray, width: int) -> np.ndarray:
        """These rows' counts from largest to smallest, padded with zeros."""
        ranked = np.zeros((len(rows), width), dtype=np.int64)
        for out, row in zip(ranked, rows, strict=True):
            cells = self.cells[self.starts[row] : self.starts[row + 1]]
            out[: np.count_nonzero(cells)] = np.sort(cells[cells > 0])[::-1]
        return ranked


def read_table(X: Any) -> Table:
    """Read arrays, frames, sparse matrices, unequal rows or Counters, and check every cell."""
    labels = names = columns = None
    if (
        hasattr(X, "iloc")
        and hasattr(X, "columns")
        and hasattr(X, "sparse")
        and all(kind.fill_value == 0 for kind in X.dtypes)
    ):
        names, labels, X = list(X.columns), X.index, X.sparse.to_coo()
    if sparse.issparse(X):
        cells, starts, columns = _from_sparse(X)
    elif hasattr(X, "columns"):
        names = list(X.columns)
        labels = X.index if hasattr(X, "iloc") else None
        cells, starts = _from_dense(_from_frame(X, names))
    elif isinstance(X, Mapping | str):
        _refuse_shape(X)
    elif hasattr(X, "__array__") and np.asarray(X).dtype.kind in "biufc":
        cells, starts = _from_dense(np.asarray(unmask(X)))
    else:
        X = list(np.asarray(X) if hasattr(X, "__array__") else X)
        cells, starts = _from_rows(X)
    if len(starts) < 2:
        raise ValueError("X has 0 samples, and at least 1 is required. Give one sample a row.")
    profiles, bad = tally(_native(cells), starts)
    if bad >= 0:
        row = int(np.searchsorted(starts, bad, side="right") - 1)
        column = int(bad - starts[row] if columns is None else columns[bad])
        if isinstance(X, list) and isinstance(X[row], Mapping):
            names = list(X[row])
        place = f"{_row_name(labels, row)}, column {column if names is None else names[column]!r}"
        raise ValueError(_explain(cells[bad], place, cells[starts[row] : starts[row + 1]]))
    return Table(cells, starts, profiles, labels, X.shape[1] if hasattr(X, "shape") else 0)


def _row_name(labels: Sequence[Any] | None, row: int) -> str:
    if labels is None or labels[row] == row:
        return f"row {row}"
    return f"row {row} (labelled {labels[row]})"


def _explain(cell: float, place: str, row: np.ndarray) -> str:
    if not np.isfinite(cell):
        return (
            f"X has NaN, infinity or an empty cell at {place}. If the category was not seen "
            "there, fill the cell with 0, as with fillna(0); otherwise drop the row."
        )
    if cell < 0:
        return (
            f"Negative values in data: {cell:g} at {place}. Counts cannot be negative; pass the "
            "raw counts, without centring, log-ratios or codes for missing values."
        )
    if cell >= 1e18:
        return f"X has {cell:g} at {place}, which is past the limit on totals. Check the units."
    total = float(np.nansum(row, dtype=float))
    whole = np.isclose(total, [1, 100], rtol=0.02).any()
    cause = "proportions" if whole else "counts that were normalised or transformed"
    return (
        f"X has the fractional value {cell:g} at {place}, and that row sums to {total:g}: these "
        f"look like {cause}. Pass the raw counts, which are whole numbers; estimates rest on "
        "how many categories were seen exactly once or twice."
    )


def _refuse_shape(X: Any) -> NoReturn:
    raise ValueError(
        f"X must be a 2-D table with one sample a row; got a single 1-D {type(X).__name__}. "
        "Reshape your data: for one sample pass [counts], or counts.reshape(1, -1). Read a file "
        "with pandas.read_csv(path, index_col=0) first."
    )


def _native(cells: np.ndarray) -> np.ndarray:
    """The cells in a type that the kernel takes; a copy only for the unusual types."""
    if cells.dtype.kind == "c":
        raise ValueError("Complex data not supported: counts are whole numbers.")
    usual = cells.dtype.isnative and (cells.dtype.kind in "iu" or cells.dtype.char in "fd")
    return cells if usual else cells.astype(float)


def _from_dense(array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if array.ndim < 2:
        _refuse_shape(array)
    if array.ndim > 2:
        raise ValueError(f"X must be a 2-D table of samples by categories; got {array.shape}.")
    if not array.shape[1]:
        raise ValueError(
            f"X has 0 feature(s) (shape={array.shape}) while a minimum of 1 is required. Give "
            "one category a column; if X came from a file, check its separator."
        )
    return array.ravel(), np.arange(len(array) + 1) * array.shape[1]


def _from_sparse(X: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    if X.ndim != 2:
        _refuse_shape(X)
    if X.format != "csr" or not X.has_canonical_format:
        # Entries that share a cell are added up, which could overflow a small integer type.
        X = X.astype(np.result_type(X.dtype, float), copy=True) if X.format != "coo" else _widen(X)
        X = X.tocsr()
        X.sum_duplicates()
    return X.data, X.indptr.astype(np.int64), X.indices


def _widen(X: Any) -> Any:
    return sparse.coo_array((X.data.astype(np.result_type(X.dtype, float)), X.coords), X.shape)


def _from_frame(frame: Any, names: list[Any]) -> np.ndarray:
    pandas = hasattr(frame, "iloc")
    types = getattr(frame, "dtypes", [None])
    if pandas and all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in types):
        array = frame.to_numpy()
    else:
        _refuse_label_types(names, types)
        array = np.empty((len(frame), len(names)))
        for index, name in enumerate(names):
            column = frame.iloc[:, index] if pandas else frame[name]
            array[:, index] = _numbers(column.to_numpy(), f"column {name!r}", "row", _DROP)
    _refuse_label_columns(array, names)
    return array


def _from_rows(rows: list[Any]) -> tuple[np.ndarray, np.ndarray]:
    parts = []
    for index, row in enumerate(rows):
        if isinstance(row, str):
            raise ValueError(
                f"X has text at row {index}, not counts. Count the words or labels first, with "
                "CountVectorizer or collections.Counter, and pass one sample a row."
            )
        part = np.asarray(
            list(row.values()) if isinstance(row, Mapping) else unmask(row), dtype=object
        )
        if not part.ndim:
            _refuse_shape(rows)
        if part.ndim > 1:
            raise ValueError(f"Each row of X must be 1-D; row {index} has shape {part.shape}.")
        parts.append(_numbers(part, f"row {index}", "column", "Drop the labels."))
    return np.concatenate([np.zeros(0), *parts]), np.cumsum([0, *map(len, parts)])


def _numbers(values: np.ndarray, line: str, across: str, remedy: str) -> np.ndarray:
    """One row or column as floats, with NaN for an empty cell."""
    if values.dtype.kind in "biuf":
        return values
    numbers = np.empty(len(values))
    for index, value in enumerate(values):
        if isinstance(value, str | bytes | np.datetime64 | np.timedelta64):
            raise ValueError(
                f"X has text or a date in {line}: {str(value)!r} at {across} {index}. Every "
                f"cell must be a count. Is this a label? {remedy} Convert numbers that were read "
                "as text."
            )
        missing = value is None or type(value).__name__ == "NAType"
        try:
            numbers[index] = np.nan if missing else float(value)
        except TypeError as error:
            raise TypeError(f"X has no count in {line}, {across} {index}: {error}.") from error
    return numbers


def _refuse_label_types(names: list[Any], types: Sequence[Any]) -> None:
    kinds = [str(kind).lower()[:4] for kind in types]
    for name, kind in zip(names, kinds, strict=False):
        if kind == "cate" or (kind == "bool" and set(kinds) != {"bool"}):
            holds = "is categorical" if kind == "cate" else "holds True and False"
            raise ValueError(
                f"Column {name!r} of X {holds}, so it looks like a label for the samples. {_DROP} "
                "If it does hold counts, convert it to integers."
            )


def _refuse_label_columns(array: np.ndarray, names: list[Any]) -> None:
    """Numbered samples and row totals would pass for one more category, and bias every row."""
    rows, words = len(array), [re.sub(r"[\W_]", "", str(name)).lower() for name in names]
    if not rows or len(names) < 2:
        return
    label = np.isin(words, _LABELS) | [name == "" for name in names]
    for index in np.flatnonzero(np.isin(words, _LIKELY_LABELS)):
        # These are also words in a text. A word's count is 0 in some rows, and repeats.
        column = array[:, index]
        # One or two rows say little, so there it takes a year's size, or a place at the edge.
        hint = (column > 1500).all() if words[index] == "year" else index in (0, len(names) - 1)
        label[index] = (rows >= 3 or hint) and (
            (column > 0).all() or len(np.unique(column)) == rows > 2
        )
    label |= (array[1:] == array[:-1].astype(float) + 1).all(axis=0) & (rows >= 8)
    summed = (2.0 * array == array.sum(axis=1, dtype=float)[:, None]).all(axis=0)
    summed &= len(names) > 3 and array.any() and (rows >= 3 or np.isin(words, ["total", "sum"]))
    for index in np.flatnonzero(label | summed)[:1]:
        looks = "each row's total" if summed[index] else "a label for the samples"
        raise ValueError(
            f"Column {names[index]!r} of X looks like {looks}, not a category. {_DROP} If it "
            "does hold counts, pass X.to_numpy()."
        )
