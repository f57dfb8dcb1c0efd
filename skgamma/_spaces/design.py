"""A user's own covariates and groups, which every data set shares."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from .._summaries.designs import Layout
from .names import categories_in, columns_in, is_period

_NOISE = 4 * np.finfo(float).eps  # of a column's largest size: what arithmetic may change
_ROUNDING = 1e-6  # of the same: what single precision or a file may change,
_OF_A_STEP = 0.1  # as long as that is a small share of the usual step between two values
_ALIKE = 1e-3  # of their size: values that rounding may make equal, so that their rows may swap


class Design:
    """Its columns hold numbers or times, or else text, which stands for categories."""

    def __init__(self, design: Any, groups: str | None) -> None:
        given = columns_in(design)
        if not given or len({np.shape(values) for values in given.values()}) > 1:
            raise TypeError(
                "design must be a frame with named columns, or a dict of columns of one length; "
                f"got a {type(design).__name__}."
            )
        if groups is not None and groups not in given:
            raise ValueError(f"groups={groups!r} is not a column of the design: {list(given)}.")
        self.columns = {name: _column("The design", name, given[name]) for name in given}
        self.groups, self.labels = groups, categories_in(design)
        self.size = len(next(iter(self.columns.values())))

    def layout(self) -> Layout:
        """Each category but the first gets an indicator; the groups are kept apart."""
        parts, groups = [np.ones(self.size)], None
        for name, values in self.columns.items():
            if name == self.groups:
                groups = np.unique(values, return_inverse=True)[1]
            elif values.dtype.kind == "U" or name in self.labels:
                parts += [values == level for level in np.unique(values)[1:]]
            elif values.max() > values.min():
                numbers = (values if values.dtype == float else values - values.min()).astype(float)
                parts.append((numbers - numbers.mean()) / numbers.std())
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
            own, other = _codes(values, given, where, name)
            ours.append(own)
            theirs.append(other)
        first, second = np.lexsort(ours[::-1]), np.lexsort(theirs[::-1])
        for name, own, other in zip(self.columns, ours, theirs, strict=True):
            if not np.array_equal(own[first], other[second]):
                raise _another(where, name)
        return second[np.argsort(first)]


def _column(source: str, name: str, values: Any) -> np.ndarray:
    """Times and whole numbers keep their type, since a float may not hold all their digits."""
    array = np.asarray(values)
    if array.ndim != 1:
        raise ValueError(f"{source}'s column {name!r} must have one value a row.")
    if array.dtype.kind in "biufmM":
        missing = ~np.isfinite(array)
    else:
        missing = np.isin(array.astype(str), ["None", "nan", "<NA>", "NaT"])
        missing &= [not isinstance(value, str) for value in array]
    for row in np.flatnonzero(missing):
        raise ValueError(
            f"{source} has no value for {name!r} in row {row}. A design must be complete: fill "
            "the value in, or drop the row from the design and the data alike."
        )
    if array.dtype.kind in "bf":
        return array.astype(float)
    if array.dtype.kind in "iumM":
        return array.astype(np.int64) if array.itemsize < 8 else array
    if all(map(is_period, array)):
        array = np.array([value.to_timestamp() for value in array])
    if all(isinstance(value, dt.date) for value in array):
        return np.array([_in_utc(value) for value in array], "M8[us]")
    if all(isinstance(value, dt.timedelta) for value in array):
        return array.astype("m8[us]")
    numbers = all(isinstance(value, Real | Decimal) for value in array)
    return array.astype(float if numbers and any(value % 1 for value in array) else str)


def _in_utc(time: Any) -> Any:
    return time.astimezone(dt.UTC).replace(tzinfo=None) if getattr(time, "tzinfo", None) else time


def _codes(
    ours: np.ndarray, theirs: np.ndarray, where: str, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """Whole numbers that are equal where the values are. Rounding keeps order, so ranks pair up."""
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if len(kinds) > 1:
        ours, theirs = map(_as_text if "U" in kinds else _as_numbers, (ours, theirs))
    orders = np.argsort(ours), np.argsort(theirs)
    own, other = ours[orders[0]], theirs[orders[1]]
    wrong, steps = (
        _compared(own, other) if own.dtype == float else (own != other, own[1:] > own[:-1])
    )
    for at in np.flatnonzero(wrong):
        raise _another(where, name, f", with {other[at]} for {own[at]}")
    codes = np.r_[0, np.cumsum(steps)]
    return codes[np.argsort(orders[0])], codes[np.argsort(orders[1])]


def _compared(own: np.ndarray, other: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of sorted floats: which differ by more than rounding, and where both step to a new value."""
    gaps, size = np.diff(own), np.abs(own).max()
    noise = min(_NOISE * size, _ROUNDING * np.ptp(own))
    steps, slack = gaps > noise, _ROUNDING * size * bool((own % 1).any())
    slack = min(slack, _OF_A_STEP * np.median(gaps[steps])) if steps.any() else slack
    lost = steps & (np.diff(other) == 0)
    wrong = np.abs(own - other) > max(slack, noise)
    wrong[1:] |= lost & (gaps > _ALIKE * np.abs(own[1:]))
    return wrong, steps & ~lost


def _as_numbers(values: np.ndarray) -> np.ndarray:
    """Times are in seconds."""
    if values.dtype.kind in "mM":
        return (values - np.zeros((), values.dtype)) / np.timedelta64(1, "s")
    return values.astype(float)


def _as_text(values: np.ndarray) -> np.ndarray:
    """A label reads the same whether it was stored as 1, 1.0 or "1"."""
    return np.array([str(value).removesuffix(".0") for value in values])


def _another(where: str, name: str, example: str = "") -> ValueError:
    return ValueError(
        f"{where} has another design: its column {name!r} differs{example}. An estimator serves "
        "the design that it was fitted for, in any order of rows. Give the column the design's "
        "type and precision, with no rounding, or fit again with design= set to this one."
    )
