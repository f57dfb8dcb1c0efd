"""A space made of a user's own sampler and simulator."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from .._utils import check_choice, check_output
from ._base import Needs, Noise, Sample, list_counts
from ._observations import ObservationSpace


class SampledSpace(ObservationSpace):
    """A parametric model, given by a sampler of parameters and a simulator of data.

    Every function works on a batch. Users' functions see the points as an array of shape
    (count, parameters).

    Parameters
    ----------
    sampler : callable
        ``sampler(count, rng)`` returns parameters of shape (count, parameters). It is no prior:
        it only has to reach every part of the space. `rng` is a NumPy ``Generator``.
    simulator : callable
        ``simulator(theta, n, rng)`` returns one data set for each row of `theta`, in the shape
        (count, n) or (count, n, d).
    bounds : (low, high), optional
        A box of parameters, all of which belong to the space. Each end is a number, or has one
        entry a parameter. The search may then move anywhere in the box, and not only to the
        sampler's draws.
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
    """

    _compiled = False
    _rugged = False

    def __init__(
        self,
        sampler: Callable[[int, np.random.Generator], ArrayLike],
        simulator: Callable[[np.ndarray, int, np.random.Generator], ArrayLike],
        *,
        bounds: tuple[ArrayLike, ArrayLike] | None = None,
        coarsen: Callable[..., ArrayLike] | None = None,
        exchangeable: bool = True,
        log_likelihood: Callable[[np.ndarray, np.ndarray], ArrayLike] | None = None,
    ) -> None:
        self.sampler = sampler
        self.simulator = simulator
        self.bounds = bounds
        self.coarsen = coarsen
        self.exchangeable = exchangeable
        self.log_likelihood = log_likelihood

    @property
    def _exchangeable(self) -> bool:
        return self.exchangeable

    @property
    def _has_likelihood(self) -> bool:
        return self.log_likelihood is not None

    def _check(self) -> None:
        check_choice("exchangeable", self.exchangeable, (True, False))
        for name in ("sampler", "simulator", "coarsen", "log_likelihood"):
            value = getattr(self, name)
            if not callable(value) and (value is not None or name in ("sampler", "simulator")):
                raise TypeError(f"The space's {name} must be a function; got {value!r}.")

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

    def _typical(self, count: int, rng: np.random.Generator) -> np.ndarray:
        drawn = check_output("The sampler", self.sampler(count, rng), [(count, None)])
        return self._inside(drawn, "The sampler")

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        points = self._typical(count, rng).copy()
        if self.bounds is not None:  # the sampler may never reach the box's faces
            low, high = self._box(points.shape[1])
            places = rng.uniform(-0.1, 1.1, (count // 4, len(low)))
            points[: count // 4] = np.clip(low + (high - low) * places, low, high)
        return points

    def _neighbours(
        self, points: np.ndarray, steps: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        moves = steps[:, None] * rng.standard_normal(points.shape)
        if self.bounds is not None:
            low, high = self._box(points.shape[1])
            return np.clip(points + 0.3 * (high - low) * moves, low, high)
        # Only the sampler's draws are known to lie in the space: take the one nearest the move.
        fresh = self._typical(2048, rng)
        unit = np.where(fresh.std(axis=0) > 0, fresh.std(axis=0), 1)
        return fresh[KDTree(fresh / unit).query(points / unit + moves, eps=0.5)[1]]

    def _traits(self, points: np.ndarray, n: int) -> np.ndarray:
        return points[:, [-1, points.shape[1] // 2]]

    def _view(self, points: np.ndarray) -> np.ndarray:
        return points.copy()  # a user's function may write to its argument

    def _store(self, view: Any, source: str) -> np.ndarray:
        width = np.shape(self.sampler(2, np.random.default_rng(0)))[-1]
        return self._inside(check_output(source, np.atleast_2d(view), [(None, width)]), source)

    def _inside(self, points: np.ndarray, source: str) -> np.ndarray:
        low, high = self._box(points.shape[1])
        for row in np.flatnonzero(((points < low) | (points > high)).any(axis=1))[:1]:
            raise ValueError(
                f"{source} gave the parameters {points[row]}, outside bounds={self.bounds!r}. "
                "Give bounds as (low, high), wide enough to hold every draw."
            )
        return points

    def _simulate(
        self,
        points: np.ndarray,
        counts: np.ndarray,
        n: int,
        seed: int,
        noise: Noise,
        needs: Needs,
    ) -> Sample:
        theta = np.repeat(points, counts, axis=0)
        calls = np.split(theta, len(points)) if noise == "common" else [theta]
        rng = np.random.default_rng(seed)
        start, parts = rng.bit_generator.state, []
        for batch in calls:
            rng.bit_generator.state = start
            parts.append(self._observe(batch, n, rng))
        full, data = (np.concatenate(part) for part in zip(*parts, strict=True))
        return Sample(np.full(len(data), float(n)), data=data, full=full)

    def _observe(
        self, theta: np.ndarray, n: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        shapes: list[tuple[int | None, ...]] = [(len(theta), n), (len(theta), n, None)]
        full = check_output("The simulator", self.simulator(theta, n, rng), shapes)
        if self.coarsen is None:
            return full, full
        arguments = (full.copy(), rng) if _takes_rng(self.coarsen) else (full.copy(),)
        return full, check_output("coarsen", self.coarsen(*arguments), shapes)

    def _log_likelihood(self, points: np.ndarray, data: np.ndarray) -> np.ndarray:
        assert self.log_likelihood is not None
        columns = []
        for point in points:
            values = np.asarray(self.log_likelihood(np.tile(point, (len(data), 1)), data.copy()))
            impossible = values == -np.inf
            finite = check_output("log_likelihood", np.where(impossible, 0, values), [(len(data),)])
            columns.append(np.where(impossible, -np.inf, finite))
        return np.column_stack(columns)

    def _list(self, points: np.ndarray, n: int, needs: Needs) -> tuple[Sample, np.ndarray] | str:
        """Find the values that an observation takes by simulation; the likelihood checks them."""
        if self.log_likelihood is None or not self.exchangeable or (self.coarsen and needs.full):
            return (
                "a SampledSpace can list its data sets only if it has a log_likelihood and "
                "exchangeable observations, and its target needs no hidden data"
            )
        seen = self._simulate(points, np.full(len(points), 8), n, 0, "own", needs).data
        values = np.unique(seen.reshape(-1, *seen.shape[2:]), axis=0)
        listed = list_counts(n, len(values))
        if isinstance(listed, str):
            return listed
        data = np.array([np.repeat(values, row, axis=0) for row in listed[0]])
        chances = np.exp(self._log_likelihood(points, data).T + listed[1])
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
