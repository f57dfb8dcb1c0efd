"""Lists of observations, summarised. Each column's range decides which statistics suit it."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from .._utils import extremes, warn
from . import joint, marginal, residuals, runs, screening, serial, traits
from .base import Statistics

_MOST_REGRESSED = 24  # columns; pairs grow as the square, and a pilot could not sort them out
_MOST_GENERALISED = 3  # columns of whole numbers that are each fitted on the others
_KNOTS = {1: 4, 2: 4, 3: 3, 4: 2, 5: 1, 6: 1}  # for conditional means, by the number of columns
_MOST_SEGMENTS = 64  # of a series, over all its columns

Block = Callable[[], np.ndarray]


class ListSummary(Statistics):
    """What every format shares: the statistics of `Linear`, and the observations themselves."""

    @property
    def is_ordered(self) -> bool:
        """Whether each place in a data set has a meaning of its own."""
        return not self.exchangeable

    def linear(self, sample: Any) -> np.ndarray:
        data = columns_of(sample.data)
        return data.mean(axis=2) if self.exchangeable else data.reshape(len(data), -1)

    def observations(self, sample: Any) -> np.ndarray:
        return self.standard(sample.data).swapaxes(1, 2)

    def raw(self, sample: Any) -> np.ndarray:
        data = self.standard(sample.data)
        if not self.is_ordered:
            order = np.lexsort(data.swapaxes(0, 1)[::-1], axis=-1)
            data = np.take_along_axis(data, order[:, None], axis=2)
        rows, columns, n = data.shape
        shortest, longest = self.arrays["sizes"]
        if shortest == longest:
            return data.swapaxes(1, 2).reshape(rows, n, *self.arrays["shape"])
        padded = np.zeros((rows, longest, columns + 1))
        padded[:, :n, :-1], padded[:, :n, -1] = data.swapaxes(1, 2), 1
        return padded

    def standard(self, data: np.ndarray) -> np.ndarray:
        """In the pilot's units, with the shape (rows, columns, observations)."""
        shifted = np.subtract(columns_of(data), self.arrays["centre"][:, None], order="C")
        shifted /= self.arrays["spread"][:, None]
        return shifted


