"""The constraints as numbers: from a batch of points to the rows of a linear program."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from ..._estimands.base import Target, resolve
from ..._utils import check_number, check_output, join_points
from ...constraints import Constraint, Contamination, PriorProbability


@dataclass(frozen=True)
class Grid:
    """Points, with what the constraints make of them."""

    points: np.ndarray
    rows: np.ndarray  # a prior is allowed if its mean of every column is at most 0
    quantities: np.ndarray  # what the constraints' bounds speak of, side by side
    places: np.ndarray  # one summary, along which a search keeps its points varied

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: Any) -> Grid:
        return Grid(*(array[index] for array in vars(self).values()))

    def __add__(self, other: Grid) -> Grid:
        points, *rest = zip(vars(self).values(), vars(other).values(), strict=True)
        return Grid(join_points(*points), *map(np.concatenate, rest))

    def shuffled(self, rng: np.random.Generator) -> Grid:
        return self[rng.permutation(len(self))]

    def distinct(self) -> Grid:
        firsts = {point.tobytes(): at for at, point in reversed(list(enumerate(self.points)))}
        return self[np.sort(list(firsts.values()))]


def as_list(constraints: Any) -> list[Any]:
    if isinstance(constraints, list | tuple):
        return list(constraints)
    return [] if constraints is None else [constraints]


def sort_constraints(constraints: Any) -> tuple[list[Constraint], Contamination | None]:
    """A user's constraints: the bounds on prior expectations, and the contamination class."""
    constraints = as_list(constraints)
    for constraint in constraints:
        if not isinstance(constraint, Constraint | Contamination):
            raise TypeError(
                "constraints must be a list of instances from skgamma.constraints, such as "
                f"[PriorMean(45, 50)]; got {constraint!r} in it."
            )
    classes = [item for item in constraints if isinstance(item, Contamination)]
    if len(classes) > 1:
        raise ValueError("Give at most one Contamination; its sampler may mix several priors.")
    active = [item for item in classes if check_number("share", item.share, 0, 1) < 1]
    return [item for item in constraints if isinstance(item, Constraint)], next(iter(active), None)


def depends_on_size(constraints: Any, estimand: Any) -> bool:
    bounds = sort_constraints(constraints)[0]
    return any(resolve(estimand if b.of is None else b.of).depends_on_size for b in bounds)


class Knowledge:
    """Turns points into a grid. The first points that it is given set each row's unit."""

    def __init__(
        self,
        target: Target,
        constraints: Sequence[Constraint],
        value: Callable[[Target, np.ndarray], np.ndarray],
        assumed: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self.target, self.constraints, self._value = target, constraints, value
        self._assumed = assumed  # which constraints count at each point, if not all do
        distinct = {id(c.of): Target(c.of, target.backend) for c in constraints if c.of is not None}
        self.summaries = [distinct.get(id(constraint.of), target) for constraint in constraints]
        self.simulated = any(summary.simulated for summary in self.summaries)
        # Worst priors sit on the edges of an interval, so that is the summary to follow.
        intervals = [i for i, item in enumerate(constraints) if isinstance(item, PriorProbability)]
        self._lead = next(iter(intervals), 0)
        ends = constraints[self._lead]._ends() if intervals else (-np.inf, np.inf)
        self.edges = np.array([np.ravel(end)[0] for end in ends])
        self.row_owners = self.quantity_owners = np.zeros(0, dtype=int)
        self._units: np.ndarray | None = None

    def only(self, kept: Any, assumed: Any = None) -> Knowledge:
        """With some of its constraints, which count only where they are `assumed`."""
        own = assumed and (lambda points: assumed(points)[:, kept])
        return Knowledge(self.target, list(compress(self.constraints, kept)), self._value, own)

    def grid(self, points: np.ndarray) -> Grid:
        if not self.constraints:
            blind = self.target.simulated
            places = np.zeros((len(points), 1)) if blind else self._value(self.target, points)
            return Grid(points, places[:, :0], places[:, :0], places[:, 0])
        values = {
            summary: self._value(summary, points) for summary in dict.fromkeys(self.summaries)
        }
        quantities, rows = [], []
        for constraint, summary in zip(self.constraints, self.summaries, strict=True):
            source, count = f"{type(constraint).__name__}.quantity", len(points)
            given = constraint.quantity(values[summary])
            quantity = check_output(source, given, [(count, None), (count,)]).reshape(count, -1)
            if self._units is None:
                constraint.check(quantity.shape[1])
            excess = constraint._excess(quantity)
            quantities.append(quantity)
            rows.append(excess[:, excess[0] > -np.inf])
        stacked = np.hstack(rows)
        if self._units is None:
            self.row_owners, self.quantity_owners = _owners(rows), _owners(quantities)
            self._units = np.array([_unit(column) for column in stacked.T])
        if self._assumed is not None:
            stacked = np.where(self._assumed(points)[:, self.row_owners], stacked, 0)
        places = values[self.summaries[self._lead]][:, 0]
        return Grid(points, stacked / self._units, np.hstack(quantities), places)

    def distances(self, grid: Grid) -> np.ndarray:
        """How far each quantity is outside its constraint's bounds, one row a point."""
        parts = [grid.quantities[:, :0]]
        for index, constraint in enumerate(self.constraints):
            values = grid.quantities[:, self.quantity_owners == index]
            low, high = constraint._ends()
            parts.append(np.maximum(np.maximum(low - values, values - high), 0))
        return np.hstack(parts)


def _owners(parts: list[np.ndarray]) -> np.ndarray:
    return np.repeat(np.arange(len(parts)), [part.shape[1] for part in parts])


def _unit(column: np.ndarray) -> float:
    sizes = np.abs(column[column != 0])
    if not len(sizes):
        return 1.0
    return float(sizes.max() if len(np.unique(sizes)) <= 2 else np.quantile(sizes, 0.25))
