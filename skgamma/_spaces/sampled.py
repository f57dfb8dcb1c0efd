"""A space made of a user's own sampler and simulator."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY
from functools import partial
from operator import is_not
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import with_arguments
from .._parts import overrides
from .._text import describe
from .._utils import check_choice, check_kind, check_output, extremes, warn
from . import samplers
from .backend import Needs, Sample
from .base import Space
from .box import Box
from .design import Design
from .names import Names, by_name, columns_in, data_by_name, stacked
from .observations import ObservationBackend
from .outcomes import MAX_OUTCOMES, Listed, list_data
from .redrawing import Failure, redrawn
from .region import Region
from .simulators import Simulator, takes_rng

T = TypeVar("T")

_LISTING = 8  # data sets at each point, which show the values that an observation takes
_BOX_SHARE = 4  # one draw in so many comes from the box, which the sampler may not fill
# Those draws overshoot by this share of the box's sides, up to so many times more. Clipped, they
# land on its faces and in its corners.
_LEAST_BEYOND, _BEYOND_RANGE = 0.02, 200
_STRIDE = 0.3  # of the box's sides, in a step of 1
# What has been worked out from a space's arguments. It is kept apart, as they are its only state.
_DERIVED: WeakKeyDictionary[Space, dict[Any, tuple[Any, Any]]] = WeakKeyDictionary()


@with_arguments
class SampledSpace(Space):
    """A parametric model, given by a sampler of parameters and a simulator of data.

    Your functions see its points as an array of shape (count, parameters) or, if the sampler names
    them, as a dict with an array of shape (count,) for each name.

    Parameters
    ----------
    sampler : callable, distribution, or list or dict of distributions
        ``sampler(count, rng)`` returns parameters of shape (count, parameters), where `rng` is a
        NumPy ``Generator``. A SciPy or torch distribution will do, or a list of them. It is no
        prior: it must reach every part of the space, and it only breaks ties between estimators.
        A dict names the parameters. The supports of distributions are the `bounds`, unless you
        give others. In a list or a dict, a number is a parameter that is held constant.
    simulator : callable
        ``simulator(theta, n, rng)`` returns one data set for each row of `theta`, in the shape
        (count, n) or (count, n, d), or as a dict of columns of shape (count, n). As for sbi,
        ``simulator(theta)`` may instead take a tensor, and return one observation for each row.
    bounds : (low, high) or dict of them, optional
        A box of parameters, all of which belong to the space. Each end is a number, or has one
        entry a parameter. The search may then move anywhere in the box, and not only to the
        sampler's draws. A draw that is outside only by rounding is pulled in. A linear equality
        that every draw meets, as weights that sum to 1 do, is kept.
    coarsen : callable, optional
        ``coarsen(data, rng)`` or ``coarsen(data)`` turns the simulator's full data into what is
        observed, with n observations still. Mark a censored, truncated or missing one in an
        indicator column, or see `allow_nan`.
    exchangeable : bool, default=True
        Whether the order of the observations carries no information. Set False for a series.
    log_likelihood : callable, optional
        ``log_likelihood(theta, data)`` returns the log-likelihood of each observed data set at
        the matching row of `theta`, in the shape (count,). With it, a fit reports a true lower
        bound on the minimax risk.
    batched : bool, default=True
        If False, the simulator takes one vector of parameters, and returns one data set of shape
        (n,) or (n, d). That is slower. The other functions still work on batches.
    discrete : list of int or str, optional
        The columns of the parameters that are whole numbers, and stay so within `bounds`. They
        arrive as floats. By default they are those in which the sampler draws only whole
        numbers, with a warning; ``discrete=[]`` says that there are none.
    image : bool, default=False
        Whether a data set is an image. The simulator then returns the shape (count, n, width) or
        (count, n, width, channels), and `exchangeable` is ignored.
    on_error : {"raise", "redraw"}, default="raise"
        With "redraw", a call that raises or a data set that is not finite is drawn again at the
        same parameters. **That conditions the model on success.**
    design : frame or dict of columns, optional
        Covariates that are held fixed: numbers, text or categories. Its rows are the sample size,
        and the simulator returns the outcomes in their order.
    groups : str, optional
        The column of the design that says which group, such as a school, each row belongs to.
    allow_nan : bool, default=False
        Whether NaN is a missing value. The simulator must leave values missing as your data does.
    where : callable, optional
        ``where(theta)`` says which points belong to the space, if not all of the box does.
    """

    sampler: Any
    simulator: Callable[..., Any]
    _: KW_ONLY
    bounds: Any = None
    coarsen: Callable[..., ArrayLike] | None = None
    exchangeable: bool = True
    log_likelihood: Callable[[np.ndarray, np.ndarray], ArrayLike] | None = None
    batched: bool = True
    discrete: Sequence[int | str] | None = None
    image: bool = False
    on_error: str = "raise"
    design: Any = None
    groups: str | None = None
    allow_nan: bool = False
    where: Callable[[Any], ArrayLike] | None = None

    def check(self) -> None:
        """Raise unless the sampler, the simulator and the other functions are of a usable kind."""
        check_choice("batched", self.batched, (True, False))
        check_choice("on_error", self.on_error, ("raise", "redraw"))
        samplers.check_sampler(self.sampler)
        self._simulator().check_arguments()
        if self.groups is not None and self.design is None:
            raise ValueError("groups names a column of the design, so it needs design= too.")
        if self.image and self.design is not None:
            raise ValueError("A design has a row for each observation, so it suits no image.")
        check_kind(self.simulator, Callable, "The space's simulator must be a function")
        for name in "coarsen", "log_likelihood", "where":
            check_kind(getattr(self, name), Callable | None, f"{name} must be a function")

    def typical(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The sampler's draws."""
        box = self._box()

        def draw(count: int) -> np.ndarray:
            drawn, _ = samplers.named_sample(self.sampler, count, rng, box.names)
            return box.inside(drawn, "The sampler")

        return draw(count) if (region := self._region()) is None else region.draws(draw, count)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """The sampler's draws and, with `bounds`, some from the box and its faces."""
        points = np.array(self.typical(count, rng))
        if (ends := self._box().ends) is not None and count >= _BOX_SHARE:
            (low, high), some = ends, count // _BOX_SHARE
            beyond = _LEAST_BEYOND * _BEYOND_RANGE ** rng.random((some, 1))
            places = rng.uniform(-beyond, 1 + beyond, (some, len(low)))
            points[:some] = self._move(points[:some], low + (high - low) * places, rng)
        return points

    def neighbours(self, points: Any, steps: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A normal step within `bounds`; without them, the nearest of some fresh draws."""
        points, ends = np.asarray(points), self._box().ends
        if ends is None:
            return super().neighbours(points, steps, rng)
        # Some parameters stay as they are, so that a point can slide along a face or an edge.
        odds = rng.random(points.shape)
        moved = (odds > rng.random((len(points), 1))) | (odds == odds.max(axis=1, keepdims=True))
        moves = moved * steps[:, None] * rng.standard_normal(points.shape)
        return self._move(points, points + _STRIDE * (ends[1] - ends[0]) * moves, rng)

    def simulate(self, points: Any, n: int, rng: np.random.Generator) -> Any:
        """The simulator's data sets, before any coarsening."""
        points = np.asarray(points)
        if self.batched:
            return self._call(points, n, rng)
        return [self._call(point, n, rng) for point in points]

    def _call(self, theta: np.ndarray, n: int, rng: np.random.Generator) -> Any:
        names, simulator = self._box().names, self._simulator()
        try:
            if simulator.takes_tensors:
                return simulator.from_tensors(theta, n, rng)
            single = bool(names) and theta.ndim == 1
            given = (
                dict(zip(names, theta.tolist(), strict=True)) if single else by_name(names, theta)
            )
            return simulator(given, n, rng)
        except Exception as error:
            if self.on_error == "redraw":
                raise Failure from error
            low, high = (describe(names, end) for end in extremes(np.atleast_2d(theta)))
            where = low if low == high else f"from {low} to {high}"
            error.add_note(
                f"The simulator raised this for n={n} and theta of shape {theta.shape}, with the "
                f"parameters {where}. They are floats; convert a whole number with astype(int). "
                "If some are not allowed, narrow the sampler and the bounds."
            )
            raise

    def _derived(self, make: Callable[..., T], *parts: Any) -> T:
        """``make(*parts)``, worked out again only when one of them is replaced."""
        known = _DERIVED.setdefault(self, {})
        if make not in known or any(map(is_not, known[make][0], parts)):
            known[make] = parts, make(*parts)
        return known[make][1]

    def _box(self) -> Box:
        return self._derived(Box, self.sampler, self.bounds, self.discrete)

    def _simulator(self) -> Simulator:
        return self._derived(Simulator, self.simulator)

    def _region(self) -> Region | None:
        if self.where is None:
            return None
        return Region("where", self.where, lambda points: by_name(self._box().names, points.copy()))

    def _move(self, points: np.ndarray, aims: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        def settle(points: np.ndarray, aims: np.ndarray) -> np.ndarray:
            return self._box().settle(aims, rng)

        aims, region = settle(points, aims), self._region()
        return aims if region is None else region.towards(points, aims, settle)

    def _backend(self) -> SampledBackend:
        _DERIVED.pop(self, None)  # a dict of distributions may have been changed in place
        return SampledBackend(self)


class SampledBackend(ObservationBackend):
    def __init__(self, space: SampledSpace) -> None:
        super().__init__(space)
        self.simulator_name = "The simulator"
        self.has_likelihood = space.log_likelihood is not None
        self._coarsens_at_random = space.coarsen is not None and takes_rng(space.coarsen)
        self._own_moves = overrides(space, SampledSpace, "neighbours")
        if space.design is not None:
            self.design = Design(space.design, space.groups)
            self.size_limits = self.design.size, self.design.size
        if space._simulator().takes_tensors:
            self.usual_size = 1

    @property
    def names(self) -> Names:
        return self.space._box().names

    @property
    def can_move(self) -> bool:
        return self._own_moves or self.box is not None

    @property
    def box(self) -> tuple[np.ndarray, np.ndarray] | None:
        ends = self.space._box().ends
        return None if self._own_moves or ends is None else tuple(ends)

    @property
    def is_open(self) -> bool:
        """Whether a parameter's support goes on beyond the box."""
        return self.box is not None and bool(np.isinf(self.space._box().limits).any())

    def pushed(self, points: np.ndarray, sides: float) -> np.ndarray:
        """The points, and copies that are moved by so many sides of the box where it is open."""
        box, region = self.space._box(), self.space._region()
        steps = np.random.default_rng(0).integers(-1, 2, points.shape) * np.ptp(box.ends, axis=0)
        moved = points + np.where(steps < 0, *np.isinf(box.limits)) * sides * steps
        return np.vstack([points, moved if region is None else moved[region.holds(moved)]])

    def store(self, view: Any, source: str) -> np.ndarray:
        view = stacked(source, view, [None], self.names)[0]
        points = self.space._box().inside(super().store(np.atleast_2d(view), source), source)
        if (region := self.space._region()) is not None and not (
            held := region.holds(points)
        ).all():
            raise ValueError(
                f"{source} gave the parameters {describe(self.names, points[held.argmin()])}, "
                "which where= leaves out of the space. Draw only points that belong to it."
            )
        return points

    def recipe(self) -> Any:
        space = self.space
        return (
            type(space),
            space.simulator,
            space.coarsen,
            space.batched,
            space.on_error,
            self.names,
        )

    def probe(self, points: np.ndarray, n: int) -> int:
        space, whole = self.space, self.space._box().whole
        if whole and space.discrete is None and self.box and not isinstance(space.sampler, Mapping):
            warn(
                f"The sampler draws only whole numbers in column(s) {whole} of the parameters, so "
                f"they are kept whole within the bounds. Pass discrete={whole} to confirm that, "
                "or discrete=[] to allow fractions."
            )
        space._simulator().check_options()
        try:
            used = super().probe(points, n)
        except Exception as error:
            if not self._suits_other_form(points[0], n):
                raise
            takes = "one vector of parameters" if space.batched else "a batch of parameters"
            raise ValueError(
                f"The simulator seems to take {takes} at a time. Pass batched={not space.batched} "
                f"to SampledSpace. As it was called, it failed with: {error}"
            ) from error
        for name in set(self.columns) & set(getattr(self.design, "columns", ())):
            raise ValueError(
                f"{name!r} is both a column of the design and one that the simulator returns. The "
                "design holds only the covariates, and the simulator returns only the outcomes."
            )
        return used

    def _suits_other_form(self, point: np.ndarray, n: int) -> bool:
        """Whether the simulator has the right shape only if `batched` is the other way round."""

        def suits(batched: bool) -> bool:
            theta = np.tile(point, (n + 1, 1)) if batched else point.copy()
            try:
                found = self.space._call(theta, n, np.random.default_rng(0))
                shape = np.shape(
                    next(iter(named.values())) if (named := columns_in(found)) else found
                )
            except Exception:
                return False
            return shape[:2] == (n + 1, n) if batched else shape[:1] == (n,)

        return suits(not self.space.batched) and not suits(self.space.batched)

    def observe(
        self, points: np.ndarray, n: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        attempt = partial(self._attempt, n=n, rng=rng)
        if self.space.on_error == "redraw":
            parts = [points] if self.space.batched else points[:, None]
            full = np.concatenate([redrawn(attempt, part, self.failed) for part in parts])
        else:
            full = self._finite(self.simulator_name, attempt(points), points)
        if (coarsen := self.space.coarsen) is None:
            self.columns = self.full_columns
            return full, full
        given = data_by_name(self.full_columns, full.copy())
        observed = coarsen(given, rng) if self._coarsens_at_random else coarsen(given)
        observed, self.columns = self._as_array("coarsen", observed, len(points), n, self.columns)
        return full, self._finite("coarsen", observed, points)

    def log_likelihood(self, points: np.ndarray, data: np.ndarray) -> np.ndarray:
        columns = []
        for point in points:
            theta = self.view(np.tile(point, (len(data), 1)))
            given = data_by_name(self.columns, data.copy())
            values = np.asarray(self.space.log_likelihood(theta, given))
            check_output("log_likelihood", np.where(values == -np.inf, 0, values), [(len(data),)])
            columns.append(values.astype(float))
        return np.column_stack(columns)

    def may_list(self, needs: Needs) -> bool:
        return self.has_likelihood and not (self.space.coarsen and needs.full)

    def listed(self, points: np.ndarray, seen: np.ndarray, most: float) -> Listed | str:
        exchangeable = self.space.exchangeable and self.design is None
        try:
            with np.errstate(all="ignore"):
                return list_data(seen, exchangeable, partial(self.log_likelihood, points), most)
        except (ValueError, LookupError) as error:  # it may be given values that cannot occur
            return f"log_likelihood failed on a listed data set ({error})"

    def outcomes(self, points: np.ndarray, n: int, needs: Needs) -> tuple[Sample, np.ndarray] | str:
        if not self.may_list(needs):
            return (
                "a SampledSpace can list its data sets only if it has a log_likelihood, and its "
                "target needs no hidden data"
            )
        seen = self.simulate(points, np.full(len(points), _LISTING), n, 0, "own", needs).data
        if isinstance(found := self.listed(points, seen, MAX_OUTCOMES), str):
            return found
        data = np.concatenate([found[0]] * len(points))
        return self.sample_of(data, data), found[1]
