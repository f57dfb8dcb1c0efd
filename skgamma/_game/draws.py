"""Data sets from any points, in jobs for the workers, and the risks of any estimator on them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._encoding.rows import Encodes, Rows
from .._estimands.base import Target
from .._spaces.backend import Noise, Sample
from .._spaces.sampled import SampledBackend
from .._utils import allot, check_memory, in_parts
from .bands import Band
from .simulation import Job, Workers
from .store import Store

# From rows to what the adversary gains on each, of shape (rows, k), and their signed errors.
Payoff = Callable[[Rows], tuple[np.ndarray, np.ndarray]]
Weighted = tuple[np.ndarray, np.ndarray]  # stored points, and their weights

_JOB_NUMBERS, _JOB_ROWS = 1_000_000, 4096  # the most in one job, which then stays in the cache
_FEWEST_ROWS = 16  # in a job that is halved for a second worker
_PIECES = 16  # of the work that is started at once, and so the workers that it can keep busy
_JOBS_AHEAD = 64  # workers run ahead of the reader, so a long list is started a part at a time
_SMALL_BATCH = 256  # data sets that must fit in memory at once
_MOST_POINTS = 30_000  # that a default fit holds at once
_BYTES_PER_ROW, _BYTES_PER_OUTPUT = 360, 40  # of an encoded data set
_MOST_SIZES = 16  # that stand for a band of sample sizes
_ROWS_PER_SIZE, _DRAWS_PER_SIZE = 200, 128  # at least, so that no job is mostly overhead
# Data sets that must all stay the same, in a quick and then a thorough trial of a parameter; and
# the most of a budget that a trial may take.
_IDLE_TRIALS, _IDLE_SHARE = (2, 64), 0.03
_LISTING, _LISTING_SHARE = 2000, 16  # data sets that show which values occur; at most 1 in so many
_CHANCES, _NEGLIGIBLE = 2e7, 1e-7  # that are held at once; and left out of a sum, in all
_VALUE_DRAWS = 512  # for the expectation of a target that depends on the data


@dataclass(frozen=True)
class Order:
    """``counts[i]`` data sets from point i, at sizes within the band."""

    band: Band
    points: np.ndarray
    counts: np.ndarray
    noise: Noise = "pooled"


class Draws:
    """Simulates a target's data sets, and encodes them. `watch` is shown every target."""

    def __init__(self, target: Target, workers: Workers, rng: np.random.Generator) -> None:
        self.target, self.backend, self.workers, self.rng = target, target.backend, workers, rng
        self.encoder: Encodes | None = None
        self.store: Store | None = None
        self.reference: Callable[[np.ndarray, int], np.ndarray] | None = None
        self.watch: Callable[[np.ndarray], None] = lambda targets: None
        self.columns = self.outputs = 1  # of an observation and a target, once one has been seen
        self._value_seed = self._seed()  # one for all points, so that Gamma stays the same set

    def probe(self, sizes: Band) -> tuple[Sample, list[Any] | None, bool]:
        """Try the user's functions. Returns data sets, and the target's `Target.form`."""
        self._check_memory(sizes.high)
        points, counts = self.backend.draw(3, self.rng), np.array([2, 2, 1])
        self.workers.budget.spend(self.backend.probe(points, sizes.low) + int(counts.sum()))
        sample, targets = self._job(points, counts, sizes.low, 0, "own").simulate()
        self.columns, self.outputs = math.prod(sample.data.shape[2:]), targets.shape[1]
        names, vector = self.target.form(points, counts, sizes.low, sample)
        self._check_memory(sizes.high)
        check_memory(
            f"Points of {points[0].size:,} numbers with {self.outputs:,} outputs",
            8 * _MOST_POINTS * max(points[0].size, self.outputs),
            "Use fewer parameters or fewer outputs.",
        )
        return sample, names, vector

    def idle_parameters(self, n: int) -> list[int]:
        """Those whose change leaves the data and the target as they are, under one seed."""
        box, budget = self.backend.box, self.workers.budget
        if box is None or self.backend.compiled or (width := len(box[0])) == 1:
            return []
        idle = np.flatnonzero(box[0] < box[1])
        for count in _IDLE_TRIALS:
            if not len(idle) or count * (len(idle) + 1) > _IDLE_SHARE * budget.left:
                idle = idle[:0]
                break
            points, others = (self.backend.typical(count, self.rng) for _ in range(2))
            changes = (np.where(np.arange(width) == k, others, points) for k in idle)
            batches = [points, *(self.backend.move(points, aims, self.rng) for aims in changes)]
            seed = self._seed()
            jobs = [self._job(batch, np.ones(count, int), n, seed, "own") for batch in batches]
            first, *rest = (
                np.r_[sample.data.ravel(), targets.ravel()]
                for sample, targets in self.workers.start(Job.simulate, jobs)
            )
            idle = idle[[np.array_equal(first, other, equal_nan=True) for other in rest]]
        return np.union1d(idle, np.flatnonzero(box[0] == box[1])).tolist()[: width - 1]

    def use(self, encoder: Encodes, n: int) -> None:
        """Encode in this way from now on, at sizes up to n."""
        self.encoder = encoder
        self._check_memory(n)

    def _check_memory(self, n: int) -> None:
        check_memory(
            f"A small batch of data sets of size {n:,}",
            8 * _SMALL_BATCH * self.numbers_per_row(n),
            "Lower sample_size, or max_categories for a Prediction. Counts have no such limit "
            "unless a function of yours must see them.",
        )

    def numbers_per_row(self, n: int, target: Target | None = None) -> int:
        """About how many numbers one data set takes, which is also a measure of its cost."""
        needs = (target or self.target).needs_with(self.encoder)
        return self.backend.numbers_per_row(n, needs, self.columns)

    def value(
        self, summary: Target, points: np.ndarray, n: int, draws: int = _VALUE_DRAWS
    ) -> np.ndarray:
        """A summary at each point, of shape (points, outputs)."""
        if not summary.simulated:
            return summary.value(points, n)
        step, seed = max(self.job_rows(n, math.inf, summary) // draws, 1), self._value_seed
        jobs = [
            Job(summary, None, part, np.full(len(part), draws), n, seed, "common", 1, self.store)
            for part in in_parts(points, step)
        ]
        values = np.vstack([targets for _, targets in self.workers.start(Job.simulate, jobs)])
        return values.reshape(len(points), draws, -1).mean(axis=1)

    def job_rows(self, n: int, total: float, target: Target | None = None) -> int:
        """How many data sets make one job. It never depends on the workers, so nor does a fit."""
        most = min(max(_JOB_NUMBERS // self.numbers_per_row(n, target), 1), _JOB_ROWS)
        if self.backend.compiled:
            return most
        return int(min(most, max(total / 2, _FEWEST_ROWS)))

    def samples(self, orders: Iterable[Order], whole: bool = False) -> Iterator[Any]:
        """Samples and their targets, not encoded."""
        jobs = [job for order in orders for job in self.jobs(order, whole)]
        return self.workers.start(Job.simulate, self._in_pieces(jobs))

    def _in_pieces(self, jobs: list[Job]) -> list[Job]:
        """With enough pieces for many workers, if the simulator is the user's and may be slow."""
        if not self.backend.divisible:
            return jobs
        rows = np.array([job.counts.sum() for job in jobs])
        pieces = np.minimum(np.ceil(_PIECES * rows / max(rows.sum(), 1)), rows).astype(int)
        return [
            replace(job, pieces=count) for job, count in zip(jobs, pieces.tolist(), strict=True)
        ]

    def jobs(self, order: Order, whole: bool = False) -> list[Job]:
        owners = np.repeat(np.arange(len(order.counts)), order.counts)
        total = len(owners)
        if not total:
            return []
        pieces = 1 if whole else math.ceil(total / self.job_rows(order.band.high, total))
        sizes = self.rng.permutation(order.band.sizes(pieces, self.rng)).tolist()
        jobs = []
        for n, part in zip(sizes, np.array_split(owners, pieces), strict=True):
            index, counts = np.unique(part, return_counts=True)
            jobs.append(self._job(order.points[index], counts, n, self._seed(), order.noise))
        return jobs

    def _job(self, points: np.ndarray, counts: np.ndarray, n: int, seed: int, noise: Noise) -> Job:
        return Job(self.target, self.encoder, points, counts, n, seed, noise, 1, self.store)

    def _seed(self) -> int:
        return int(self.rng.integers(2**63))

    def _start(self, jobs: list[Job]) -> Iterator[Rows]:
        def watched(rows: Rows, job: Job) -> Rows:
            self.watch(rows.targets)
            if self.reference is not None:
                rows.units = self.reference(job.points, job.n).repeat(job.counts)[:, None]
            return rows

        return map(watched, self.workers.rows(self._in_pieces(jobs)), jobs)

    def order(self, orders: Sequence[Order]) -> Callable[[], Rows]:
        """Start to simulate. The result waits for the rows: order by order, point by point."""
        total = sum(int(order.counts.sum()) for order in orders)
        check_memory(
            f"A batch of {total:,} data sets",
            total * (_BYTES_PER_ROW + _BYTES_PER_OUTPUT * self.outputs),
            "Lower the solver's batch_size or risk_draws, or grid_size; or use fewer outputs.",
        )
        results = self._start([job for order in orders for job in self.jobs(order)])
        return lambda: Rows.join(list(results))

    def orders(self, band: Band, prior: Weighted, count: int, noise: Noise) -> list[Order]:
        """For `count` data sets from a prior, at several sizes if the band has several."""
        points, weights = prior
        pieces = band.pieces(int(np.clip(count // _ROWS_PER_SIZE, 1, _MOST_SIZES)), self.rng)
        each = count // len(pieces) * weights
        return [Order(piece, points, allot(each, self.rng), noise) for piece in pieces]

    def rows(self, priors: Iterable[tuple[Band, Weighted]], count: int, noise: Noise) -> Rows:
        """`count` data sets from each prior."""
        return self.order([one for pair in priors for one in self.orders(*pair, count, noise)])()

    def independent(self, band: Band, prior: Weighted, count: int) -> Rows:
        """Data sets from a prior that share no noise, and enough for a standard error."""
        return self.rows([(band, prior)], max(count, 2), "own")

    def _blocks(
        self, band: Band, points: np.ndarray, draws: int, payoff: Payoff
    ) -> Iterator[list[np.ndarray]]:
        """Payoffs and errors on `draws` data sets from each point, with common random numbers.

        The blocks, of shape (points, draws, columns), run through all points for each piece of
        the draws in turn.
        """
        most = self.job_rows(band.high, len(points) * draws)
        sizes = min(draws // _DRAWS_PER_SIZE, _MOST_SIZES) if band.varies else 1
        pieces = max(math.ceil(draws / most), sizes)
        counts, jobs = np.diff(np.linspace(0, draws, pieces + 1).astype(int)), []
        for n, count in zip(band.sizes(pieces, self.rng), counts, strict=True):
            seed = self._seed()
            for part in in_parts(points, max(most // count, 1)):
                jobs.append(self._job(part, np.full(len(part), count), n, seed, "common"))
        for at in range(0, len(jobs), _JOBS_AHEAD):
            started = jobs[at : at + _JOBS_AHEAD]
            for job, rows in zip(started, self._start(started), strict=True):
                yield [own.reshape(len(job.points), job.counts[0], -1) for own in payoff(rows)]

    def payoffs(
        self, band: Band, points: np.ndarray, draws: int, payoff: Payoff
    ) -> Iterator[np.ndarray]:
        """Each point's, of shape (draws, columns)."""
        pieces = [own for values, _ in self._blocks(band, points, draws, payoff) for own in values]
        return (np.vstack(pieces[k :: len(points)], dtype=float) for k in range(len(points)))

    def listed(
        self, band: Band, points: np.ndarray, draws: int, most: float
    ) -> Iterator[tuple[Rows, np.ndarray]] | None:
        """Each point's data sets with their chances, if at `most` so many matter.

        The values in them are found from a small share of the `draws` that each would else take.
        """
        backend, needs = self.backend, self.target.needs_with(self.encoder)
        if band.varies or not (isinstance(backend, SampledBackend) and backend.may_list(needs)):
            return None
        each = max(min(draws // _LISTING_SHARE, _LISTING // len(points)), 1)
        order = Order(band, points, np.full(len(points), each), "own")
        seen = np.concatenate([sample.data for sample, _ in self.samples([order])])
        found = backend.listed(points, seen, min(most, _CHANCES / len(points)))
        if isinstance(found, str) or self.encoder is None:
            return None
        data, parts = found[0], in_parts(found[0], _JOB_ROWS)
        rows = Rows.join([self.encoder(backend.sample_of(part, part)) for part in parts])

        def at(point: np.ndarray, chances: np.ndarray) -> tuple[Rows, np.ndarray]:
            own = rows[kept := np.flatnonzero(chances > _NEGLIGIBLE / len(chances))]
            sample = backend.sample_of(data[kept], data[kept])
            own.targets = self.target.of(point[None], np.array([len(kept)]), band.low, sample)
            self.watch(own.targets)
            return own, chances[kept]

        return map(at, points, found[1])

    def encoded(self, points: np.ndarray, n: int, sample: Sample, chances: np.ndarray) -> Rows:
        """The listed data sets of some points, with their targets."""
        job = self._job(points, np.full(len(points), chances.shape[1]), n, 0, "own")
        self.watch(targets := self.target.of(points, job.counts, n, sample))
        return job.encode((sample, targets))

    def means(self, band: Band, points: np.ndarray, draws: int, payoff: Payoff) -> list[np.ndarray]:
        """Each point's mean of every column of the payoff, and of the errors."""
        blocks = self._blocks(band, points, draws, payoff)
        sums = zip(*([own.sum(axis=1) for own in block] for block in blocks), strict=True)
        stacked = (np.vstack(parts, dtype=float) for parts in sums)
        return [own.reshape(-1, len(points), own.shape[1]).sum(axis=0) / draws for own in stacked]

    def risks(self, band: Band, points: np.ndarray, draws: int, payoff: Payoff) -> np.ndarray:
        """Each point's mean loss."""
        return self.means(band, points, draws, payoff)[0][:, 0]
