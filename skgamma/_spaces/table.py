"""A space that is a fixed table of simulations."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import Any, Self

import numpy as np

from .._arguments import with_arguments
from .._utils import muted
from .backend import Needs, Noise, Sample
from .base import Space
from .frames import in_order_of
from .names import Names, as_frame, check_no_times
from .observations import ObservationBackend
from .reading import ObservationReading
from .table_faults import by_chunks, check_aligned, check_grid, check_noise, check_repeats

_FEWEST = 1000  # rows: with fewer, a worst case would rest on a few dozen
_HELD_OUT = 0.3  # the share of the rows that the network never trains on


@with_arguments
class TableSpace(Space):
    """Simulations that were made elsewhere: a row of parameters for each data set.

    The adversary weights rows, by a smooth model of their risk. So the worst case is **over the
    region that the table covers**, and is an average over a few hundred rows: see
    :doc:`/expensive`. The table sets the sample size. It is never copied, so do not change it
    during a fit.

    Parameters
    ----------
    parameters : array, frame or memory map of shape (rows, parameters)
        As for a sampler, they are no prior. Worst cases often lie on the faces of the space, so
        put a good share of the rows there. A frame's columns name them.
    data : array, frame or memory map of shape (rows, n) or (rows, n, d)
        One data set for each row of `parameters`. A dict of such tables names the columns. If
        they are frames, the columns of a frame that is given to ``predict`` are matched by name.
    exchangeable, image, allow_nan : bool, optional
        As in `SampledSpace`.
    """

    parameters: Any
    data: Any
    _: KW_ONLY
    exchangeable: bool = True
    image: bool = False
    allow_nan: bool = False

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy.copy(self)

    def __copy__(self) -> Self:
        twin = type(self).__new__(type(self))
        twin.__dict__.update(vars(self))
        return twin

    __sklearn_clone__ = __copy__

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The parameters of random rows."""
        table = _numbers("parameters", self.parameters)
        return table[rng.integers(len(table), size=count)].reshape(count, -1)

    def _without_rows(self) -> Self:
        twin = copy.copy(self)
        twin.parameters, twin.data = (copy.deepcopy(_head(t)) for t in (self.parameters, self.data))
        return twin

    def _backend(self) -> TableBackend:
        return TableBackend(self)


def _head(table: Any) -> Any:
    if isinstance(table, Mapping):
        return {name: _head(values) for name, values in table.items()}
    return table[:0] if hasattr(table, "columns") else np.array(np.asarray(table)[:0])


def _numbers(name: str, table: Any) -> np.ndarray:
    """As an array, without a copy where that can be."""
    check_no_times(f"The table's {name}", table)
    try:
        array = np.ma.filled(table, np.nan) if np.ma.is_masked(table) else np.asarray(table)
        return array if array.dtype.kind in "biuf" else array.astype(float)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"The table's {name} must hold numbers alone, in rows of one shape ({error}). Drop "
            "any column of text."
        ) from None


def _refuse(name: str, failed: np.ndarray) -> None:
    if failed.any():
        raise ValueError(
            f"Row {failed.argmax():,} of the table's {name} is not finite. Drop the rows that "
            "failed from both parameters and data; that conditions the model on success."
        )


class TableBackend(ObservationBackend):
    """A stored point ends in the number of its row. `draw` gives only rows that may train."""

    is_table, divisible = True, False

    def __init__(self, space: TableSpace) -> None:
        super().__init__(space, moves=False)
        self.parameters = _numbers("parameters", space.parameters)
        self.parameters = self.parameters[:, None] if self.parameters.ndim == 1 else self.parameters
        data = space.data
        if isinstance(data, Mapping):
            self.columns = self.full_columns = tuple(data)
            parts = [_numbers(f"column {name!r}", values) for name, values in data.items()]
            if len({part.shape for part in parts}) != 1:
                raise ValueError("The columns of the table's data must all have one shape.")
            data = np.stack(parts, axis=-1) if len(parts) > 1 else parts[0]
        self.data = _numbers("data", data)
        if self.parameters.ndim != 2 or not 2 + space.image <= self.data.ndim <= 3 + space.image:
            raise ValueError(
                "A table needs parameters of shape (rows, parameters), and data of shape (rows, n) "
                "or (rows, n, d), or with image=True one axis more; got "
                f"{self.parameters.shape} and {self.data.shape}."
            )
        self.size_limits = self.data.shape[1], self.data.shape[1]
        self._waiting = self.training = self.held_out = np.zeros(0, dtype=int)

    @property
    def names(self) -> Names:
        frame = as_frame(self.space.parameters)
        return () if frame is None else tuple(map(str, frame.columns))

    def open(self) -> int:
        count = len(self.data)
        if len(self.parameters) != count:
            raise ValueError(
                f"The table has {len(self.parameters):,} rows of parameters and {count:,} data "
                "sets. Give one data set for each row, in the same order."
            )
        if count < _FEWEST:
            raise ValueError(
                f"The table has {count:,} rows, and needs at least {_FEWEST:,}; 10,000 is usual."
                if count
                else "The table has no rows, as after without_table(). Give the whole one."
            )
        check_aligned(self.space.parameters, self.space.data)
        _refuse("parameters", by_chunks(lambda part: ~np.isfinite(part).all(1), self.parameters))
        _refuse("data", by_chunks(self.failed, self.data))
        check_repeats(self.parameters, self.data)
        if self.space.exchangeable and not self.space.image:
            check_noise(self.data)
        check_grid(self.space.parameters, self.parameters, self.data[0].size, self._features)
        # The same rows are held out whatever the seed, so that an audit never meets trained ones.
        order = np.random.RandomState(0).permutation(count)
        self.held_out, self.training = np.split(order, [int(_HELD_OUT * count)])
        return len(self.training)

    def _features(self, rows: np.ndarray) -> np.ndarray:
        data, summary = self.data[rows].astype(float), self.summary()
        sample = self.sample_of(data, data)
        sample.parameters = self.parameters[rows].astype(float)
        with muted(UserWarning):  # the fit says the same of its own pilot
            summary.learn([sample])
        return summary.features(sample)

    def read(self, X: Any) -> ObservationReading:
        return super().read(in_order_of(self.space.data, X, strict=not self.space.exchangeable))

    def points(self, rows: np.ndarray) -> np.ndarray:
        return np.column_stack([self.parameters[rows].astype(float), rows])

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """No row comes twice before all have come once."""
        while len(self._waiting) < count:
            self._waiting = np.r_[self._waiting, rng.permutation(self.training)]
        rows, self._waiting = np.split(self._waiting, [count])
        return self.points(rows)

    typical = draw

    def neighbours(
        self, points: np.ndarray, steps: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        return self.draw(len(points), rng)

    def view(self, points: np.ndarray) -> Any:
        return super().view(points[:, :-1])

    def store(self, view: Any, source: str) -> np.ndarray:
        raise ValueError(f"{source} gives points of its own, but a table has only its rows.")

    def coordinates(self, points: np.ndarray, n: int) -> np.ndarray:
        return points[:, :-1]

    def simulate(
        self, points: np.ndarray, counts: np.ndarray, n: int, seed: int, noise: Noise, needs: Needs
    ) -> Sample:
        data = self.data[points[:, -1].astype(int).repeat(counts)].astype(float)
        return self.sample_of(data, data)
