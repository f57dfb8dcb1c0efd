"""A space as the game uses it, and the forms in which data sets travel."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np

from .names import Names
from .region import Region

if TYPE_CHECKING:
    from .._summaries.base import Statistics

# How data sets share random numbers: not at all; a few at a time, and never within one point;
# or so that every point meets the same ones.
Noise = Literal["own", "pooled", "common"]
_TRIAL = 4000  # draws that show whether a region has any volume


@dataclass(frozen=True)
class Needs:
    """What a simulation must deliver, beyond what the space's features are computed from."""

    data: bool = False  # the data sets as `predict` takes them
    full: bool = False  # the data before coarsening, or counts in the order of the categories
    further: bool = False  # the target takes random draws beyond the data set


@dataclass
class Sample:
    """A batch of data sets, real or simulated. What was not asked for is left empty."""

    sizes: np.ndarray
    data: np.ndarray = field(default_factory=lambda: np.empty(0))
    full: np.ndarray = field(default_factory=lambda: np.empty(0))
    # In a pilot, the coordinates of each data set's point.
    parameters: np.ndarray = field(default_factory=lambda: np.empty(0), kw_only=True)
    columns: Names = field(default=(), kw_only=True)  # of the data
    full_columns: Names = field(default=(), kw_only=True)


class Reading(ABC):
    """A user's data sets, checked. Rows that cannot be answered have size 0."""

    sizes: np.ndarray
    is_frame = False  # whether it is one frame of observations, read as a data set in each row

    def as_single_observations(self, width: int) -> None:  # noqa: B027
        """It is for an estimator whose data set is one observation of `width` numbers."""

    def name(self, row: int) -> str:
        return f"row {row}"

    def check_against(self, simulated: Sample) -> None:  # noqa: B027
        """Raise if the data sets lack the form of a simulated one."""

    @abstractmethod
    def batches(self, needs: Needs) -> Iterator[tuple[np.ndarray, Sample]]:
        """Row numbers and their data sets, a few at a time."""


