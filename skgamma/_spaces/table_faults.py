"""Faults of a table that would make a fit's figures false."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from sklearn.linear_model import RidgeCV
from sklearn.preprocessing import scale

from .._utils import in_parts, warn
from .names import categories_in, columns_in

_CHUNK = 2**20  # numbers that are read at once
_HARMLESS = 0.05  # the share of repeated rows below which the figures hardly change
_FEWEST_REPEATED = 10  # different data sets that come twice, so that chance is ruled out
_SHAPE, _DIGITS = 8, 4  # observations whose noise is compared, to digits that single precision has
_MOST_SHAPES = 100_000  # rows; among more, chance would repeat the shape of a few observations
_ROWS, _NUMBERS = 6000, 2**22  # at most, from which the data's precision is judged
_REPLICATES = 4  # rows of that sample at each value, on average, for the values to be a grid
# Standard errors between neighbours on a grid. Up to about 2, the best rule for the grid is as good
# between its values; beyond that, it snaps to them.
_COARSE = 2.0


def check_aligned(parameters: Any, data: Any) -> None:
    parts = list(data.values()) if isinstance(data, Mapping) else [data]
    indexes = [t.index for t in (parameters, *parts) if hasattr(getattr(t, "index", 0), "equals")]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise ValueError(
            "The rows of the table do not match: its frames have different indexes. Align them, "
            "as data.loc[parameters.index] does."
        )
    headers = [list(part.columns) for part in parts if hasattr(part, "columns")]
    if any(names != headers[0] and set(names) == set(headers[0]) for names in headers):
        raise ValueError(
            "The frames of the table's data have the same columns in different orders, so their "
            "observations would be paired wrongly. Give them one order."
        )


def by_chunks(function: Callable[[np.ndarray], Any], table: np.ndarray) -> np.ndarray:
    """A function of each row, such that a memory map is never read whole."""
    return np.concatenate(list(map(function, in_parts(table, _CHUNK // table[0].size + 1))))


def _keys(table: np.ndarray, columns: slice = slice(None)) -> np.ndarray:
    """A hash of each row's numbers."""

    def hashes(part: np.ndarray) -> np.ndarray:
        rows = part.reshape(len(part), -1)[:, columns] + 0.0  # -0.0 is 0.0
        return np.fromiter(map(hash, map(bytes, rows)), np.int64)

    return by_chunks(hashes, table)


def check_repeats(parameters: np.ndarray, data: np.ndarray) -> None:
    """Refuse copies of rows, which would lie on both sides of the split.

    Discrete data also repeat by chance, but then other rows at that point agree in half their data.
    """
    points, middle = _keys(parameters), data[0].size // 2
    if len(np.unique(points)) > (1 - _HARMLESS) * len(points):
        return
    first, second = _keys(data, slice(middle)), _keys(data, slice(middle, None))
    values = 3 * first + second
    _, rows, counts = np.unique(5 * points + values, return_index=True, return_counts=True)
    points, near = points[rows], np.zeros(len(rows), dtype=bool)
    for half in first, second:
        _, which, times = np.unique(5 * points + half[rows], False, True, True)
        near |= times[which] > 1
    chancy = np.unique(points[near])
    copied = (counts > 1) & ~np.isin(points, chancy)
    copies, kinds = int((counts[copied] - 1).sum()), len(np.unique(values[rows[copied]]))
    if copies > _HARMLESS * len(data) and kinds >= _FEWEST_REPEATED + len(chancy):
        raise ValueError(
            f"{copies:,} of the table's {len(data):,} rows repeat another exactly, as when jobs "
            "share a seed. A fit would learn them by heart, and claim too low a risk. Give each "
            "job its own seed, or drop the copies."
        )


