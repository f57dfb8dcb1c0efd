"""A space whose points are rows of parameters, and whose data sets are lists of observations."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._summaries.images import ImageSummary
from .._summaries.observations import ObservationSummary
from .._utils import check_choice, check_output
from .backend import Backend, Needs, Noise, Sample
from .reading import ObservationReading

# Copies of one point in a probe. Chance makes so many agree in one call, and yet differ from
# those of another, less than once in a million.
_COPIES = 12


class ObservationBackend(Backend):
    """Data has the shape (rows, n) or (rows, n, d)."""

    def __init__(self, space: Any) -> None:
        check_choice("exchangeable", space.exchangeable, (True, False))
        check_choice("image", space.image, (True, False))
        super().__init__(space)
        self.simulator_name = f"{type(space).__name__}.simulate"
        self.width: int | None = None  # the number of parameters, once a point has been seen

    @property
    def divisible(self) -> bool:
        return not self.compiled

    def view(self, points: np.ndarray) -> Any:
        return points.copy()  # a user's function may write to its argument

    def store(self, view: Any, source: str) -> np.ndarray:
        points = check_output(source, view, [(None, self.width)])
        self.width = points.shape[1]
        return points

    def traits(self, points: np.ndarray, n: int) -> np.ndarray:
        return points[:, [-1, points.shape[1] // 2]]

    def coordinates(self, points: np.ndarray, n: int) -> np.ndarray:
        return points

    def probe(self, points: np.ndarray, n: int) -> int:
        if self.compiled:
            return 0
        copies = np.repeat(points[:1], _COPIES, axis=0)
        generators = [np.random.default_rng(seed) for seed in (0, 1)]
        first, second = (self.observe(copies, n, rng)[1] for rng in generators)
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
        return 2 * _COPIES

    def simulate(
        self, points: np.ndarray, counts: np.ndarray, n: int, seed: int, noise: Noise, needs: Needs
    ) -> Sample:
        each = np.repeat(points, counts, axis=0)
        calls = np.split(each, len(points)) if noise == "common" else [each]
        rng = np.random.default_rng(seed)
        start, parts = rng.bit_generator.state, []
        for batch in calls:
            rng.bit_generator.state = start
            parts.append(self.observe(batch, n, rng))
        fulls, observed = zip(*parts, strict=True)
        data = observed[0] if len(parts) == 1 else np.concatenate(observed)
        full = np.concatenate(fulls) if needs.full else np.empty(0)
        return Sample(np.full(len(data), float(n)), data=data, full=full)

    def observe(
        self, points: np.ndarray, n: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """One data set for each point: in full, and as it is observed."""
        data = self.space.simulate(self.view(points), n, rng)
        full = check_output(self.simulator_name, data, self.shapes(len(points), n), points)
        return full, full

    def numbers_per_row(self, n: int, needs: Needs, columns: int) -> int:
        return 32 + 4 * n * columns

    def read(self, X: Any) -> ObservationReading:
        return ObservationReading(X, self.space.image)

    def summary(self) -> ObservationSummary:
        return (
            ImageSummary(False) if self.space.image else ObservationSummary(self.space.exchangeable)
        )

    def shapes(self, count: int, n: int) -> list[tuple[int | None, ...]]:
        """Those that a batch of data sets may have."""
        if self.space.image:
            return [(count, n, None), (count, n, None, None)]
        return [(count, n), (count, n, None)]
