"""Gamma, the set of priors that agree with the user's knowledge, in one band of sample sizes."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from ..._spaces.backend import Backend, check_count
from ..._utils import allot, join_points
from ...constraints import Contamination
from ..bands import Band
from ..draws import Weighted
from . import priors
from .extremes import Extremes
from .feasibility import core_of, find_pool
from .grid import Grid, Knowledge

_THINNED, _CORE_COPIES = 256, 0.01  # points that stand for a typical prior; the weight of its core
_VARIED = 20  # tilted onto the knowledge, a typical prior must keep one point in so many
_SHORTEST = 1e-3  # step towards knowledge that few draws meet
_ANYWHERE = 4  # one fresh point in so many ignores the knowledge
_SUMMARY_STEP = 0.5  # of the summary's width, that a neighbour aims to move in a step of 1
_NICHE_CUTS = [0.2, 0.4, 0.6, 0.8]  # quantiles of the summary, and of a space's first trait
_HALFWAY, _HIGH = 5, 0.75  # coordinates for a `high_dimensionality` of a half; that of seven
_SPAN = (0.03, 0.97)  # the quantiles between which the summary's width is measured


@dataclass(frozen=True)
class _Allowance:
    """How many points can be afforded, given what the knowledge costs at each."""

    typical: int  # in a typical prior
    pool: int  # drawn from the space, to find Gamma in it
    variety: int  # over which a prior in Gamma must spread
    fresh_tries: int  # for each fresh point
    neighbour_tries: int


_BY_FORMULA, _BY_SIMULATION = _Allowance(40_000, 6000, 150, 5, 8), _Allowance(2000, 1000, 30, 1, 2)


class Typical:
    """The typical prior of a contamination class, tilted onto the other constraints.

    `thinned` is a copy of `prior` on few points, with the same means of the constraints' rows.
    """

    def __init__(
        self,
        backend: Backend,
        knowledge: Knowledge,
        contamination: Contamination,
        size: int,
        rng: np.random.Generator,
    ) -> None:
        def draw(count: int) -> np.ndarray:
            if contamination.sampler is None:
                return backend.typical(count, rng)
            source, drawn = "Contamination's sampler", contamination.sampler(count, rng)
            return check_count(source, backend.store(drawn, source), count)

        pool = find_pool(knowledge, draw, None, size, size // _VARIED, "the typical prior")
        weights = priors.even(pool.rows, exact=True)[0]
        self.prior, self.means = (pool.points, weights), weights @ pool.rows
        same = np.hstack([pool.rows - self.means, self.means - pool.rows])
        copies = allot(_THINNED * weights, rng).astype(float)
        copies[core_of(same)] += _CORE_COPIES
        kept = np.flatnonzero(copies)
        tilted = priors.tilt(np.log(copies[kept]), same[kept], exact=True)[0]
        self.thinned = pool.points[kept], tilted

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        points, weights = self.prior
        return rng.choice(points, count, p=weights)


class Gamma:
    """Makes grids for the adversary, who holds `share` of the prior; `typical` is the rest."""

    reference: Callable[[np.ndarray, int], np.ndarray] | None = None  # that divides each risk

    def __init__(
        self,
        backend: Backend,
        band: Band,
        knowledge: Knowledge,
        contamination: Contamination | None,
        rng: np.random.Generator,
    ) -> None:
        self.backend, self.knowledge = backend, knowledge
        self._most = _BY_SIMULATION if knowledge.simulated else _BY_FORMULA
        self._draw = Extremes(backend, knowledge.target, band.centre).draw
        pool = find_pool(
            knowledge,
            lambda count: self._draw(count, rng),
            lambda points: backend.neighbours(points, _SHORTEST ** rng.random(len(points)), rng),
            self._most.pool,
            self._most.variety,
            f"the model space (sample size {band.centre:,})",
        )
        self.share, self.typical, self._slack = 1.0, None, np.zeros(pool.rows.shape[1])
        self.weights, self._prices = priors.even(pool.rows)
        if contamination is not None:
            self.share = float(contamination.share)
            self.typical = Typical(backend, knowledge, contamination, self._most.typical, rng)
            # The adversary may use up whatever room the typical prior leaves.
            room = np.maximum(-self.typical.means, 0) * (1 - self.share)
            self._slack = room / max(self.share, 1e-6)
        self.pool = replace(pool, rows=pool.rows - self._slack)
        self.core = self.pool[core_of(self.pool.rows)]
        marks = _quantiles(pool.places, self.weights, [_SPAN[0], *_NICHE_CUTS, _SPAN[1]])
        self._middle, self._width = marks[[0, -1]].mean(), (marks[-1] - marks[0]) or 1.0
        edges = np.where(np.isfinite(knowledge.edges), knowledge.edges, marks[[0, -1]])
        self._cuts = np.unique(np.r_[marks[1:-1], edges[0], np.nextafter(edges[1], np.inf)])
        self._enter(band)

    def _enter(self, band: Band) -> None:
        self.band = band
        first, second = self.backend.traits(self.pool.points, band.centre).T
        self._trait_cuts = [
            _quantiles(first, self.weights, _NICHE_CUTS),
            _quantiles(second, self.weights, [0.5]),
        ]

    @cached_property
    def dimension(self) -> int:
        """The number of coordinates on which a risk can depend."""
        values = self.backend.coordinates(self.pool.points, self.band.centre)
        return max(int(np.count_nonzero(np.ptp(values, axis=0))), 1)

    @property
    def high_dimensionality(self) -> float:
        """From 0 to 1, as random draws and moves cease to come near the worst corner."""
        return 1 / (1 + (_HALFWAY / self.dimension) ** 4)

    @property
    def is_high_dimensional(self) -> bool:
        return self.backend.space.rugged or self.high_dimensionality > _HIGH

    @property
    def constrains(self) -> bool:
        """Whether it leaves out any prior."""
        return bool(self.knowledge.constraints) or self.typical is not None

    @property
    def mostly_typical(self) -> bool:
        return self.share < 0.5

    def in_band(self, band: Band) -> Gamma:
        """The same priors at other sizes, for knowledge that does not depend on the size."""
        other = copy.copy(self)
        other._enter(band)
        return other

    def grid(self, points: np.ndarray) -> Grid:
        grid = self.knowledge.grid(points)
        return replace(grid, rows=grid.rows - self._slack)

    def targets(self, points: np.ndarray) -> np.ndarray:
        """At the band's central size, for a target that has a formula."""
        return self.knowledge.target.value(points, self.band.centre)

    def admits(self, grid: Grid) -> bool:
        """Whether some prior on the grid is in Gamma."""
        return not grid.rows.size or priors.least_violation(grid.rows)[0] <= 0

    def fresh(self, count: int, rng: np.random.Generator) -> Grid:
        """New points: most are likely under Gamma, and the rest come from the whole space."""
        tries = self._most.fresh_tries if len(self._prices) else 1
        drawn = self.grid(self._draw(tries * count, rng))[rng.permutation(tries * count)]
        if not len(self._prices):
            return drawn
        anywhere = count // _ANYWHERE
        rest = drawn[anywhere:] + self.pool[allot(count * self.weights / 2, rng) > 0]
        keys = rng.gumbel(size=len(rest)) - rest.rows @ self._prices
        return drawn[:anywhere] + rest[np.argsort(-keys)[: count - anywhere]]

    def likely(self, count: int, rng: np.random.Generator) -> Weighted:
        """Typical points, weighted towards Gamma. If knowledge is simulated, those at hand."""
        if self.knowledge.simulated:
            return self.pool.points, self.weights
        grid = self.knowledge.grid(self.backend.typical(count, rng))
        return grid.points, softmax(-grid.rows @ self._prices)

    def neighbours(self, parents: Grid, steps: np.ndarray, rng: np.random.Generator) -> Grid:
        """A point near each parent: of several tries, the one that best holds its summary.

        A blind move nearly always leaves the thin edges on which the worst priors sit.
        """
        count = len(parents)
        tries = self._most.neighbour_tries if len(self._prices) else 1
        moved = self.backend.neighbours(
            np.repeat(parents.points, tries, 0), steps.repeat(tries), rng
        )
        children = self.grid(moved)
        if tries == 1:
            return children
        low, high = self.knowledge.edges
        width = np.maximum(self._width, np.abs(parents.places - self._middle))
        wanted = parents.places + _SUMMARY_STEP * width * steps * rng.standard_normal(count)
        inside = (low <= parents.places) & (parents.places <= high)
        wanted = np.where(inside, np.clip(wanted, low, high), wanted)
        places = children.places.reshape(count, tries)
        misses = np.abs(places - wanted[:, None]) / width[:, None]
        misses += inside[:, None] & ((places < low) | (places > high))
        return children[np.arange(count) * tries + misses.argmin(axis=1)]

    def ranks(self, grid: Grid, gains: np.ndarray, biases: np.ndarray) -> np.ndarray:
        """Each point's rank by gain within its niche.

        A niche is a band of the summary, a sign of error, and a band of each of the space's traits.
        A search that kept only the best overall would climb one peak and miss a higher one.
        """
        niches = 2 * np.searchsorted(self._cuts, grid.places, side="right") + (biases > 0)
        traits = self.backend.traits(grid.points, self.band.centre)
        for values, cuts in zip(traits.T, self._trait_cuts, strict=True):
            niches = (len(cuts) + 1) * niches + np.searchsorted(cuts, values)
        return priors.ranks_within(gains, niches)

    def whole(self, points: np.ndarray, weights: np.ndarray, *, thin: bool = False) -> Weighted:
        """The whole prior, given the adversary's part, whose points come first."""
        if self.typical is None:
            return points, weights
        return self.mix((points, weights), self.typical.thinned if thin else self.typical.prior)

    def support(self, grid: Grid) -> np.ndarray:
        """The grid's points, and then the few that stand for any typical prior."""
        return self.whole(grid.points, np.zeros(len(grid)), thin=True)[0]

    def mix(self, own: Weighted, typical: Weighted) -> Weighted:
        weights = np.r_[self.share * own[1], (1 - self.share) * typical[1]]
        return join_points(own[0], typical[0]), weights


def _quantiles(values: np.ndarray, weights: np.ndarray, levels: list[float]) -> np.ndarray:
    return np.quantile(values, levels, weights=weights, method="inverted_cdf")
