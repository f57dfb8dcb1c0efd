"""A space whose points are rows of parameters, and whose data sets are lists of observations."""

from __future__ import annotations

from contextlib import nullcontext, suppress
from typing import Any

import numpy as np

from .._summaries.designs import DesignSummary
from .._summaries.images import ImageSummary
from .._summaries.missing import MissingSummary
from .._summaries.observations import ObservationSummary
from .._utils import check_choice, check_output, is_masked
from .backend import Backend, Needs, Noise, Sample
from .design import Design
from .frames import arranged, by_place, members_of, without_names
from .names import Names, by_name, columns_in, stacked
from .reading import ObservationReading

# Copies of one point in a probe. Chance makes so many agree in one call, and yet differ from
# those of another, less than once in a million.
_COPIES = 12


class ObservationBackend(Backend):
    """Data has the shape (rows, n) or (rows, n, d)."""

    full_columns: Names = ()  # before any coarsening
    design: Design | None = None
    width: int | None = None  # the number of parameters, once a point has been seen
    _uses_globals = False  # whether the simulator draws from other generators than its `rng`

    def __init__(self, space: Any, moves: bool = True) -> None:
        for name in "exchangeable", "image", "allow_nan":
            check_choice(name, getattr(space, name), (True, False))
        super().__init__(space)
        self._moves = moves
        self.simulator_name = f"{type(space).__name__}.simulate"

    @property
    def divisible(self) -> bool:
        return not self.compiled

    @property
    def can_move(self) -> bool:
        return self._moves

    def view(self, points: np.ndarray) -> Any:
        return by_name(self.names, points.copy())  # a user's function may write to its argument

    def store(self, view: Any, source: str) -> np.ndarray:
        points = check_output(source, view, [(None, self.width)])
        self.width = points.shape[1]
        return points

    def traits(self, points: np.ndarray, n: int) -> np.ndarray:
        values = self.coordinates(points, n)
        return values[:, [-1, values.shape[1] // 2]]

    def coordinates(self, points: np.ndarray, n: int) -> np.ndarray:
        return np.delete(points, self.idle, axis=1) if self.idle else points

    def probe(self, points: np.ndarray, n: int) -> int:
        if self.is_table or self.compiled:
            return 0
        copies = np.repeat(points[:1], _COPIES, axis=0)
        generators = [np.random.default_rng(seed) for seed in (0, 1)]
        first, second = (np.nan_to_num(self.observe(copies, n, rng)[1]) for rng in generators)
        unused = generators[0].random() == np.random.default_rng(0).random()
        still = (first == first[:1, :1]).all() and (n > 1 or not (first % 1).any())
        if np.array_equal(first, second):
            if unused and not still:
                raise ValueError(
                    f"{self.simulator_name} returned the same data twice, and never drew from "
                    "rng, so a fit would learn its noise by heart. Remove any seed that is fixed "
                    "inside it, and draw from its argument rng; for SciPy, pass random_state=rng. "
                    "If the model has no noise, call rng.random() once to say so."
                )
        elif (first == first[0]).all() and (second == second[0]).all():
            raise ValueError(
                f"{self.simulator_name} gave every data set of a batch the same noise. Draw from "
                "rng for each row, as in rng.normal(size=(len(theta), n))."
            )

        def again() -> np.ndarray:
            sample = self.simulate(points[:1], np.array([_COPIES]), n, 0, "own", Needs())
            return np.nan_to_num(sample.data)

        self._uses_globals = not np.array_equal(first, again())
        self.repeats = not self._uses_globals or np.array_equal(again(), again())
        return (3 + 2 * self._uses_globals) * _COPIES

    def simulate(
        self, points: np.ndarray, counts: np.ndarray, n: int, seed: int, noise: Noise, needs: Needs
    ) -> Sample:
        from .._host import seeded_globals

        each = np.repeat(points, counts, axis=0)
        calls = np.split(each, len(points)) if noise == "common" else [each]
        rng = np.random.default_rng(seed)
        start, parts = rng.bit_generator.state, []
        for batch in calls:
            rng.bit_generator.state = start
            with seeded_globals(seed) if self._uses_globals else nullcontext():
                parts.append(self.observe(batch, n, rng))
        fulls, observed = zip(*parts, strict=True)
        data = observed[0] if len(parts) == 1 else np.concatenate(observed)
        return self.sample_of(data, np.concatenate(fulls) if needs.full else np.empty(0))

    def sample_of(self, data: np.ndarray, full: np.ndarray) -> Sample:
        sizes = np.full(len(data), float(data.shape[1]))
        return Sample(sizes, data, full, columns=self.columns, full_columns=self.full_columns)

    def observe(
        self, points: np.ndarray, n: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """One data set for each point: in full, and as it is observed."""
        full = self._finite(self.simulator_name, self._attempt(points, n, rng), points)
        self.columns = self.full_columns
        return full, full

    def _attempt(self, points: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
        given = self.space.simulate(self.view(points), n, rng), len(points), n, self.full_columns
        data, self.full_columns = self._as_array(self.simulator_name, *given)
        return data

    def _as_array(
        self, source: str, value: Any, count: int, n: int, names: Names
    ) -> tuple[np.ndarray, Names]:
        shape = (count, n, *[None] * self.space.image)
        value, names = stacked(source, value, shape, names)
        value = value[..., 0] if len(names) == 1 else value
        refused = is_masked(value) and not self.space.allow_nan
        return check_output(source, value, [shape, (*shape, None)], finite=refused), names

    def failed(self, data: np.ndarray) -> np.ndarray:
        """Which data sets hold a value that the space does not allow."""
        wrong = np.isinf(data) if self.space.allow_nan else ~np.isfinite(data)
        return wrong.reshape(len(data), -1).any(axis=1)

    def _finite(self, source: str, data: np.ndarray, points: np.ndarray) -> np.ndarray:
        allowed = np.where(np.isnan(data), 0, data) if self.space.allow_nan else data
        check_output(source, allowed, [data.shape], self.view(points))
        return data

    def numbers_per_row(self, n: int, needs: Needs, columns: int) -> int:
        return 32 + 4 * n * columns

    def read_before_fit(self, X: Any) -> ObservationReading:
        """Simulate, to see if the columns have names, or if a row of X is a single observation."""
        columns = columns_in((members_of(X) or [X])[0])
        if columns and not (self.is_table or self.compiled):
            first = by_place(next(iter(columns.values())))
            self._shape(np.clip(len(first[0] if np.ndim(first[0]) else first), *self.size_limits))
        reading = self.read(X)
        if self.usual_size == 1 and len(shape := self._shape(1)) == 1:
            reading.as_single_observations(*shape)
        return reading

    def _shape(self, n: int) -> tuple[int, ...]:
        """Of a simulated observation."""
        with suppress(Exception):  # a fault of the simulator's is for `probe` to explain
            rng = np.random.default_rng(0)
            return self.observe(self.draw(2, rng), int(n), rng)[1].shape[2:]
        return ()

    def read(self, X: Any) -> ObservationReading:
        image = self.space.image
        X = arranged(X, self.columns, self.design, image) if self.columns else without_names(X)
        return ObservationReading(X, image, self.space.allow_nan, self.columns)

    def summary(self) -> ObservationSummary:
        space = self.space
        complete = ImageSummary(False) if space.image else ObservationSummary(space.exchangeable)
        if self.design is not None:
            complete = DesignSummary(space.exchangeable, layout=self.design.layout())
        return MissingSummary(complete, space.image) if space.allow_nan else complete