class Backend(ABC):
    """Calls a space's public methods, and adds the fast paths of its kind of data.

    It stores a batch of points as one float array; `view` and `store` convert.
    """

    compiled = False  # simulation is cheap and releases the GIL
    size_limits: tuple[int, int] = (1, 10**9)
    has_likelihood = False
    repeats = True  # whether one seed gives the same data sets again
    is_table = False  # whether each point has one data set, which was made beforehand
    usual_size: int | None = None  # of a data set, if the user gives none
    columns: Names = ()  # of an observation, once one has been simulated
    idle: Sequence[int] = ()  # parameters on which neither the data nor the target depends
    region: Region | None = None  # to which its draws and moves keep

    @property
    def names(self) -> Names:
        """Of the parameters."""
        return ()

    @property
    def can_move(self) -> bool:
        """Whether `neighbours` reaches points that `draw` seldom gives."""
        return True

    @property
    def divisible(self) -> bool:
        """Whether a batch is worth simulating in pieces, which are then plain samples."""
        return False

    def __init__(self, space: Any) -> None:
        self.space = space

    def open(self) -> int:
        """Get ready for a game. Returns the number of data sets, if they are a fixed table."""
        return 0

    def recipe(self) -> Any:
        """All of the user's that a simulation rests on."""
        return self.space

    def within(self, argument: str, condition: Callable[[Any], Any]) -> Self:
        """The part of the space in which a user's condition holds."""
        part = copy.copy(self)
        part.region = Region(argument, condition, self.view)
        if self.box is not None:
            points = self.typical(_TRIAL, np.random.default_rng(0))
            part.region = part.region.pinned(points, self.box)
        return part

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """In a region, the draws that fall outside it come to its edge, where worst cases lie."""
        points = self._batch("draw", self.space.draw(count, rng), count)
        return points if self.region is None else self._kept(self.typical(count, rng), points, rng)

    def typical(self, count: int, rng: np.random.Generator) -> np.ndarray:
        def draw(count: int) -> np.ndarray:
            points = self._batch("typical", self.space.typical(count, rng), count)
            return self.region.onto(points, partial(self._move, rng=rng)) if self.region else points

        return draw(count) if self.region is None else self.region.draws(draw, count)

    def neighbours(
        self, points: np.ndarray, steps: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        moved = self.space.neighbours(self.view(points), steps, rng)
        return self._kept(points, self._batch("neighbours", moved, len(points)), rng)

    def _kept(self, points: np.ndarray, aims: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.region is None:
            return aims
        move = partial(self._move, rng=rng)
        return self.region.towards(points, self.region.onto(aims, move), move if self.box else None)

    @property
    def box(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The least and the most of each parameter, if `move` can go anywhere between them."""
        return None

    def move(self, points: np.ndarray, aims: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """From each point towards its aim in the `box`, as far as the space allows."""
        return self._kept(points, self._move(points, aims, rng), rng)

    def _move(self, points: np.ndarray, aims: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Only a space that has a `box` is asked."""
        return self.space._move(points, aims, rng)

    def _batch(self, method: str, view: Any, count: int) -> np.ndarray:
        source = f"{type(self.space).__name__}.{method}"
        return check_count(source, self.store(view, source), count)

    @abstractmethod
    def view(self, points: np.ndarray) -> Any:
        """Stored points as users see them."""

    @abstractmethod
    def store(self, view: Any, source: str) -> np.ndarray:
        """Points as users give them, checked and stored. `source` names them in an error."""

    @abstractmethod
    def traits(self, points: np.ndarray, n: int) -> np.ndarray:
        """Two numbers a point that tell kinds of point apart; a search keeps some of each kind."""

    def coordinates(self, points: np.ndarray, n: int) -> np.ndarray:
        """A few numbers a point, of which a risk is roughly a smooth function."""
        return self.traits(points, n)

    def propose(self, point: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A Markov move from a batch of one, reversible for the space's reference measure."""
        return self.typical(1, rng)

    def chain_width(self, point: np.ndarray) -> int:
        """About how many numbers each state takes, in a chain from this batch of one."""
        return point.size

    def probe(self, points: np.ndarray, n: int) -> int:
        """Look for the usual faults of a simulator. Returns how many data sets that took."""
        return 0

    @abstractmethod
    def simulate(
        self, points: np.ndarray, counts: np.ndarray, n: int, seed: int, noise: Noise, needs: Needs
    ) -> Sample:
        """``counts[i]`` data sets of size n from point i, point after point."""

    @abstractmethod
    def numbers_per_row(self, n: int, needs: Needs, columns: int) -> int:
        """About how many numbers the simulation of one data set holds in memory."""

    def outcomes(self, points: np.ndarray, n: int, needs: Needs) -> tuple[Sample, np.ndarray] | str:
        """Every data set and its probability at each point, or why they cannot be listed."""
        return f"{type(self.space).__name__} cannot list its data sets"

    def log_likelihood(self, points: np.ndarray, data: np.ndarray) -> np.ndarray:
        """Of every data set (rows) at every point (columns), if `has_likelihood`."""
        raise NotImplementedError

    def match_moments(self, points: np.ndarray, n: int) -> tuple[Sample, np.ndarray] | None:
        """Stand-in data sets and their probabilities, on which a linear estimator has its true
        squared-error risk, if the space has such a closed form."""
        return None

    @abstractmethod
    def read(self, X: Any) -> Reading:
        """Check a user's data."""

    def read_before_fit(self, X: Any) -> Reading:
        """As `read`, while the form of the simulated data is still unknown."""
        return self.read(X)

    @abstractmethod
    def summary(self) -> Statistics:
        """The statistics that suit this kind of data."""

    def empirical(self, sample: Sample) -> np.ndarray | None:
        """The data sets' own distributions as points, if they belong to the space."""
        return None


def check_count(source: str, points: np.ndarray, count: int) -> np.ndarray:
    if len(points) != count:
        raise ValueError(
            f"{source} was asked for {count:,} points and gave {len(points):,}. It must return "
            "one row for each."
        )
    return points
