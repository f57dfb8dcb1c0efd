"""Bring arrays, frames, sparse matrices, lists of rows and mappings into one form."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any, NoReturn

import narwhals.stable.v1 as nw
import numpy as np
from scipy import sparse

from ..._utils import unmask
from .sheet import Sheet

DROP = "Drop it, or make it the index, as with pandas.read_csv(path, index_col=0)."
# A frame is copied this many cells at a time; fewer, and the cost per column would dominate.
_COPIED_CELLS, _COPIED_ROWS = 2**20, 256


def as_sheet(X: Any) -> Sheet:
    """The table with its labels. Large tables are not copied, and sparse ones stay sparse."""
    sheet = _convert(X)
    if not sheet.shape[0]:
        raise ValueError("X has 0 samples, and at least 1 is required. Give one sample a row.")
    if not sheet.shape[1]:
        raise ValueError(
            f"X has 0 feature(s) (shape={sheet.shape}) while a minimum of 1 is required. Give "
            "one category a column; if X came from a file, check its separator."
        )
    return sheet


def _convert(X: Any) -> Sheet:
    if isinstance(X, str | bytes | os.PathLike):
        raise ValueError(
            f"X must be a 2-D table with one sample a row; got the text or path {X!r:.60}. Read "
            "a file with skgamma.read_counts(path) first."
        )
    if isinstance(X, Sheet):
        return X
    if sparse.issparse(X):
        return Sheet(_from_sparse(X))
    if isinstance(X, np.ndarray):
        return _from_array(X)
    # narwhals hides a pandas frame's index and sparsity, and refuses repeated column names.
    if nw.dependencies.is_pandas_dataframe(X):
        return _from_pandas(X)
    arrow = nw.dependencies.get_pyarrow()
    if arrow and isinstance(X, arrow.RecordBatch):  # of Arrow's, narwhals knows only tables
        X = arrow.Table.from_batches([X])
    frame = nw.from_native(X, pass_through=True)
    if isinstance(frame, nw.DataFrame | nw.LazyFrame):
        return _from_frame(frame.collect() if isinstance(frame, nw.LazyFrame) else frame)
    if hasattr(X, "__array__"):
        return _from_array(np.asarray(X))
    if isinstance(X, Mapping) or not isinstance(X, Iterable):
        _refuse_shape(X)
    return _from_rows(list(X))


def _refuse_shape(X: Any) -> NoReturn:
    raise ValueError(
        f"X must be a 2-D table with one sample a row; got a single 1-D {type(X).__name__}. "
        "Reshape your data: for one sample pass [counts], or counts.reshape(1, -1)."
    )


def _real(cells: Any) -> Any:
    if cells.dtype.kind == "c":
        raise ValueError("Complex data not supported: counts are whole numbers.")
    return cells


def _from_array(array: np.ndarray) -> Sheet:
    if array.ndim == 1 and (names := list(array.dtype.names or ())):
        return Sheet(_by_column(len(array), names, lambda at: array[names[at]]), names=names)
    if array.dtype.kind not in "biufc" and array.ndim:
        return _from_rows(list(array))
    if array.ndim < 2:
        _refuse_shape(array)
    if array.ndim > 2:
        raise ValueError(f"X must be a 2-D table of samples by categories; got {array.shape}.")
    return Sheet(np.asarray(unmask(_real(array))))


def _from_sparse(X: Any) -> Any:
    if _real(X).ndim != 2:
        _refuse_shape(X)
    if X.format == "csr" and X.has_canonical_format:
        return X
    # Entries that share a cell are added up, which could overflow a small integer type.
    X = X.tocoo()
    return sparse.csr_array((X.data.astype(float), (X.row, X.col)), X.shape)


@dataclass(frozen=True)
class _FrameRows:
    """A large frame, of which only the rows that are asked for become an array."""

    shape: tuple[int, int]
    take: Callable[[slice], np.ndarray]
    block_rows: int

    def __getitem__(self, rows: slice) -> np.ndarray:
        return self.take(rows)


def _in_blocks(shape: tuple[int, int], take: Callable[[slice], np.ndarray]) -> Any:
    step = max(_COPIED_CELLS // max(shape[1], 1), _COPIED_ROWS)
    return take(slice(None)) if shape[0] <= step else _FrameRows(shape, take, step)


def _from_pandas(frame: Any) -> Sheet:
    names, types = frame.columns.tolist(), frame.dtypes.tolist()
    _refuse_label_types(names, types)
    kinds = set(types)
    if any(kind.kind not in "biuf" for kind in kinds):
        cells = _by_column(len(frame), names, lambda at: frame.iloc[:, at].to_numpy())
    elif all(isinstance(kind, np.dtype) for kind in kinds):
        cells = _in_blocks(frame.shape, lambda rows: frame.iloc[rows].to_numpy())
    elif all(str(getattr(kind, "fill_value", None)) in ("0", "0.0", "False") for kind in kinds):
        cells = _from_sparse(frame.sparse.to_coo())
    else:
        cells = _in_blocks(frame.shape, lambda at: frame.iloc[at].to_numpy(float, na_value=np.nan))
    return Sheet(cells, frame.index, names, (frame.index.name, frame.columns.name))


def _from_frame(frame: Any) -> Sheet:
    names, types = frame.columns, frame.schema.dtypes()
    _refuse_label_types(names, types)
    if names and all(kind.is_integer() or kind.is_float() for kind in types):
        return Sheet(_in_blocks(frame.shape, lambda rows: frame[rows].to_numpy()), names=names)
    return Sheet(_by_column(len(frame), names, lambda at: frame[names[at]].to_numpy()), names=names)


def _refuse_label_types(names: list[Any], types: list[Any]) -> None:
    kinds = set(types)
    labels = {kind for kind in kinds if re.match(r"(?i)(sparse\[)?(cate|enum|bool)", str(kind))}
    if labels and not all("bool" in str(kind).lower() for kind in kinds):
        raise ValueError(
            f"Column {names[min(map(types.index, labels))]!r} of X is categorical or holds True "
            f"and False, so it looks like a label for the samples. {DROP} If it does hold counts, "
            "convert it to integers."
        )


def _by_column(rows: int, names: list[Any], column: Callable[[int], np.ndarray]) -> np.ndarray:
    array = np.empty((rows, len(names)))
    for at, name in enumerate(names):
        array[:, at] = _numbers(column(at), f"column {name!r}", "row", DROP)
    return array


def _from_rows(rows: list[Any]) -> Sheet:
    parts = [_row(rows, at) for at in range(len(rows))]
    lengths = [len(part) for part in parts]
    cells, starts = np.concatenate([np.zeros(0), *parts]), np.cumsum([0, *lengths])
    if rows and all(hasattr(row, "keys") for row in rows):
        return _from_mappings(rows, cells, starts)
    if len(set(lengths)) == 1 and lengths[0]:
        return Sheet(cells.reshape(len(rows), -1))
    columns = np.arange(len(cells)) - np.repeat(starts[:-1], lengths).astype(int)
    shape = len(rows), max([1, *lengths])
    return Sheet(sparse.csr_array((cells, columns, starts), shape), aligned=False)


def _from_mappings(rows: list[Any], cells: np.ndarray, starts: np.ndarray) -> Sheet:
    """Rows that are dictionaries or pandas Series, with a column for each key."""
    places: dict[Any, int] = {}
    keys = (row.keys() for row in rows)
    columns = [places.setdefault(key, len(places)) for some in keys for key in some]
    matrix = sparse.csr_array(
        (cells, np.array(columns, dtype=np.int64), starts), (len(rows), max(len(places), 1))
    )
    counted = all(isinstance(row, Counter) for row in rows)
    return Sheet(matrix, names=list(places), keyed=True, counted=counted)


def _row(rows: list[Any], at: int) -> np.ndarray:
    row = rows[at]
    if isinstance(row, str | bytes):
        raise ValueError(
            f"X has text at row {at}, not counts. Count the words or labels first, with "
            "CountVectorizer or collections.Counter, and pass one sample a row."
        )
    if isinstance(row, Set):
        raise ValueError(
            f"Row {at} of X is a set, which cannot hold the same count twice. Pass a list of "
            "counts, or a collections.Counter."
        )
    if isinstance(row, Mapping):
        row = row.values()
    if sparse.issparse(row):
        row = row.toarray().ravel()
    if hasattr(row, "__array__"):
        part = np.asarray(unmask(row))
    else:
        part = np.asarray(list(row) if isinstance(row, Iterable) else row, dtype=object)
    if not part.ndim:
        _refuse_shape(rows)
    if part.ndim > 1:
        raise ValueError(f"Each row of X must be 1-D; row {at} has shape {part.shape}.")
    return _numbers(part, f"row {at}", "column", "Drop the labels.")


def _numbers(values: np.ndarray, line: str, across: str, remedy: str) -> np.ndarray:
    """One row or column as numbers, with NaN for an empty cell."""
    if _real(values).dtype.kind in "biuf":
        return values
    if set(map(type, values)) <= {int, float, bool}:
        return values.astype(float)
    for index, value in enumerate(values):
        if isinstance(value, str | bytes | np.datetime64 | np.timedelta64) or hasattr(
            value, "isoformat"
        ):
            raise ValueError(
                f"X has text or a date in {line}: {str(value)!r} at {across} {index}. Every "
                f"cell must be a count. Is this a label? {remedy} Convert numbers that were read "
                "as text."
            )
    return np.array([None if str(value) == "<NA>" else value for value in values], dtype=float)
