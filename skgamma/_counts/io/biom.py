"""BIOM tables: version 1.0 is JSON, and 2.0 and 2.1 are HDF5. Both have samples in columns."""

from __future__ import annotations

import json
from typing import IO

import numpy as np
from scipy import sparse

from ..._utils import need
from .request import MAX_CELLS, MAX_LABELS, check_size
from .sheet import Sheet


def read_biom(stream: IO[bytes], kind: str) -> Sheet:
    try:
        return _from_json(stream) if kind == "json" else _from_hdf5(stream)
    except (LookupError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(
            f"It is {kind.upper()}, but not a whole BIOM table within the limits ({error}). Export "
            "the table again, as BIOM or as text."
        ) from error


def _from_json(stream: IO[bytes]) -> Sheet:
    table = json.load(stream)
    samples, categories = ([str(one["id"]) for one in table[axis]] for axis in ("columns", "rows"))
    data, shape = np.array(table["data"], dtype=float), (len(categories), len(samples))
    if tuple(table["shape"]) != shape:
        raise ValueError(f"its shape is {table['shape']}, but it names {shape}")
    if table["matrix_type"].lower() == "dense":
        return Sheet(sparse.csr_array(data.reshape(shape).T), samples, categories)
    rows, columns, values = data.reshape(len(data), 3).T
    cells = sparse.csr_array((values, (columns.astype(int), rows.astype(int))), shape[::-1])
    return Sheet(cells, samples, categories)


def _from_hdf5(stream: IO[bytes]) -> Sheet:
    with need("h5py").File(stream, "r") as file:
        ids = file["sample/ids"], file["observation/ids"]
        parts = [file["sample/matrix"][part] for part in ("data", "indices", "indptr")]
        check_size(max(map(len, parts)), MAX_CELLS, "counts")
        check_size(max(map(len, ids)), MAX_LABELS, "samples or categories")
        cells = sparse.csr_array(tuple(part[:] for part in parts), tuple(map(len, ids)))
        cells.check_format()
        cells.sum_duplicates()
        return Sheet(cells, *(axis.asstr("utf-8", "replace")[:].tolist() for axis in ids))
