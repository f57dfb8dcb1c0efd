"""Run simulations through joblib, and charge them to the budget."""

from __future__ import annotations

import warnings
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, compress, islice
from types import TracebackType
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from .._copies import mend
from .._encoding.rows import Encodes, Rows
from .._estimands.base import Target
from .._spaces.backend import Noise, Sample
from .._utils import tallied, tally
from .budget import Budget
from .store import Store

_TRIES = 4  # of jobs whose worker is lost
_QUICK_JOBS = 8  # of compiled simulation, which the caller ends before a worker's answer is seen

Simulated = tuple[Sample, np.ndarray]  # with its targets


@dataclass(frozen=True)
class Job:
    """Some data sets to simulate. Its seed is fixed beforehand, so any worker gives the same."""

    target: Target
    encoder: Encodes | None
    points: np.ndarray
    counts: np.ndarray
    n: int
    seed: int
    noise: Noise
    pieces: int = 1  # calls of the simulator, which many workers can share
    store: Store | None = None

    def simulate(self) -> Simulated:
        if self.pieces > 1:
            return _join([piece.simulate() for piece in self.split()])
        needs = self.target.needs_with(self.encoder)
        asked = self.points, self.counts, self.n, self.seed, self.noise, needs
        make = partial(_with_events, self.target.backend.simulate, *asked)
        sample, events = make() if self.store is None else self.store.get(asked, make)
        for event in events.items():
            tally(*event)
        return sample, self.target.of(self.points, self.counts, self.n, sample)

    def split(self) -> list[Job]:
        """The pieces, as jobs. Common random numbers need whole points and one seed."""
        if self.pieces == 1:
            return [self]
        if self.noise == "common":
            groups = np.array_split(np.arange(len(self.points)), min(self.pieces, len(self.points)))
            return [
                replace(self, points=self.points[g], counts=self.counts[g], pieces=1)
                for g in groups
            ]
        each = np.array_split(np.repeat(self.points, self.counts, axis=0), self.pieces)
        return [
            replace(
                self, points=points, counts=np.ones(len(points), int), seed=self.seed + k, pieces=1
            )
            for k, points in enumerate(each)
        ]

    def encode(self, simulated: Simulated | None = None) -> Rows:
        sample, targets = simulated or self.simulate()
        assert self.encoder is not None
        rows = self.encoder(sample)
        rows.targets = targets
        return rows


Work = Callable[[Job], Any]


def _join(pieces: list[Simulated]) -> Simulated:
    samples, targets = zip(*pieces, strict=True)
    arrays = {
        k: np.concatenate([getattr(s, k) for s in samples]) for k in ("sizes", "data", "full")
    }
    return replace(samples[0], **arrays), np.concatenate(targets)


class Workers:
    """Holds joblib's workers for the length of a fit."""

    def __init__(self, compiled: bool, n_jobs: int | None, budget: Budget) -> None:
        self.budget, self.events, self._aside = budget, Counter[str](), 0
        prefer = "threads" if compiled else "processes"
        try:
            backend, configured = get_active_backend(prefer=prefer)
        except ValueError:  # the host program requires shared memory
            prefer = "threads"
            backend, configured = get_active_backend(prefer=prefer)
        # Inside another parallel job the cores are taken. Dask schedules nested work itself.
        remote = "dask" in type(backend).__name__.lower()
        if backend.nesting_level and not remote:
            n_jobs = 1
        self.count = backend.effective_n_jobs((configured or 1) if n_jobs is None else n_jobs)
        self._fewest = _QUICK_JOBS * compiled
        self._helps = (compiled or self.count == 2) and not remote
        lazy = "generator" if backend.supports_return_generator else "list"
        self._parallel = Parallel(
            n_jobs, prefer=prefer, return_as=lazy, pre_dispatch="all", batch_size=1
        )
        self._results: Any = ()

    def __enter__(self) -> Workers:
        # Once it has freed a block this large, glibc reuses each job's memory and maps none anew.
        np.empty(2**24, np.uint8)
        self._parallel.__enter__()
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: TracebackType | None) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib remarks on work that an error left unread
            if hasattr(self._results, "close"):
                self._results.close()
        self._parallel.__exit__(kind, error, trace)
        self.budget.used += self._aside

    def count_aside(self, count: int) -> None:
        """Count data sets only at the end, so that they never change how a budget is shared."""
        self._aside += count

    def rows(self, jobs: Sequence[Job]) -> Iterator[Rows]:
        """As `start`, encoded. More workers than jobs share the pieces, and the caller encodes."""
        if self.count <= 2 or len(jobs) >= 2 * self.count or all(job.pieces == 1 for job in jobs):
            return self.start(Job.encode, jobs)
        groups = [job.split() for job in jobs]
        results = self.start(Job.simulate, [piece for group in groups for piece in group])
        joined = (_join(list(islice(results, len(group)))) for group in groups)
        return map(Job.encode, jobs, joined)

    def start(self, work: Work, jobs: Sequence[Job]) -> Iterator[Any]:
        """Set the workers going. Results come in order, and must be read before the next start."""
        self.budget.spend(sum(int(job.counts.sum()) for job in jobs))
        work = partial(_with_events, work)
        alone = self.count == 1 or len(jobs) <= self._fewest
        return map(self._note, map(work, jobs) if alone else self._shared(work, jobs))

    def _note(self, outcome: tuple[Any, Counter[str]]) -> Any:
        self.events.update(outcome[1])
        return outcome[0]

    def _shared(self, work: Work, jobs: Sequence[Job]) -> Iterator[Any]:
        """The caller may take a share too: joblib looks for results only every 10 ms, and waiting
        for them made two workers slower than one."""
        rows = np.array([job.counts.sum() for job in jobs])
        places = (np.cumsum(rows) - rows / 2) * self.count // max(rows.sum(), 1)
        shares = [list(compress(jobs, places == place)) for place in np.unique(places)]
        own = shares.pop(0) if self._helps and self._parallel.return_generator else []
        return chain(map(work, own), self._read(self._send(work, shares), work, shares))

    def _send(self, work: Work, shares: list[list[Job]]) -> Iterable[list[Any]]:
        unread, self._results = self._results, ()
        with suppress(BrokenExecutor):  # then nothing comes back, and the shares are sent again
            deque(unread, 0)  # joblib starts nothing until the last call is read out
            self._results = self._parallel(delayed(_run)(work, share) for share in shares)
        return self._results

    def _read(self, results: Iterable[Any], work: Work, shares: list[list[Job]]) -> Iterator[Any]:
        """joblib gives up if a worker is lost, so new workers get the same shares."""
        cause = None
        for _ in range(_TRIES):
            try:
                if len(answers := list(results)) == len(shares):
                    yield from chain.from_iterable(answers)
                    return
            except BrokenExecutor as error:
                cause = error
            self._parallel.__exit__(None, None, None)
            self._parallel.__enter__()
            results = self._send(work, shares)
        raise BrokenExecutor(
            f"A worker died {_TRIES} times on the same data sets. The simulator may crash or run "
            "out of memory; with n_jobs=1 it runs in this process."
        ) from cause


def _with_events(work: Callable[..., Any], *arguments: Any) -> tuple[Any, Counter[str]]:
    with tallied() as events:
        return work(*arguments), events


def _run(work: Work, jobs: Sequence[Job]) -> list[Any]:
    mend(jobs[:1])  # the user's objects, which all the jobs share, may have come as copies
    return [work(job) for job in jobs]
