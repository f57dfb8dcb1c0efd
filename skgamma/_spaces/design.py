"""A user's own covariates and groups, which every data set shares."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import narwhals as nw
import numpy as np

from .._summaries.designs import Layout
from .names import as_frame, columns_in

_ROUNDING = 1e-6  # of a column's largest size: what single precision or a file may change


class Design:
    """Its columns hold floats, or else text, which stands for categories."""

    def __init__(self, design: Any, groups: str | None) -> None:
        given, frame = columns_in(design), as_frame(design)
        if not given or len({np.shape(values) for values in given.values()}) > 1:
            raise TypeError(
                "design must be a frame with named columns, or a dict of columns of one length; "
                f"got a {type(design).__name__}."
            )
        if groups is not None and groups not in given:
            raise ValueError(f"groups={groups!r} is not a column of the design: {list(given)}.")
        schema: Any = {} if frame is None else frame.schema
        self.columns, self.groups = {}, groups
        self.labels = {name for name in schema if schema[name] in (nw.Categorical, nw.Enum)}
        for name, values in given.items():
            self.columns[name] = _column("The design", name, values)
        self.size = len(next(iter(self.columns.values())))

    def layout(self) -> Layout:
        """Each category but the first gets an indicator; the groups are kept apart."""
        parts, groups = [np.ones(self.size)], None
        for name, values in self.columns.items():
            if name == self.groups:
                groups = np.unique(values, return_inverse=True)[1]
            elif values.dtype.kind == "U" or name in self.labels:
                parts += [values == level for level in np.unique(values)[1:]]
            elif np.ptp(values) > 0:
                parts.append((values - values.mean()) / values.std())
        return Layout(np.column_stack(parts), groups)

    def order_of(self, columns: Mapping[str, Any], where: str) -> np.ndarray:
        """The rows of a data set, in the order of the design's."""
        ours, theirs = [], []
        for name, values in self.columns.items():
            if name not in columns:
                raise ValueError(
                    f"{where} lacks the design's column {name!r}, by which its rows are matched."
                )
            if len(given := _column(where, name, columns[name])) != self.size:
                raise ValueError(
                    f"{where} has {len(given):,} rows, but the design has {self.size:,}. An "
                    "estimator serves one design; fit again with design= set to these rows."
                )
            own, other = _codes(values, given)
            _require_same(name, np.sort(own), np.sort(other), where)
            ours.append(own)
            theirs.append(other)
        first, second = np.lexsort(ours[::-1]), np.lexsort(theirs[::-1])
        for name, own, other in zip(self.columns, ours, theirs, strict=True):
            _require_same(name, own[first], other[second], where)
        return second[np.argsort(first)]


def _column(source: str, name: str, values: Any) -> np.ndarray:
    array = np.asarray(values)
    if array.dtype.kind in "mM":
        array = np.where(
            np.isnat(array), np.nan, array.astype(f"{array.dtype.kind}8[s]").astype(float)
        )
    if array.ndim != 1:
        raise ValueError(f"{source}'s column {name!r} must have one value a row.")
    if array.dtype.kind in "biuf":
        array = array.astype(float)
        missing = ~np.isfinite(array)
    else:
        missing = np.isin(array.astype(str), ["None", "nan", "<NA>"])
        missing &= [not isinstance(value, str) for value in array]
        array = array.astype(str)
    for row in np.flatnonzero(missing)[:1]:
        raise ValueError(
            f"{source} has no value for {name!r} in row {row}. A design must be complete: fill "
            "the value in, or drop the row from the design and the data alike."
        )
    return array


def _codes(ours: np.ndarray, theirs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whole numbers that are equal where the values are, up to rounding."""
    if "U" in (ours.dtype.kind, theirs.dtype.kind):
        levels, codes = np.unique(np.r_[ours.astype(str), theirs.astype(str)], return_inverse=True)
    else:
        levels, codes = np.unique(np.r_[ours, theirs], return_inverse=True)
        slack = _ROUNDING * np.abs(ours).max() * bool((ours % 1).any())
        codes = np.r_[0, np.cumsum(np.diff(levels) > slack)][codes]
    return codes[: len(ours)], codes[len(ours) :]


def _require_same(name: str, ours: np.ndarray, theirs: np.ndarray, where: str) -> None:
    if not np.array_equal(ours, theirs):
        raise ValueError(
            f"{where} has another design: its column {name!r} differs. An estimator serves the "
            "design that it was fitted for, in any order of rows; fit again with design= set to "
            "this one."
        )
