"""Run simulations through joblib, count them, and keep to a budget."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress
from types import TracebackType
from typing import Any

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs
from joblib.parallel import get_active_backend

from ..estimands import _Estimand
from ..spaces._base import Noise, Sample, Space
from .encoding import Rows

_BUNDLE = 32  # jobs in one message, at most


@dataclass(frozen=True)
class Job:
    """Some data sets to simulate. Its seed is fixed beforehand, so any worker gives the same."""

    space: Space
    estimand: _Estimand
    encoder: Any
    points: np.ndarray
    counts: np.ndarray
    n: int
    seed: int
    noise: Noise

    def simulate(self) -> tuple[Sample, np.ndarray]:
        needs = replace(self.estimand._needs(), data=getattr(self.encoder, "needs_data", False))
        sample = self.space._simulate(
            self.points, self.counts, self.n, self.seed, self.noise, needs
        )
        targets = self.estimand._targets(self.space._view(self.points), self.counts, self.n, sample)
        return sample, targets.reshape(len(targets), -1)

    def encode(self) -> Rows:
        sample, targets = self.simulate()
        rows: Rows = self.encoder(sample)
        rows.targets = targets
        return rows


class Simulator:
    """Holds the workers for the length of a fit."""

    def __init__(self, space: Space, n_jobs: int | None, budget: int | None) -> None:
        self.budget, self.used, self.held_back = budget, 0, 0
        prefer = "threads" if space._compiled else "processes"
        backend = get_active_backend(prefer=prefer)[0]
        # Inside another parallel job the cores are taken. Dask schedules nested work itself.
        if backend.nesting_level and "dask" not in type(backend).__name__.lower():
            n_jobs = 1
        self._parallel = Parallel(
            n_jobs, prefer=prefer, return_as="generator", pre_dispatch="all", batch_size=1
        )
        self._workers = effective_n_jobs(n_jobs)
        self._threads = getattr(backend, "uses_threads", False) and space._compiled
        self._results: Any = None

    def __enter__(self) -> Simulator:
        # Once it has freed a block this large, glibc reuses each job's memory and maps none anew.
        np.empty(2**24, np.uint8)
        self._parallel.__enter__()
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: TracebackType | None) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # joblib remarks on work that an error left unread
            if self._results is not None:
                self._results.close()
        self._parallel.__exit__(kind, error, trace)

    @property
    def left(self) -> float:
        return math.inf if self.budget is None else self.budget - self.held_back - self.used

    def afford(self, wanted: float, share: float) -> int:
        """As many of the wanted data sets as this share of the remaining budget allows."""
        return int(min(wanted, share * self.left))

    def start(self, work: Callable[[Job], Any], jobs: Sequence[Job]) -> Iterator[Any]:
        """Set the workers going. Results come in order, and must be read before the next start."""
        self.used += sum(int(job.counts.sum()) for job in jobs)
        if self.budget is not None and self.used > self.budget:
            raise ValueError(
                f"This fit needs more than max_simulations={self.budget:,} data sets. Raise it. "
                "A constraint on a Prediction is simulated at every point; of= can avoid that."
            )
        # joblib looks for results only every 10 ms, which is longer than a compiled job takes.
        own = 4 if self._threads else 0
        if len(jobs) <= 2 * own:
            return map(work, jobs)
        bundles = _bundles(jobs[own:], self._workers)
        self._results = self._parallel(delayed(_run)(work, bundle) for bundle in bundles)
        return chain(map(work, jobs[:own]), chain.from_iterable(self._results))


def _bundles(jobs: Sequence[Job], workers: int) -> list[list[Job]]:
    """Runs of jobs with equal shares of the rows, since each message to a worker costs time."""
    if workers == 1:
        return [[job] for job in jobs]
    rows = np.array([job.counts.sum() for job in jobs])
    count = workers * math.ceil(len(jobs) / workers / _BUNDLE)
    places = (np.cumsum(rows) - rows / 2) * count // max(rows.sum(), 1)
    return [list(compress(jobs, places == place)) for place in np.unique(places)]


def _run(work: Callable[[Job], Any], jobs: list[Job]) -> list[Any]:
    return [work(job) for job in jobs]
