"""A whole game, with its aim, and the workers that it holds while it is open."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from .._estimands.base import Target
from .._host import plain_torch
from .._spaces.backend import Sample
from .._spaces.base import backend_of
from .._utils import allot, announce_compiling, warn
from .aim import Aim
from .bands import Band
from .base import BaseGame
from .budget import Budget
from .draws import Draws
from .evolution import edges
from .problem import Problem
from .simulation import Workers

_PILOT = 16_000  # data sets from which units are learnt, if they are small
# Only a pilot of this size tells which statistics need not be computed; the numbers it may hold.
_TELLING_PILOT, _PILOT_NUMBERS = 4000, 24_000_000
_PILOT_JOBS, _SMALLEST_PILOT = 16, 256  # large data sets get this many jobs, or this many rows


class Game(BaseGame):
    """One per fit or audit. Its aim rests on searches, which in turn rest on the base alone."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self.aim = Aim(self)

    def pilot(self, on_edges: bool = False) -> list[list[tuple[Sample, np.ndarray]]]:
        """Data sets and targets from all over Gamma, band by band, from which to learn units.

        They may come from the edges of its box instead, if it has one.
        """
        n = self.sizes.high
        wanted = min(_PILOT, max(_PILOT_JOBS * self.draws.job_rows(n, math.inf), _SMALLEST_PILOT))
        if not self.backend.compiled:
            wanted = max(wanted, min(_TELLING_PILOT, _PILOT_NUMBERS // (n * self.draws.columns)))
        count = max(self.budget.allow("pilot", wanted) // len(self.bands) // 4, 8)

        pilot = []
        for gamma in self.gammas:
            sizes = gamma.band.low, *gamma.band.sizes(2, self.rng), gamma.band.high
            orders = [self.wide_order(gamma, n, count) for n in sizes]
            if on_edges and len(points := edges(gamma, 4 * count, self.rng).points):
                shares = np.full(len(points), count / len(points))
                orders = [replace(o, points=points, counts=allot(shares, self.rng)) for o in orders]
            pilot.append(list(self.draws.samples(orders, whole=True)))
            for order, (sample, _) in zip(orders, pilot[-1], strict=True):
                sample.parameters = self.backend.coordinates(order.points, n).repeat(
                    order.counts, 0
                )
            self.aim.prepare(orders, [costs for _, costs in pilot[-1]])
        return pilot


@contextmanager
def open_game(
    problem: Problem,
    sizes: Band,
    random_state: Any,
    n_jobs: int | None,
    limit: int | None = None,
    folder: Path | None = None,
) -> Iterator[Game]:
    rng, backend = _private_generator(random_state), backend_of(problem.space)
    target, budget = Target(problem.estimand, backend), Budget(limit, backend.open())
    seed, n_jobs = int(rng.integers(2**63)), 1 if backend.is_table else n_jobs
    with plain_torch(), announce_compiling(), Workers(backend.compiled, n_jobs, budget) as workers:
        draws = Draws(target, workers, rng)
        yield Game(problem, sizes, draws, seed, folder)
    for event in (name for name in workers.events if name.startswith("unsaved: ")):
        warn(
            f"Some simulations could not be written to {folder} ({event}). The fit is whole, but "
            "another would simulate them again. Free some space there."
        )


def _private_generator(random_state: Any) -> np.random.Generator:
    """Neither the global one nor a generator that was passed is advanced."""
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(copy.deepcopy(random_state))
    return np.random.default_rng(
        copy.deepcopy(check_random_state(random_state)).randint(2**31, size=4)
    )
