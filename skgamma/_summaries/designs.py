"""Outcomes on a fixed design. All that depends on the design alone is worked out once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from . import joint, marginal
from .observations import Block, ObservationSummary, columns_of

_FEW_GROUPS = 16  # up to which each has an indicator and a spread of its own
_RATIOS = np.array([0, 0.15, 0.6, 1e3])  # of the variance between groups to that within
_MOST_WORK = 300_000  # rows times squared columns, in a generalised regression
_MOST_SHOWN = 12  # columns of the design that a learnt summary reads
_ROUNDING = 1e-9  # of the largest singular value


class Layout(NamedTuple):
    matrix: np.ndarray  # a column of ones, then the covariates
    groups: np.ndarray | None  # each row's, counted from 0


@dataclass
class DesignSummary(ObservationSummary):
    """Every statistic is the same for any order of rows whose covariates are equal."""

    layout: Layout | None = None  # needed only to learn
    is_ordered = True

    def _learn(self, pilot: list[Any]) -> None:
        assert self.layout is not None
        self.describe(pilot)
        matrix, groups = self.layout
        whole, arrays = matrix, self.arrays
        if groups is not None:
            sizes = np.bincount(groups)
            arrays |= {"order": np.argsort(groups, kind="stable"), "group_sizes": sizes}
            arrays["pooled_axes"] = _axes(matrix)
            means = self._group_sums(matrix.T) / sizes
            few = np.eye(len(sizes))[:, 1:] if len(sizes) <= _FEW_GROUPS else means.T[:, 1:]
            whole = np.hstack([matrix, few[groups]])
        axes, weights = _axes(whole), np.linalg.pinv(whole, _ROUNDING).T
        free = np.maximum(1 - (axes**2).sum(axis=1, keepdims=True), 0.01)
        arrays |= {"axes": axes, "weights": weights, "robust": weights**2 / free}
        arrays["shown"] = whole[:, 1 : _MOST_SHOWN + 1].astype(np.float32)

    def linear(self, sample: Any) -> np.ndarray:
        data = columns_of(sample.data)
        return _times(data, self.arrays["axes"]).reshape(len(data), -1)

    def observations(self, sample: Any) -> np.ndarray:
        own, shown = super().observations(sample), self.arrays["shown"]
        return np.dstack([own.astype(np.float32), np.broadcast_to(shown, (len(own), *shown.shape))])

    def offered(self, sample: Any, across: bool) -> dict[str, Block]:
        arrays, data = self.arrays, self.standard(sample.data)
        floors, axes = arrays["floors"], arrays["axes"]
        residuals = cache(lambda: _residuals(data, axes))

        def regression() -> np.ndarray:
            """Least squares: the spread, and each coefficient with its robust error and ratio."""
            squares, slopes = residuals() ** 2, _times(data, arrays["weights"])
            spread = np.sqrt(squares.mean(axis=2, keepdims=True) + floors[:, None] ** 2)
            least = arrays["robust"].sum(axis=0) * floors[:, None] ** 2
            errors = np.sqrt(_times(squares, arrays["robust"]) + least + 1e-300)
            return np.dstack([spread, np.log(spread), slopes, np.log(errors), slopes / errors])

        blocks = {"least squares": regression, **super().offered(sample, across)}
        blocks["residual shape"] = lambda: marginal.shape(np.sort(residuals(), axis=2), floors)
        if "order" in arrays:
            blocks["groups"] = lambda: self._of_groups(
                _residuals(data, arrays["pooled_axes"]), data
            )
        counted = np.flatnonzero(arrays["whole"] & (arrays["positive"] | arrays["unit"]))
        if len(counted) and 1 < axes.shape[1] <= (_MOST_WORK / len(axes)) ** 0.5:
            blocks["generalised on the design"] = lambda: self._generalised(sample, counted[0])
        return blocks

    def _generalised(self, sample: Any, column: int) -> np.ndarray:
        axes, unit = self.arrays["axes"], bool(self.arrays["unit"][column])
        response = columns_of(sample.data)[:, column]
        varying = _axes(axes - axes.mean(axis=0)).T * len(axes) ** 0.5
        design = np.vstack([np.ones(len(axes)), varying]).astype(np.float32)
        fit = joint.generalised(
            np.broadcast_to(design, (len(response), *design.shape)), response, 0, unit
        )
        links = fit[:, : len(design)] @ (design @ self.arrays["weights"])
        return np.hstack([links, fit[:, len(design) :]])

    def _group_sums(self, values: np.ndarray) -> np.ndarray:
        sizes = self.arrays["group_sizes"]
        return np.add.reduceat(values[..., self.arrays["order"]], np.cumsum(sizes) - sizes, axis=-1)

    def _of_groups(self, residuals: np.ndarray, data: np.ndarray) -> np.ndarray:
        """An analysis of variance, with weights that suit several ratios of the variances."""
        sizes, least = self.arrays["group_sizes"], self.arrays["floors"][:, None] ** 2
        means = self._group_sums(residuals) / sizes
        squares = np.maximum(self._group_sums(residuals**2) - sizes * means**2, 0)
        within = squares.sum(axis=2, keepdims=True) / max(sizes.sum() - len(sizes), 1) + least
        weights = 1 / (_RATIOS + 1 / sizes[:, None])
        weights /= weights.sum(axis=0)
        centres = means @ weights
        between = np.maximum(means**2 @ weights - centres**2, 0) + least / sizes.max()
        excess = between - within * (1 / sizes @ (weights * (1 - weights)))
        parts = [within, between, between / within]
        parts += [np.log(part) for part in parts] + [np.sqrt(part) for part in parts[:2]]
        parts += [excess, centres + data.mean(axis=2, keepdims=True)]
        parts.append(marginal.shape(np.sort(means, axis=2), self.arrays["floors"]))
        if len(sizes) <= _FEW_GROUPS:
            parts.append(np.log(squares / np.maximum(sizes - 1, 1) + least))
        return np.dstack(parts)


def _axes(matrix: np.ndarray) -> np.ndarray:
    """Orthonormal columns that span the same."""
    axes, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    return np.ascontiguousarray(axes[:, sizes > _ROUNDING * sizes[0]])


def _times(data: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    return (data.reshape(-1, data.shape[2]) @ matrix).reshape(*data.shape[:2], -1)


def _residuals(data: np.ndarray, axes: np.ndarray) -> np.ndarray:
    return data - _times(_times(data, axes), axes.T)
