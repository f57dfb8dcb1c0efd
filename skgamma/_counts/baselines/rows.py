"""What the baselines share: one estimate for each row of a table."""

from __future__ import annotations

from collections.abc import Callable, Sized
from typing import Any

import numpy as np

from ..._utils import check_number, warn
from ..statistics.screening import list_rows
from ..statistics.tables import Table, read_table


def per_row(counts: Any, estimate: Callable[[Table], np.ndarray]) -> np.ndarray:
    """Read a table and estimate, with NaN and a warning for the rows that are empty."""
    table = read_table(counts)
    empty = np.flatnonzero(table.profiles[:, 0] == 0)
    if len(empty):
        warn(f"The total is 0 in {list_rows(table, empty)}, so the estimate there is NaN.")
        table.profiles[empty, :2] = 1  # any valid row will do; its estimate is dropped
    estimates = estimate(table)
    estimates[empty] = np.nan
    return estimates


def row_values(
    name: str, value: Any, rows: Sized, low: float, high: float = np.inf, *, strict: bool = False
) -> np.ndarray:
    """An argument that is one number or one for each row, checked and given for each row."""
    message = f"{name} must be one number, or one for each of the {len(rows)} rows."
    try:
        values = np.asarray(value, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(message) from error
    if values.shape not in ((), (len(rows),)):
        raise ValueError(message)
    for end in values.min(), values.max():
        check_number(name, float(end), low, high, strict=strict)
    return np.broadcast_to(values, len(rows))


def further_draws(n_new: Any, rows: Sized) -> np.ndarray:
    return row_values("n_new", n_new, rows, 0)