def check_noise(data: np.ndarray) -> None:
    """Warn of rows that differ only in location and scale, as those of one seed may.

    If chance repeats the shape of some observations, it repeats that of half of them far more.
    """
    if data.shape[1] <= _SHAPE // 2:
        return
    part = np.atleast_3d(data[:_MOST_SHAPES, :_SHAPE])[..., :_SHAPE].astype(float)
    gaps = np.diff(np.sort(part, axis=1), axis=1)
    part = part[(gaps > 10.0 ** (1 - _DIGITS) * gaps.sum(axis=1, keepdims=True)).all(axis=(1, 2))]
    if len(part) < _HARMLESS * min(len(data), _MOST_SHAPES):
        return

    def shapes(values: np.ndarray) -> int:
        values = values - values.mean(axis=1, keepdims=True)
        return len(np.unique(_keys((values / values.std(axis=1, keepdims=True)).round(_DIGITS))))

    whole = shapes(part)
    if whole < (1 - 4 * _HARMLESS) * len(part) and shapes(part[:, : _SHAPE // 2]) > 0.9 * whole:
        warn(
            f"{1 - whole / len(part):.0%} of the table's data sets repeat the noise of another, "
            "shifted or rescaled, as when jobs share a seed. A fit may learn it by heart, and "
            "claim too low a risk. Give each job its own seed."
        )


def check_grid(
    given: Any, parameters: np.ndarray, size: int, features: Callable[[np.ndarray], np.ndarray]
) -> None:
    """Warn of so few values of the parameters that data sets of `size` numbers tell them apart."""
    count = min(len(parameters), _ROWS, max(_NUMBERS // size, _ROWS // 20))
    rows = np.sort(np.random.default_rng(0).permutation(len(parameters))[:count])
    columns: Any = columns_in(given)
    columns = columns or dict(enumerate(parameters.T))
    categories = categories_in(given)
    free = [
        (at, name)
        for at, (name, values) in enumerate(columns.items())
        if name not in categories and not _has_no_gaps(np.asarray(values)[rows])
    ]
    if not free:
        return
    ranks = np.transpose([np.unique(parameters[rows, at], False, True)[1] for at, _ in free])
    suspects = {f"parameter {name!r} takes": [k] for k, (_, name) in enumerate(free)}
    suspects["parameters take"] = list(range(len(free)))
    found = None
    for what, which in suspects.items():
        labels = np.unique(_keys(ranks[:, which]), return_inverse=True)[1]
        if _REPLICATES * (labels.max() + 1) > count / 2:
            continue
        if found is None:
            inputs = np.arcsinh(scale(np.nan_to_num(features(rows))) / 3)
            ridge = RidgeCV(np.logspace(-4, 4, 9), alpha_per_target=True)
            found = ridge.fit(inputs[::2], ranks[::2]).predict(inputs[1::2]).reshape(-1, len(free))
        if _separation(found[:, which], labels[1::2]) > _COARSE:
            warn(
                f"The table's {what} only {labels.max() + 1:,} distinct values, so far apart "
                "that the data resolve the grid. Estimates will snap to them, and the worst case "
                "and the intervals do not hold between them. Draw the parameters at random from "
                "their ranges; if one can take no other values, make it a categorical column."
            )
            return


def _has_no_gaps(values: np.ndarray) -> bool:
    """Whether it is constant, an indicator, or consecutive numbers of an integer type."""
    levels = np.unique(values)
    whole = values.dtype.kind in "biu" or np.isin(levels, (0, 1)).all()
    return len(levels) == 1 or bool(whole and (np.diff(levels.astype(float)) == 1).all())


def _separation(estimates: np.ndarray, labels: np.ndarray) -> float:
    """The usual distance from one label's estimates to the nearest other's, in standard errors."""
    _, labels, counts = np.unique(labels, return_inverse=True, return_counts=True)
    centres = np.transpose([np.bincount(labels, column) / counts for column in estimates.T])
    squares = ((estimates - centres[labels]) ** 2).sum(axis=0) / (len(labels) - len(counts))
    centres = centres / np.sqrt(squares + 1e-12)
    distances = KDTree(centres).query(centres, [2])[0][:, 0]
    # Each centre has noise of its own, in every direction.
    noise = 2 * centres.shape[1] / counts * (centres.shape[1] > 1)
    return float(np.sqrt(max(np.median(distances**2 - noise), 0))) if len(counts) > 1 else 0.0
