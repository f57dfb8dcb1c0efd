"""What the adversary may play, and what it gains. Searches and training need no more."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from .._encoding.encoder import Encoder
from .._encoding.rows import Encodes, Rows
from .._spaces.backend import Backend
from .._utils import allot
from .bands import Band, split
from .budget import Step
from .draws import Draws, Order, Payoff
from .ends import range_at
from .knowledge.gamma import Gamma
from .knowledge.grid import Knowledge, depends_on_size, sort_constraints
from .losses import Loss
from .problem import Problem
from .rule import Head, TargetRange
from .store import open_store

_CHEAP = 160  # numbers in a data set that costs no more than training on it
_LEAST_FRESH = 0.12  # share of its data sets that a fit simulates, however large they are
_FRESH_SHARE_POWER, _EXISTING_COST = 0.45, 2  # a user's estimator may cost twice the simulation
_UNTYPICAL = 0.05  # the least share of a pilot that comes from all over the space
_BANDS_POWER = 0.2  # several bands share an effort that grows as this power of their number
_SIZES, _SIZES_POWER = 12, 0.6  # the most sizes at which a promise is checked; and their effort


class DivergenceError(RuntimeError):
    def __init__(self) -> None:
        super().__init__(
            "Training diverged: the loss is no longer finite, or has grown without bound. Lower "
            "learning_rate, and check that a loss or network of your own is finite everywhere."
        )


class BaseGame:
    """A game without its aim. It has a `Gamma` for each band of sample sizes."""

    def __init__(
        self, problem: Problem, sizes: Band, draws: Draws, seed: int, folder: Path | None
    ) -> None:
        self.draws, self.rng, self.torch_seed = draws, draws.rng, seed
        self.target, self.backend, self.budget = draws.target, draws.backend, draws.workers.budget
        self.loss = Loss(problem.loss, problem.quantile)
        narrow = depends_on_size(problem.constraints, problem.estimand)
        self.sizes, self.bands = sizes, split(sizes, narrow)
        self.example, names, self.vector = draws.probe(sizes)
        self.outputs = draws.outputs
        self.problem = replace(problem.with_names(names), columns=self.backend.columns)
        if self.loss.decides:
            _check_costs(self.outputs, self.problem.classes)
        if folder is not None:
            draws.store = open_store(folder, self.backend, sizes, draws.workers.count_aside)
        self.backend.idle = draws.idle_parameters(sizes.low)
        self.gammas = self.make_gammas(problem.constraints, narrow)
        self.target_range = self._target_range()
        draws.watch = self.target_range.see
        self.zero = 0.0  # the least possible payoff, so that a constant in the costs is idle

    def make_gammas(
        self, constraints: Any, narrow: bool = False, backend: Backend | None = None
    ) -> list[Gamma]:
        """For each band, the priors that meet the constraints. If `narrow`, they differ."""
        bounds, contamination = sort_constraints(constraints)
        gammas: list[Gamma] = []
        for band in self.bands:
            if gammas and not narrow:
                gammas.append(gammas[0].in_band(band))
                continue
            knowledge = Knowledge(self.target, bounds, partial(self.draws.value, n=band.centre))
            gammas.append(Gamma(backend or self.backend, band, knowledge, contamination, self.rng))
        return gammas

    @cached_property
    def whole_space(self) -> list[Gamma]:
        """For each band, all priors, whatever the knowledge says."""
        return self.make_gammas(None) if self.problem.constraints else self.gammas

    def each_size(self, gammas: list[Gamma]) -> list[tuple[int, Gamma]]:
        """The single sample sizes at which a promise is checked, each with its band's number."""
        few, found = self.sizes.high - self.sizes.low < _SIZES, []
        for index, band in enumerate(self.bands):
            some = np.geomspace(band.low, band.high, max(_SIZES // len(self.bands), 2))
            sizes = range(band.low, band.high + 1) if few else np.unique(np.rint(some).astype(int))
            found += [(index, gammas[index].in_band(Band(int(n), int(n)))) for n in sizes]
        return found

    def _target_range(self) -> TargetRange:
        target, zeros = self.target, np.zeros((2, self.outputs))
        order = target.estimand.increasing() if self.vector and not self.loss.decides else None
        if self.loss.decides or target.limits(self.example) is not None:  # logits have no range
            return TargetRange(np.array([[-np.inf], [np.inf]]), zeros, order, follows=False)
        if target.simulated:
            return TargetRange(zeros, zeros, order, follows=False)
        return range_at(target, self.gammas[0].pool.points, order, self.rng)

    @property
    def encoder(self) -> Encoder:
        """That of a fit. An audit has none, but only the estimator that it judges."""
        assert isinstance(self.draws.encoder, Encoder)
        return self.draws.encoder

    @property
    def fresh_share(self) -> float:
        """The share of the full number of data sets that is simulated. Large ones are reused."""
        existing = self.draws.encoder is not None and self.draws.encoder.needs_data
        if self.backend.compiled and not existing:
            return 1.0
        numbers = self.draws.numbers_per_row(self.bands[-1].centre)
        numbers *= 1 + _EXISTING_COST * existing + getattr(self.draws.encoder, "extra_cost", 0)
        return float(np.clip((_CHEAP / numbers) ** _FRESH_SHARE_POWER, _LEAST_FRESH, 1))

    def afford(self, step: Step, wanted: float, parts: int = 0) -> int:
        """The data sets that a step may spend in each band, or in each of so many other `parts`,
        if one cheap band would want these."""
        effort = parts**_SIZES_POWER if parts else len(self.bands) ** _BANDS_POWER
        allowed = self.budget.allow(step, wanted * effort * self.fresh_share)
        return allowed // (parts or len(self.bands))

    def use(self, encoder: Encodes) -> None:
        self.draws.use(encoder, self.sizes.high)

    def wide_order(self, gamma: Gamma, n: int, count: int) -> Order:
        """For data sets from all over Gamma, and some from all over the space."""
        points, weights = gamma.whole(
            gamma.fresh(count, self.rng).points, np.full(count, 1 / count)
        )
        weights[:count] += _UNTYPICAL / count
        return Order(Band(n, n), points, allot(count * weights / weights.sum(), self.rng), "own")

    def payoff(self, head: Head | None, target_range: TargetRange | None = None) -> Payoff:
        """The loss of a head's estimates, or of a black box's. A fitted model has its range."""
        target_range = target_range or self.target_range

        def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
            free = rows.offset if head is None else rows.offset + rows.scale * head(rows.inputs)
            estimates = free if head is None else target_range.within(rows, free)
            losses = self.loss(estimates, rows.targets).sum(axis=1, keepdims=True) / rows.units
            if not np.isfinite(losses).all():
                if head is None:
                    raise ValueError("The loss is not finite on some of the estimator's answers.")
                raise DivergenceError
            # Cutting an estimate to the target's range would pose as a bias all over the space.
            return losses, self.loss.errors(free, rows.targets)

        return payoff

    def baseline_payoff(self, rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        return self.payoff(None)(replace(rows, offset=rows.baseline))


def _check_costs(actions: int, classes: Any) -> None:
    if actions < 2:
        raise ValueError(
            "costs must return a dict with an entry for each of at least 2 actions, or an array of "
            "shape (count, actions); it gave one number for each point."
        )
    if classes is not None and len(classes) != actions:
        raise ValueError(
            f"costs has a column for each of {actions} actions, but classes names {len(classes)}. "
            "Give one name for each column."
        )
