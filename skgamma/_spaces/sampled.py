"""A space made of a user's own sampler and simulator."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._parts import overrides
from .._utils import check_choice, check_output, check_whole, warn
from . import samplers
from .backend import Needs, Sample, list_counts
from .base import Space
from .observations import ObservationBackend
from .redrawing import Failure, redrawn

_BOX_SHARE = 4  # one draw in so many comes from the box, which the sampler may not fill
# Those draws overshoot by this share of the box's sides, up to so many times more. Clipped, they
# land on its faces and in its corners.
_LEAST_BEYOND, _BEYOND_RANGE = 0.02, 200
_STRIDE = 0.3  # of the box's sides, in a step of 1
_TRIAL = 64  # draws from which whole-number parameters are recognised
# A draw may overshoot the bounds by a few roundings in single precision, which is torch's default,
# if that is also a small share of the box's side.
_EPSILON, _ROUNDINGS, _SLIVER = float(np.finfo(np.float32).eps), 4, 0.01


class SampledSpace(Space):
    """A parametric model, given by a sampler of parameters and a simulator of data.

    Estimands and constraints see its points as an array of shape (count, parameters).

    Parameters
    ----------
    sampler : callable, distribution or list of distributions
        ``sampler(count, rng)`` returns parameters of shape (count, parameters), where `rng` is a
        NumPy ``Generator``. A SciPy or torch distribution will do, or a list of them. It is no
        prior: it must reach every part of the space, and it only breaks ties between estimators.
    simulator : callable
        ``simulator(theta, n, rng)`` returns one data set for each row of `theta`, in the shape
        (count, n) or (count, n, d).
    bounds : (low, high), optional
        A box of parameters, all of which belong to the space. Each end is a number, or has one
        entry a parameter. The search may then move anywhere in the box, and not only to the
        sampler's draws. A draw that is outside only by rounding is pulled in.
    coarsen : callable, optional
        ``coarsen(data, rng)`` or ``coarsen(data)`` turns the simulator's full data into what is
        observed, with n observations still. Mark a censored, truncated or missing one in an
        indicator column; NaN is an error.
    exchangeable : bool, default=True
        Whether the order of the observations carries no information. Set False for a series.
    log_likelihood : callable, optional
        ``log_likelihood(theta, data)`` returns the log-likelihood of each observed data set at
        the matching row of `theta`, in the shape (count,). With it, a fit reports a true lower
        bound on the minimax risk.
    batched : bool, default=True
        If False, the simulator takes one vector of parameters, and returns one data set of shape
        (n,) or (n, d). That is slower. The other functions still work on batches.
    discrete : list of int, optional
        The columns of the parameters that are whole numbers, and stay so within `bounds`. They
        arrive as floats. By default they are those in which the sampler draws only whole
        numbers, with a warning; ``discrete=[]`` says that there are none.
    image : bool, default=False
        Whether a data set is an image. The simulator then returns the shape (count, n, width) or
        (count, n, width, channels), and `exchangeable` is ignored.
    on_error : {"raise", "redraw"}, default="raise"
        With "redraw", a call that raises or a data set that is not finite is drawn again at the
        same parameters. **That conditions the model on success.**
    """

    # An estimator that was pickled without these settings has their defaults.
    batched: bool = True
    on_error = "raise"
    discrete: Sequence[int] | None = None

    def __init__(
        self,
        sampler: Any,
        simulator: Callable[[np.ndarray, int, np.random.Generator], ArrayLike],
        *,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        coarsen: Callable[..., ArrayLike] | None = None,
        exchangeable: bool = True,
        log_likelihood: Callable[[np.ndarray, np.ndarray], ArrayLike] | None = None,
        batched: bool = True,
        discrete: Sequence[int] | None = None,
        image: bool = False,
        on_error: str = "raise",
    ) -> None:
        self.sampler = sampler
        self.simulator = simulator
        self.bounds = bounds
        self.coarsen = coarsen
        self.exchangeable = exchangeable
        self.log_likelihood = log_likelihood
        self.batched = batched
        self.discrete = discrete
        self.image = image
        self.on_error = on_error

    def check(self) -> None:
        """Raise unless the sampler, the simulator and the other functions are of a usable kind."""
        check_choice("batched", self.batched, (True, False))
        check_choice("on_error", self.on_error, ("raise", "redraw"))
        samplers.check_sampler(self.sampler)
        for name in ("simulator", "coarsen", "log_likelihood"):
            value = getattr(self, name)
            if not callable(value) and (value is not None or name == "simulator"):
                raise TypeError(f"The space's {name} must be a function; got {value!r}.")

    def typical(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The sampler's draws."""
        return self._inside(samplers.sample(self.sampler, count, rng), "The sampler")

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The sampler's draws and, with `bounds`, some from the box and its faces."""
        points = self.typical(count, rng).copy()
        if self.bounds is not None:
            low, high = self._box(points.shape[1])
            beyond = _LEAST_BEYOND * _BEYOND_RANGE ** rng.random((count // _BOX_SHARE, 1))
            places = rng.uniform(-beyond, 1 + beyond, (len(beyond), len(low)))
            points[: len(places)] = self._settle(low + (high - low) * places, rng)
        return points

    def neighbours(self, points: Any, steps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A normal step within `bounds`; without them, the nearest of some fresh draws."""
        if self.bounds is None:
            return super().neighbours(points, steps, rng)
        low, high = self._box(points.shape[1])
        # Some parameters stay as they are, so that a point can slide along a face or an edge.
        odds = rng.random(points.shape)
        moved = (odds > rng.random((len(points), 1))) | (odds == odds.max(axis=1, keepdims=True))
        moves = moved * steps[:, None] * rng.standard_normal(points.shape)
        return self._settle(points + _STRIDE * (high - low) * moves, rng)

    def simulate(self, points: Any, n: int, rng: np.random.Generator) -> Any:
        """The simulator's data sets, before any coarsening."""
        if self.batched:
            return self._call(points, n, rng)
        return [self._call(point, n, rng) for point in points]

    def _call(self, theta: np.ndarray, n: int, rng: np.random.Generator) -> Any:
        try:
            return self.simulator(theta, n, rng)
        except Exception as error:
            if self.on_error == "redraw":
                raise Failure from error
            low, high = np.atleast_2d(theta).min(axis=0), np.atleast_2d(theta).max(axis=0)
            where = f"{low}" if (low == high).all() else f"from {low} to {high}"
            error.add_note(
                f"The simulator raised this for n={n} and theta of shape {theta.shape}, with the "
                f"parameters {where}. They are floats; convert a whole number with astype(int). "
                "If some are not allowed, narrow the sampler and the bounds."
            )
            raise

    def _box(self, width: int) -> tuple[np.ndarray, np.ndarray]:
        if self.bounds is None:
            return np.full(width, -np.inf), np.full(width, np.inf)
        try:
            low, high = (np.broadcast_to(np.asarray(end, float), width) for end in self.bounds)
            valid = np.isfinite(high - low).all() and (low <= high).all()
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise ValueError(
                f"bounds must be (low, high), finite and with low <= high, where each is a number "
                f"or has one entry for each of the {width} parameter(s); got {self.bounds!r}."
            )
        return low, high

    def _whole(self) -> list[int]:
        """The columns that hold whole numbers."""
        if self.discrete is not None and not np.size(self.discrete):
            return []
        drawn = samplers.sample(self.sampler, _TRIAL, np.random.default_rng(0))
        whole = ~(drawn % 1).any(axis=0)
        if self.discrete is None:
            return np.flatnonzero(whole & (np.ptp(drawn, axis=0) > 0)).tolist()
        width, name = drawn.shape[1], "Each of discrete, a column of the parameters,"
        columns = [
            check_whole(name, c, -width, width - 1) for c in np.ravel(self.discrete).tolist()
        ]
        for column in columns:
            if not whole[column]:
                raise ValueError(
                    f"discrete lists column {column}, but the sampler draws fractions there, such "
                    f"as {drawn[drawn[:, column] % 1 > 0, column][0]:g}. Make it draw whole "
                    "numbers, as rng.integers does, or correct discrete, which counts from 0."
                )
        return columns

    def _settle(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The points within the box. Rounding is random, so that a short step can still move."""
        low, high = (end.copy() for end in self._box(points.shape[1]))
        if whole := self._whole():
            points[:, whole] = np.floor(points[:, whole] + rng.random((len(points), len(whole))))
            low[whole], high[whole] = np.ceil(low[whole]), np.floor(high[whole])
        return np.clip(points, low, high)

    def _inside(self, points: np.ndarray, source: str) -> np.ndarray:
        """The points, with any that only rounding took out of the box pulled back in."""
        if self.bounds is None:
            return points
        low, high = self._box(points.shape[1])
        inside, rounding = points.clip(low, high), _EPSILON * np.maximum(abs(low), abs(high))
        slack = np.minimum(_ROUNDINGS * rounding, _SLIVER * (high - low))
        with np.errstate(over="ignore"):
            single = (points.astype(np.float32) == points).all(axis=0)
        slack = np.maximum(slack, single * rounding / 2)  # the bounds themselves were rounded
        for row in np.flatnonzero((abs(points - inside) > slack).any(axis=1))[:1]:
            raise ValueError(
                f"{source} gave the parameters {points[row]}, outside bounds={self.bounds!r}. "
                "Give bounds as (low, high), wide enough to hold every draw."
            )
        return inside

    def _backend(self) -> SampledBackend:
        return SampledBackend(self)


class SampledBackend(ObservationBackend):
    def __init__(self, space: SampledSpace) -> None:
        super().__init__(space)
        self.simulator_name = "The simulator"
        self.has_likelihood = space.log_likelihood is not None
        self._own_moves = overrides(space, SampledSpace, "neighbours")
        self.can_move = space.bounds is not None or self._own_moves

    @property
    def box(self) -> tuple[np.ndarray, np.ndarray] | None:
        return None if self._own_moves or not self.can_move else self.space._box(self.width)

    def move(self, points: np.ndarray, aims: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.space._settle(aims, rng)

    def store(self, view: Any, source: str) -> np.ndarray:
        return self.space._inside(super().store(np.atleast_2d(view), source), source)

    def recipe(self) -> Any:
        space = self.space
        return type(space), space.simulator, space.coarsen, space.batched, space.on_error

    def probe(self, points: np.ndarray, n: int) -> int:
        space, whole = self.space, self.space._whole()
        if whole and space.discrete is None and space.bounds is not None:
            warn(
                f"The sampler draws only whole numbers in column(s) {whole} of the parameters, so "
                f"they are kept whole within the bounds. Pass discrete={whole} to confirm that, "
                "or discrete=[] to allow fractions."
            )
        try:
            return super().probe(points, n)
        except Exception as error:
            if not self._suits_other_form(points[0], n):
                raise
            takes = "one vector of parameters" if space.batched else "a batch of parameters"
            raise ValueError(
                f"The simulator seems to take {takes} at a time. Pass batched={not space.batched} "
                f"to SampledSpace. As it was called, it failed with: {error}"
            ) from error

    def _suits_other_form(self, point: np.ndarray, n: int) -> bool:
        """Whether the simulator has the right shape only if `batched` is the other way round."""

        def suits(batched: bool) -> bool:
            theta = np.tile(point, (n + 1, 1)) if batched else point.copy()
            try:
                shape = np.shape(self.space.simulator(theta, n, np.random.default_rng(0)))
            except Exception:
                return False
            return shape[:2] == (n + 1, n) if batched else shape[:1] == (n,)

        return suits(not self.space.batched) and not suits(self.space.batched)

    def observe(
        self, points: np.ndarray, n: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        def attempt(batch: np.ndarray) -> np.ndarray:
            data = self.space.simulate(self.view(batch), n, rng)
            return check_output(self.simulator_name, data, self.shapes(len(batch), n), finite=False)

        if self.space.on_error == "redraw":
            step = len(points) if self.space.batched else 1
            full = np.concatenate(
                [redrawn(attempt, points[at : at + step]) for at in range(0, len(points), step)]
            )
        else:
            full = super().observe(points, n, rng)[0]
        coarsen = self.space.coarsen
        if coarsen is None:
            return full, full
        observed = coarsen(full.copy(), rng) if _takes_rng(coarsen) else coarsen(full.copy())
        return full, check_output("coarsen", observed, self.shapes(len(points), n), points)

    def log_likelihood(self, points: np.ndarray, data: np.ndarray) -> np.ndarray:
        function, columns = self.space.log_likelihood, []
        for point in points:
            values = np.asarray(function(np.tile(point, (len(data), 1)), data.copy()))
            impossible = values == -np.inf
            finite = check_output("log_likelihood", np.where(impossible, 0, values), [(len(data),)])
            columns.append(np.where(impossible, -np.inf, finite))
        return np.column_stack(columns)

    def outcomes(self, points: np.ndarray, n: int, needs: Needs) -> tuple[Sample, np.ndarray] | str:
        """Find the values that an observation takes by simulation; the likelihood checks them."""
        space = self.space
        if not self.has_likelihood or not space.exchangeable or (space.coarsen and needs.full):
            return (
                "a SampledSpace can list its data sets only if it has a log_likelihood and "
                "exchangeable observations, and its target needs no hidden data"
            )
        seen = self.simulate(points, np.full(len(points), 8), n, 0, "own", needs).data
        values = np.unique(seen.reshape(-1, *seen.shape[2:]), axis=0)
        listed = list_counts(n, len(values))
        if isinstance(listed, str):
            return listed
        data = np.array([np.repeat(values, row, axis=0) for row in listed[0]])
        chances = np.exp(self.log_likelihood(points, data).T + listed[1])
        if not np.allclose(chances.sum(axis=1), 1, atol=1e-6):
            return (
                "the probabilities of the listed data sets do not sum to 1; log_likelihood must "
                "be the log-probability of the observations in their order, constants included"
            )
        data = np.concatenate([data] * len(points))
        return Sample(np.full(len(data), float(n)), data=data, full=data), chances


def _takes_rng(function: Callable[..., Any]) -> bool:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # a compiled function, such as numpy.floor
        return False
    second = parameters[1] if len(parameters) > 1 else None
    return second is not None and (second.default is second.empty or second.name == "rng")
