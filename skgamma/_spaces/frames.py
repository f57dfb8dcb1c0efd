"""From frames and dicts of named columns to data sets."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._utils import unmask, warn
from .design import Design
from .names import Names, as_frame, check_no_times, columns_in


def members_of(X: Any) -> list[Any] | None:
    """The frames of a ``groupby``, or the members of a list of frames or dicts."""
    if type(X).__name__.endswith("GroupBy"):
        return [frame for _, frame in _groups(X)]
    listed = isinstance(X, list | tuple) and len(X) > 0
    return list(X) if listed and all(columns_in(item) is not None for item in X) else None


def group_keys(X: Any) -> list[Any] | None:
    """Those of a ``groupby``, in the order in which its groups are answered."""
    return [key for key, _ in _groups(X)] if type(X).__name__.endswith("GroupBy") else None


def _groups(X: Any) -> list[tuple[Any, Any]]:
    """They line up with the library's own summaries; for polars, once those are sorted."""
    groups = list(X)
    if not getattr(X, "maintain_order", True):  # polars would give another order each time
        sizes = X.len()
        places = {repr(row[:-1]): at for at, row in enumerate(sizes.sort(sizes.columns).rows())}
        return sorted(groups, key=lambda group: places[repr(group[0])])
    if hasattr(X, "size") and len(X.size()) > sum(len(frame) > 0 for _, frame in groups):
        raise ValueError(
            "Some groups of X are empty, so the answers would not line up with the groups. Pass "
            "observed=True to groupby, or pass a list of the frames that hold data."
        )
    return groups


def without_names(X: Any) -> Any:
    """Data for a simulator whose columns have no names."""
    if isinstance(X, Mapping) and not sparse.issparse(X):
        raise TypeError(
            "X is a dict, but the simulator's columns have no names. Pass an array, or let the "
            "simulator return a dict."
        )
    members = members_of(X)
    frames = [frame for item in members or () if (frame := as_frame(item)) is not None]
    if frames and len(frames[0].columns) > 1:
        if any(frame.columns != frames[0].columns for frame in frames):
            raise ValueError("The frames in X have different columns, or another order of them.")
        warn(
            f"The simulator's columns have no names, so those of X are taken in their order, "
            f"{frames[0].columns}. Let the simulator return a dict, and they are matched by name."
        )
    return X if members is None else members


def arranged(X: Any, names: Names, design: Design | None, image: bool) -> Any:
    """Arrays, with the columns in the order of `names` and the rows in the design's."""
    if (members := members_of(X)) is not None:
        return [
            _one(item, names, design, f"Data set {row} of X") for row, item in enumerate(members)
        ]
    if (columns := columns_in(X)) is None:
        if getattr(X, "ndim", 0) == 1 and getattr(X, "dtype", None) != np.dtype(object):
            raise ValueError(f"X is a single column. Pass a frame or a dict, with {list(names)}.")
        order = f"the columns {list(names)}" + ", and the rows of the design" * (design is not None)
        warn(f"X has no names, so it is taken in the order of {order}. Pass a dict or a frame.")
        return X
    columns = {**columns, **_picked(columns, names, "X")}
    first = columns[names[0]]
    if np.ndim(first[0] if len(first) else 0) <= image:
        return [_one(X, names, design, "X")]
    if design is None or not set(design.columns) & set(columns) - set(names):
        if all(hasattr(columns[name], "shape") and np.ndim(columns[name]) > 1 for name in names):
            return _side_by_side(columns, names, "X")
        design = None
    shared = {} if design is None else {k: v for k, v in columns.items() if k in design.columns}
    rows = [shared | {name: columns[name][row] for name in names} for row in range(len(first))]
    return [_one(row, names, design, "X") for row in rows]


def _one(item: Any, names: Names, design: Design | None, where: str) -> np.ndarray:
    columns = columns_in(item) or {}
    data = _side_by_side(columns, names, where)
    in_order = isinstance(item, Mapping) and not set(getattr(design, "columns", ())) & set(item)
    return data if design is None or in_order else data[design.order_of(columns, where)]


def _picked(columns: Mapping[str, Any], names: Names, where: str) -> dict[str, Any]:
    if missing := [name for name in names if name not in columns]:
        raise ValueError(
            f"{where} lacks the column(s) {missing}. The simulator returns {list(names)}, and "
            f"{where} has {list(columns)[:20]}."
        )
    labelled = [name for name in names if hasattr(getattr(columns[name], "index", 0), "equals")]
    for name in labelled[1:]:
        own, first = columns[name].index, columns[labelled[0]].index
        if not own.equals(first) and set(own) == set(first):
            raise ValueError(
                f"In {where}, the rows of {name!r} and {labelled[0]!r} come in different orders, "
                "by their indexes. Join them in one frame, which aligns them."
            )
    for name in names:
        check_no_times(f"The column {name!r} of {where}", columns[name])
    return {name: by_place(columns[name]) for name in names}


def by_place(values: Any) -> Any:
    """A column that is indexed by position. A plain number is one observation."""
    if hasattr(values, "to_numpy"):
        return values.to_numpy()
    return values if isinstance(values, list | tuple) or np.ndim(values) else [values]


def _side_by_side(columns: Mapping[str, Any], names: Names, where: str) -> np.ndarray:
    parts = []
    for name, values in _picked(columns, names, where).items():
        try:
            parts.append(np.asarray(unmask(values), dtype=float))
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"The column {name!r} of {where} must hold numbers, coded as the simulator's "
                f"are, with NaN for a missing one ({error})."
            ) from None
        if parts[-1].shape != parts[0].shape:
            raise ValueError(
                f"In {where}, {name!r} has the shape {parts[-1].shape}, and {names[0]!r} "
                f"{parts[0].shape}. Give every column one value for each observation."
            )
    return np.stack(parts, axis=-1) if len(parts) > 1 else parts[0]


def in_order_of(table: Any, X: Any, strict: bool) -> Any:
    """X, with the columns of the frame that a table's data came in, if both have names.

    Unless `strict`, an X with other names is left as it is.
    """
    if isinstance(table, Mapping):
        if not isinstance(X, Mapping):
            return X
        return {k: in_order_of(table.get(k), values, strict) for k, values in X.items()}
    if (frame := as_frame(table)) is None:
        return X
    if isinstance(X, list | tuple):
        rows = [in_order_of(table, row, strict) for row in X]
        return [old if new is old else new.squeeze() for old, new in zip(X, rows, strict=True)]
    is_row = hasattr(X, "iloc") and X.ndim == 1 and not set(X.index).isdisjoint(frame.columns)
    if (columns := X.to_dict() if is_row else columns_in(X)) is None:
        return X
    if missing := [name for name in frame.columns if name not in columns]:
        if not strict:
            return X
        raise ValueError(
            f"X lacks the column(s) {missing[:20]} of the table's data; it has "
            f"{list(columns)[:20]}. Give X the same names, or pass an array in the table's order."
        )
    found = np.column_stack(list(_picked(columns, tuple(frame.columns), "X").values()))
    return found[0] if is_row else found