class ObservationSummary(ListSummary):
    """Its statistics come in named blocks, and a pickle keeps the names of those that it has.

    Saved weights rest on them, so a named block never changes: add another, under a new name.
    """

    def learn(self, pilot: list[Any]) -> None:
        self._learn(pilot)
        self.arrays["names"] = np.array(list(self.offered(pilot[0], True)))

    def _learn(self, pilot: list[Any]) -> None:
        self.describe(pilot)
        if self.exchangeable and any(serial.depends_on_order(self.standard(s.data)) for s in pilot):
            warn(
                "The simulator's output depends on the order of the observations, which the "
                "estimator will ignore. For a series, set exchangeable=False on the space."
            )
        shortest, longest = self.arrays["sizes"]
        if longest == 1 or (shortest == longest and not self.exchangeable):
            data = np.vstack([self.standard(sample.data) for sample in pilot])
            parameters = np.vstack([sample.parameters for sample in pilot])
            self.arrays["unmoved"] = residuals.learn(data.reshape(len(data), -1), parameters)
            if longest > 1:
                self.arrays["runs"] = runs.ends_of(data)

    def describe(self, pilot: list[Any]) -> None:
        batches = [columns_of(sample.data) for sample in pilot]
        values = np.hstack([data.swapaxes(0, 1).reshape(data.shape[1], -1) for data in batches])
        sizes = [data.shape[2] for data in batches]
        self.arrays = _describe(values) | {
            "shape": np.array(pilot[0].data.shape[2:], dtype=np.int64),
            "sizes": np.array([min(sizes), max(sizes)]),
        }
        within = np.vstack([data.std(axis=2) for data in batches]) / self.arrays["spread"]
        self.arrays["floors"] = np.array([_floor(column) for column in within.T])
        self.arrays["tied"] = self.arrays["whole"] | (within < 1e-12).any(axis=0)
        if max(sizes) == 1 and 1 < len(values) <= _MOST_REGRESSED:
            # What counts may be a small difference between columns that each range widely.
            scores = (values.T - self.arrays["centre"]) / self.arrays["spread"]
            self.arrays["contrasts"] = np.linalg.eigh(np.cov(np.arcsinh(scores).T))[1]
        self.arrays["fences"] = screening.fences(np.vstack([self._marks(s) for s in pilot]))
        del values  # a large pilot is copied again below
        self.arrays |= traits.learn([np.atleast_3d(s.data) for s in pilot], self.is_ordered)

    def admit(self, sample: Any) -> None:
        """Make sure that simulated data sets such as these will pass the screen."""
        self.arrays["fences"] = screening.widened(self.arrays["fences"], self._marks(sample))

    def screen(self, sample: Any, total: int) -> np.ndarray:
        data = conform(sample.data, tuple(self.arrays["shape"]))
        sample.data = unrounded(data, self.arrays.get("never_0", False) & ~self.arrays["whole"])
        return screening.outside(self._marks(sample), self.arrays["fences"], total)

    def _marks(self, sample: Any) -> np.ndarray:
        ordered = np.sort(self.standard(sample.data), axis=2)
        return screening.marks(marginal.shape(ordered, self.arrays["floors"]), self.arrays["tied"])

    def features(self, sample: Any) -> np.ndarray:
        return np.hstack(
            [block().reshape(len(sample.data), -1) for block in self.blocks(sample, True)]
        )

    def blocks(self, sample: Any, across: bool) -> list[Block]:
        """Each column's own statistics, of shape (rows, columns, k); then, if `across`, others.

        A block is computed when it is called, so those that a network never sees cost nothing.
        """
        offered = self.offered(sample, across)
        return [offered[name] for name in self.arrays["names"].tolist() if name in offered]

    def offered(self, sample: Any, across: bool) -> dict[str, Block]:
        """All the blocks that suit these data, by name."""
        arrays, raw, data = self.arrays, columns_of(sample.data), self.standard(sample.data)
        columns, positive, floors = data.shape[1], arrays["positive"], arrays["floors"]
        logs = cache(
            lambda: np.log(np.maximum(raw[:, positive], 0) + arrays["least"][positive, None])
        )
        shapes = cache(lambda: marginal.shape(np.sort(data, axis=2), floors))
        several = arrays["sizes"][1] > 1
        blocks: dict[str, Block] = (
            {"marginals": lambda: self._marginals(shapes(), logs())}
            if several
            else {"values": lambda: np.dstack([data, _spread_out(logs(), positive)])}
        )
        if not across:
            return blocks
        if "contrasts" in arrays:
            blocks["contrasts"] = lambda: data[..., 0] @ arrays["contrasts"]
        if several and columns in _KNOTS:
            blocks["conditionals"] = lambda: self._conditionals(data, raw, shapes())
        if several and 1 < columns <= _MOST_REGRESSED:
            blocks |= self._regressions(data, raw, logs)
        if several and not self.exchangeable:
            segments = min(arrays["sizes"][0], max(_MOST_SEGMENTS // columns, 4))
            blocks["serial"] = lambda: serial.statistics(data, floors, segments)
        if len(arrays.get("runs", ())):
            blocks["runs"] = lambda: runs.statistics(data, floors, arrays["runs"])
        if len(arrays.get("unmoved", ())) > 1:
            axes = arrays["unmoved"]
            blocks["residual size"] = lambda: residuals.size(data.reshape(len(data), -1), axes)
        return blocks

    def _marginals(self, shapes: np.ndarray, logs: np.ndarray) -> np.ndarray:
        arrays, n = self.arrays, logs.shape[2]
        positive, least = arrays["positive"], arrays["least"]
        means = shapes[..., marginal.MEAN] * arrays["spread"] + arrays["centre"]
        own = [shapes, self._log_like(means, n)]
        if positive.any():
            own.append(
                _spread_out(marginal.logs(logs, means[:, positive], least[positive], n), positive)
            )
        if arrays["sizes"][0] < arrays["sizes"][1]:
            own.append(np.full((*means.shape, 1), np.log(n)))
        return np.dstack(own)

    def _log_like(self, means: np.ndarray, n: int) -> np.ndarray:
        """The mean's logit if the column lies within [0, 1], and otherwise its signed log."""
        shares = (np.clip(means, 0, 1) * n + 0.5) / (n + 1)
        signed = np.arcsinh(means / (self.arrays["floors"] * self.arrays["spread"] * 20))
        return np.where(self.arrays["unit"], np.log(shares / (1 - shares)), signed)[..., None]

    def _conditionals(self, data: np.ndarray, raw: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """A column is its own key if it is positive, and otherwise through a soft exponential."""
        positive = self.arrays["positive"]
        keys = np.empty(data.shape) if positive.all() else _rising(data)
        keys[:, positive] = raw[:, positive]
        centres, scales = (shapes[..., k].copy() for k in (marginal.CENTRE, marginal.SCALE))
        return joint.conditionals(data, keys, self.arrays["knots"], centres, scales)

    def _regressions(self, data: np.ndarray, raw: np.ndarray, logs: Block) -> dict[str, Block]:
        positive, whole, unit, floors = (
            self.arrays[name] for name in ("positive", "whole", "unit", "floors")
        )

        def generalised(column: int) -> np.ndarray:
            return joint.generalised(data, raw[:, column], column, bool(unit[column]))

        def of_logs() -> np.ndarray:
            logged = data.copy()
            logged[:, positive] = logs()
            return joint.regressions(logged, np.where(positive, 1e-3, floors))

        counted = np.flatnonzero(whole & (positive | unit))[-_MOST_GENERALISED:]
        fits: dict[str, Block] = {"regressions": partial(joint.regressions, data, floors)}
        fits |= {f"generalised {k}": partial(generalised, of) for k, of in enumerate(counted)}
        return fits | ({"regressions of logs": of_logs} if (positive & ~whole).any() else {})


def _describe(values: np.ndarray) -> dict[str, np.ndarray]:
    """Each column's units and kind, from its values in a row."""
    low, centre, high = np.quantile(values, [0.16, 0.5, 0.84], axis=1)
    spread = np.where(high > low, (high - low) / 2, values.std(axis=1))
    spread, (lowest, highest) = np.where(spread > 0, spread, 1), extremes(values.T)
    whole, unit = (values == np.rint(values)).all(axis=1), (lowest >= 0) & (highest <= 1)
    positive = (lowest >= 0) & (highest > 0) & ~(whole & unit)
    smallest = np.where(values > 0, values, np.inf).min(axis=1)
    least = np.where(positive, np.where(whole, 0.5, smallest), 1)
    count = _KNOTS.get(len(values), 1)
    marks = np.quantile(values, np.arange(0.5, count) / count, axis=1).T
    signed = _rising((marks - centre[:, None]) / spread[:, None])
    knots = np.ascontiguousarray(np.where(positive[:, None], marks + least[:, None], signed))
    kinds = {"whole": whole, "unit": unit, "positive": positive, "never_0": lowest > 0}
    return {"centre": centre, "spread": spread, "least": least, "knots": knots, **kinds}


def _rising(scores: np.ndarray) -> np.ndarray:
    """A positive, rising function that is cheaper than the exponential."""
    values = scores * scores  # in place from here, since a large array is slow to allocate
    values += 1
    np.sqrt(values, out=values)
    values += scores
    values += 1e-9
    return values


def _spread_out(values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """With zeros for the other columns."""
    full = np.zeros((len(values), len(columns), values.shape[2]))
    full[:, columns] = values
    return full


def _floor(within: np.ndarray) -> float:
    """A spread well below what data sets usually show."""
    varied = within[within > 1e-12]
    return 0.05 * float(np.quantile(varied, 0.02)) if len(varied) else 1.0


def columns_of(data: np.ndarray) -> np.ndarray:
    return np.atleast_3d(data).swapaxes(1, 2)


def conform(data: np.ndarray, wanted: tuple[int, ...]) -> np.ndarray:
    """Give each observation the shape that was simulated, or say why it cannot have it."""
    if (got := math.prod(data.shape[2:])) != math.prod(wanted):
        shape = f"(rows, n, {wanted[0]})" if wanted else "(rows, n)"
        raise ValueError(
            f"Each observation in X has {got} value(s), but the model space's have "
            f"{math.prod(wanted)}. Give X the shape {shape}, one data set a row."
        )
    return data.reshape(*data.shape[:2], *wanted)


def unrounded(data: np.ndarray, never_0: np.ndarray) -> np.ndarray:
    """Where a column is never 0, a 0 was rounded down, and its log would swamp all the others.

    It becomes a quarter of the least step between values: the middle of what rounds to 0.
    """
    if not (zeros := (data == 0) & never_0).any():
        return data
    steps = np.diff(np.sort(data, axis=1), axis=1)
    least = steps.min(axis=1, keepdims=True, where=steps > 0, initial=np.inf)
    return np.where(zeros & (least < np.inf), least / 4, data)
