"""Parameters and columns by name."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import narwhals as nw
import numpy as np
from scipy import sparse

from .._utils import check_output

Names = tuple[str, ...]  # none, if nothing is named
_TIMES = dt.date, dt.time, dt.timedelta, np.datetime64, np.timedelta64


class Named(dict[str, Any]):
    """A dict of the columns of one array, along its last axis.

    As with a frame, ``len`` counts rows. Any key but a name indexes the array.
    """

    def __init__(self, names: Names, array: np.ndarray) -> None:
        super().__init__(zip(names, np.moveaxis(array, -1, 0), strict=True))
        self.array, self.shape = array, array.shape

    def __len__(self) -> int:
        return len(self.array)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            return super().__getitem__(key)
        return self.array[key] if isinstance(key, tuple) else Named(tuple(self), self.array[key])

    def __missing__(self, name: str) -> Any:
        raise KeyError(f"{name!r} is not among the names, {list(self)}")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.array, dtype, copy=copy)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (list(self.items()),)


def by_name(names: Names, points: np.ndarray) -> Any:
    return Named(names, points) if names else points


def data_by_name(names: Names, data: np.ndarray) -> Any:
    """Data with a single column is stored without an axis for it."""
    return by_name(names, data[..., None] if len(names) == 1 else data)


def place_of(name: str, names: Names, argument: str) -> int:
    if not names:
        raise ValueError(
            f"{argument} names the parameter {name!r}, but the model space's parameters have no "
            "names. Give the sampler as a dict of distributions, or a table as a frame."
        )
    if name not in names:
        raise ValueError(f"{argument} names {name!r}, but the parameters are {list(names)}.")
    return names.index(name)


def as_frame(item: Any) -> nw.DataFrame[Any] | None:
    """A frame of pandas, polars or Arrow whose columns have names, and not mere numbers."""
    if not hasattr(item, "columns") or isinstance(item, np.ndarray):
        return None
    frame = nw.from_native(item, eager_only=True, pass_through=True)
    named = isinstance(frame, nw.DataFrame) and any(isinstance(c, str) for c in frame.columns)
    return frame if named else None


def columns_in(item: Any) -> Mapping[str, Any] | None:
    """The columns of a dict or a frame."""
    if (frame := as_frame(item)) is not None:
        return {name: frame.get_column(name).to_numpy() for name in frame.columns}
    return item if isinstance(item, Mapping) and not sparse.issparse(item) else None


def categories_in(item: Any) -> set[str]:
    """The columns of a dict or a frame whose type says that they are categories."""
    if (frame := as_frame(item)) is not None:
        return {name for name, kind in frame.schema.items() if kind in (nw.Categorical, nw.Enum)}
    columns = columns_in(item) or {}
    return {k for k in columns if str(getattr(columns[k], "dtype", "")) == "category"}


def is_period(value: Any) -> bool:
    """Whether it is one of pandas' months, quarters and the like."""
    return type(value).__name__ == "Period"


def check_no_times(source: str, values: Any) -> None:
    """NumPy would turn them into numbers in whatever unit they are stored in."""
    parts: Any = values[:1] if isinstance(values, list | tuple) else ()
    frame = nw.from_native(values, eager_only=True, pass_through=True)
    if isinstance(frame, nw.DataFrame):
        parts = [column.to_numpy() for column in frame.head(1).iter_columns()]
    elif (
        hasattr(values, "__array__")
        and not hasattr(values, "detach")
        and getattr(values, "ndim", hasattr(values, "__len__"))
    ):
        parts = np.asarray(values[:1]).flat[:1]
    for part in parts:
        check_no_times(source, part)
    if isinstance(values, _TIMES) or is_period(values):
        raise ValueError(
            f"{source} holds dates or durations, whose unit is not known. Turn them into numbers "
            "in the simulator's unit, as dividing a duration by numpy.timedelta64(1, 'D') does."
        )


def stacked(
    source: str, value: Any, shape: Sequence[int | None], names: Names = ()
) -> tuple[Any, Names]:
    """Columns of this shape side by side, and their names; anything else as it is.

    `value` may also list one dict or frame for each row. Any `names` are those of earlier calls.
    """
    if isinstance(value, list) and value and columns_in(value[0]) is not None:
        rows = [columns_in(row) or {} for row in value]
        value = {name: [row.get(name) for row in rows] for name in rows[0]}
    if (columns := columns_in(value)) is None:
        return value, ()
    found = tuple(columns)
    if not found or not all(isinstance(name, str) for name in found):
        raise ValueError(f"{source} returned a dict, whose keys must be names; got {list(found)}.")
    if names and set(found) != set(names):
        raise ValueError(f"{source} returned the names {list(found)}, and before {list(names)}.")
    names, shapes = names or found, [tuple(shape)]
    parts = [check_output(f"{source}, for {k!r},", columns[k], shapes, finite=False) for k in names]
    return np.stack(parts, axis=-1), names
