"""The game: draws from any prior, and the risks of any estimator."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._losses import Loss
from .._utils import allot, check_memory
from ..estimands import Prediction, _Estimand
from ..spaces._base import Noise, Sample, Space
from .bands import Band, split
from .encoding import Rows
from .gamma import Gamma
from .knowledge import Knowledge, depends_on_size, sort_constraints
from .rule import Head, Reach
from .simulation import Job, Simulator

# From rows to what the adversary gains on each, of shape (rows, k), and the error of each.
Payoff = Callable[[Rows], tuple[np.ndarray, np.ndarray]]
Prior = tuple[np.ndarray, np.ndarray]  # stored points, and their weights


class DivergenceError(RuntimeError):
    def __init__(self) -> None:
        super().__init__(
            "Training diverged: the loss is no longer finite, or has grown without bound. Lower "
            "learning_rate, and check that a loss or network of your own is finite everywhere."
        )


@dataclass(frozen=True)
class Order:
    """``counts[i]`` data sets from point i, at sizes within the band."""

    band: Band
    points: np.ndarray
    counts: np.ndarray
    noise: Noise = "pooled"


class Game:
    """One per fit or audit. Solvers see the problem only through this."""

    def __init__(
        self,
        space: Space,
        estimand: _Estimand,
        constraints: Any,
        sizes: Band,
        loss: Loss,
        simulator: Simulator,
        rng: np.random.Generator,
    ) -> None:
        self.space, self.estimand, self.loss = space, estimand, loss
        self.simulator, self.rng = simulator, rng
        self.encoder: Any = None
        self._columns = 1  # of an observation, once one has been seen
        self._value_seed = self._seed()  # one for all points, so that Gamma stays the same set
        estimand._check(space)
        bounds, contamination = sort_constraints(constraints)
        narrow = depends_on_size(bounds, estimand)
        self.bands = split(sizes, narrow)
        self._probe(sizes)
        self.gammas: list[Gamma] = []
        for band in self.bands:
            if self.gammas and not narrow:
                self.gammas.append(self.gammas[0].in_band(band))
                continue
            knowledge = Knowledge(space, estimand, bounds, partial(self.value, n=band.centre))
            self.gammas.append(Gamma(space, band, knowledge, contamination, rng))
        known = self.value(estimand, self.gammas[0].pool.points, 2) if self._follow else None
        values = np.zeros((1, self.outputs)) if known is None else known
        self.reach = Reach.of(values, estimand._increasing() if self.vector else None, self._follow)

    def _probe(self, sizes: Band) -> None:
        """Try the user's functions on a few points, and learn the target's shape."""
        self._check_memory(sizes.high, data=False)
        points, counts = self.space._draw(3, self.rng), np.array([2, 2, 1])
        job = Job(self.space, self.estimand, None, points, counts, sizes.low, 0, "own")
        sample, targets = job.simulate()
        self.simulator.used += len(targets)
        self.example, self.outputs = sample, targets.shape[1]
        self._columns = math.prod(sample.data.shape[2:])
        self._check_memory(sizes.high, data=False)
        view, simulated = self.space._view(points), isinstance(self.estimand, Prediction)
        if simulated:
            self.vector = self.estimand._targets(view, counts, sizes.low, sample).ndim == 2
        else:
            self.vector = self.estimand._value(view, sizes.low).ndim == 2
        self._follow = not simulated and self.estimand._limits(self.space, sample) is None

    def _check_memory(self, n: int, data: bool) -> None:
        check_memory(
            f"A small batch of data sets of size {n:,}",
            8 * 256 * self._numbers_per_row(n, self.estimand, data),
            "Lower sample_size, or max_categories for a Prediction. Counts have no such limit "
            "unless a function of yours must see them.",
        )

    def _numbers_per_row(self, n: int, estimand: _Estimand, data: bool) -> int:
        numbers = self.space._numbers_per_row(n, replace(estimand._needs(), data=data))
        return numbers + 4 * n * (self._columns - 1)

    def use(self, encoder: Any) -> None:
        self._check_memory(self.bands[-1].high, encoder.needs_data)
        self.encoder = encoder

    def value(self, summary: _Estimand, points: np.ndarray, n: int, draws: int = 512) -> np.ndarray:
        """A summary at each point, of shape (points, outputs)."""
        if not isinstance(summary, Prediction):
            return summary._value(self.space._view(points), n).reshape(len(points), -1)
        step = max(self._job_rows(n, math.inf, summary) // draws, 1)
        parts = np.split(points, np.arange(step, len(points), step))
        jobs = [
            Job(
                self.space,
                summary,
                None,
                part,
                np.full(len(part), draws),
                n,
                self._value_seed,
                "common",
            )
            for part in parts
        ]
        values = np.vstack([targets for _, targets in self.simulator.start(Job.simulate, jobs)])
        return values.reshape(len(points), draws, -1).mean(axis=1)

    def pilot(self) -> list[list[tuple[Sample, np.ndarray]]]:
        """Data sets and targets from all over Gamma, band by band, from which to learn units."""
        wanted = min(8000, max(8 * self._job_rows(self.bands[-1].high, math.inf), 256))
        count = max(self.simulator.afford(wanted, 0.08) // len(self.bands) // 4, 8)
        pilot = []
        for gamma in self.gammas:
            band, jobs = gamma.band, []
            for n in (band.low, *band.sizes(2, self.rng), band.high):
                points = gamma.fresh(count, self.rng).points
                points, weights = gamma.whole(points, np.full(count, 1 / count))
                weights[:count] += 0.05 / count  # every part of the space must be seen
                counts = allot(count * weights / weights.sum(), self.rng)
                jobs += self.jobs(Order(Band(n, n), points, counts, "own"), whole=True)
            pilot.append(list(self.simulator.start(Job.simulate, jobs)))
        return pilot

    def _job_rows(self, n: int, total: float, estimand: _Estimand | None = None) -> int:
        """How many data sets make one job. It never depends on the workers, so nor does a fit."""
        data = getattr(self.encoder, "needs_data", False)
        numbers = self._numbers_per_row(n, estimand or self.estimand, data)
        most = min(max(1_000_000 // numbers, 1), 4096)
        if self.space._compiled:
            return most
        costly = self.simulator.budget is not None
        return int(min(most, max(total / 32, 16) if costly else max(total / 2, 256)))

    def jobs(self, order: Order, whole: bool = False) -> list[Job]:
        owners = np.repeat(np.arange(len(order.counts)), order.counts)
        if not len(owners):
            return []
        pieces = (
            1 if whole else math.ceil(len(owners) / self._job_rows(order.band.high, len(owners)))
        )
        sizes = self.rng.permutation(order.band.sizes(pieces, self.rng)).tolist()
        jobs = []
        for n, part in zip(sizes, np.array_split(owners, pieces), strict=True):
            index, counts = np.unique(part, return_counts=True)
            jobs.append(self._job(order.points[index], counts, n, self._seed(), order.noise))
        return jobs

    def _job(self, points: np.ndarray, counts: np.ndarray, n: int, seed: int, noise: Noise) -> Job:
        return Job(self.space, self.estimand, self.encoder, points, counts, n, seed, noise)

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))

    def _start(self, jobs: list[Job]) -> Iterator[Rows]:
        results = self.simulator.start(Job.encode, jobs)

        def watched() -> Iterator[Rows]:
            for rows in results:
                self.reach.see(rows.targets)
                yield rows

        return watched()

    def order(self, orders: Sequence[Order]) -> Callable[[], Rows]:
        """Start to simulate. The result waits for the rows: order by order, point by point."""
        results = self._start([job for order in orders for job in self.jobs(order)])
        return lambda: Rows.join(list(results))

    def orders(self, band: Band, prior: Prior, count: int, noise: Noise) -> list[Order]:
        """For `count` data sets from a prior, at several sizes if the band has several."""
        points, weights = prior
        pieces = band.pieces(int(np.clip(count // 200, 1, 16)), self.rng)
        each = count // len(pieces) * weights
        return [Order(piece, points, allot(each, self.rng), noise) for piece in pieces]

    def payoff(self, head: Head | None, reach: Reach | None = None) -> Payoff:
        """The loss of a head's estimates, or of a black box's. A fitted model has its `reach`."""
        reach = reach or self.reach

        def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            estimates = rows.offset if head is None else reach.estimates(rows, head(rows.inputs))
            losses = self.loss(estimates, rows.targets).sum(axis=1, keepdims=True)
            if not np.isfinite(losses).all():
                if head is None:
                    raise ValueError("The loss is not finite on some of the estimator's answers.")
                raise DivergenceError
            return losses, estimates[:, 0] - rows.targets[:, 0]

        return payoff

    def losses(
        self, band: Band, points: np.ndarray, draws: int, payoff: Payoff
    ) -> Iterator[tuple[slice, slice, np.ndarray, np.ndarray]]:
        """Payoffs and errors on `draws` data sets from each point, with common random numbers.

        Each block says which points and draws it holds, then has the shape (points, draws, ...).
        """
        most = self._job_rows(band.high, len(points) * draws)
        pieces = max(math.ceil(draws / most), min(draws // 128, 16) if band.low < band.high else 1)
        edges = np.linspace(0, draws, pieces + 1).astype(int)
        jobs, blocks = [], []
        for n, first, last in zip(band.sizes(pieces, self.rng), edges, edges[1:], strict=False):
            seed, step = self._seed(), max(most // (last - first), 1)
            for start in range(0, len(points), step):
                part = points[start : start + step]
                jobs.append(self._job(part, np.full(len(part), last - first), n, seed, "common"))
                blocks.append((slice(start, start + len(part)), slice(first, last)))
        # Workers run ahead of the reader, so a long list of jobs is started a part at a time.
        for at in range(0, len(jobs), 64):
            results = self._start(jobs[at : at + 64])
            for rows, (which, columns) in zip(results, blocks[at : at + 64], strict=True):
                shape = (which.stop - which.start, columns.stop - columns.start)
                values, errors = payoff(rows)
                yield which, columns, values.reshape(*shape, -1), errors.reshape(shape)

    def risks(
        self, band: Band, points: np.ndarray, draws: int, payoff: Payoff
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each point's mean payoff, the largest over its columns, and its mean error."""
        sums, biases = None, np.zeros(len(points))
        for which, _, values, errors in self.losses(band, points, draws, payoff):
            sums = np.zeros((len(points), values.shape[2])) if sums is None else sums
            sums[which] += values.sum(axis=1)
            biases[which] += errors.sum(axis=1)
        assert sums is not None
        return sums.max(axis=1) / draws, biases / draws
