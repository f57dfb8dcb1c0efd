"""BIOM tables: version 1.0 is JSON, and 2.0 and 2.1 are HDF5. Both have samples in columns."""

from __future__ import annotations

import io
import json
from typing import IO, Any

import numpy as np
from scipy import sparse

from .request import MAX_CELLS, MAX_LABELS, check_size, need
from .sheet import Sheet


def read_biom(stream: IO[bytes], kind: str) -> Sheet:
    try:
        cells, samples, categories = (_from_json if kind == "json" else _from_hdf5)(stream)
    except (KeyError, TypeError, IndexError, json.JSONDecodeError) as error:
        raise ValueError(
            f"It is {kind.upper()}, but not a whole BIOM table ({error}). Export the table again, "
            "as BIOM or as text."
        ) from error
    return Sheet(cells, samples, categories, ("sample", None))


def _from_json(stream: IO[bytes]) -> tuple[Any, list[str], list[str]]:
    table = json.load(stream)
    samples, categories = ([str(one["id"]) for one in table[axis]] for axis in ("columns", "rows"))
    shape = len(categories), len(samples)
    if tuple(table["shape"]) != shape:
        raise TypeError(f"its shape is {table['shape']}, but it names {shape[0]} by {shape[1]}")
    try:
        data = np.array(table["data"], dtype=float)
        if table["matrix_type"].lower() == "dense":
            return sparse.csr_array(data.reshape(shape).T), samples, categories
        rows, columns, values = data.reshape(len(data), 3).T
        cells = sparse.csr_array((values, (columns.astype(int), rows.astype(int))), shape[::-1])
    except ValueError as error:
        raise TypeError(f"its data does not fit its shape: {error}") from error
    return cells, samples, categories


def _from_hdf5(stream: IO[bytes]) -> tuple[Any, list[str], list[str]]:
    # HDF5 reads back and forth, which a packed stream can do only by starting again.
    source = stream if isinstance(stream, io.BufferedReader) else io.BytesIO(stream.read())
    with need("h5py").File(source, "r") as file:
        ids, matrix = [file["sample/ids"], file["observation/ids"]], file["sample/matrix"]
        check_size(max(matrix["data"].size, matrix["indices"].size), MAX_CELLS, "counts")
        check_size(max(map(len, ids)), MAX_LABELS, "samples or categories")
        samples, categories = ([_text(name) for name in axis[:]] for axis in ids)
        parts = tuple(matrix[part][:] for part in ("data", "indices", "indptr"))
    try:
        cells = sparse.csr_array(parts, (len(samples), len(categories)))
        cells.check_format()
    except ValueError as error:
        raise TypeError(f"its data does not fit its shape: {error}") from error
    cells.sum_duplicates()
    return cells, samples, categories


def _text(name: Any) -> str:
    return name.decode("utf-8", "replace") if isinstance(name, bytes) else str(name)
