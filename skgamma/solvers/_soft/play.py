"""Rounds of play between a learner and the sources of its data sets."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, fields

import numpy as np

from ..._encoding.rows import Rows
from ..._game.draws import Order, Payoff
from ..._game.figures import Figure
from ..._game.game import Game
from ..._game.training.learner import Learner
from ..._utils import allot
from .schedule import Round, Schedule
from .sources import Plan, Source

_STEPS = 4  # gradient steps in a round
_REPLAY_NUMBERS, _REPLAY_ROWS = 2**24, 65_536  # the most that one source keeps for reuse
_ENOUGH = 0.1  # the share of fresh rows from which a player learns its risks on those alone


class _Replay:
    """A source's latest rows, with the ids of their points and the factors on their weights."""

    def __init__(self, first: Rows, most: float) -> None:
        numbers = first.inputs[0].size + first.features[0].size + 1
        capacity = int(min(most, _REPLAY_ROWS, _REPLAY_NUMBERS // numbers)) + 1
        self.rows, self.count = first[np.zeros(capacity, dtype=int)], 0
        self.ids, self.factors = np.full(capacity, -1), np.ones(capacity)

    def add(self, rows: Rows, ids: np.ndarray, factors: np.ndarray | float) -> None:
        places = (self.count + np.arange(len(rows))) % len(self.ids)
        for field in fields(rows):
            getattr(self.rows, field.name)[places] = getattr(rows, field.name)
        self.ids[places], self.factors[places] = ids, factors
        self.count += len(rows)

    def draw(self, ids: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The place of a stored row for each id that has one, and which ids do."""
        order = np.argsort(self.ids, kind="stable")
        first, last = (np.searchsorted(self.ids[order], ids, side) for side in ("left", "right"))
        found = last > first
        return order[rng.integers(first[found], last[found])], found


@dataclass
class _Stream:
    """A source at the table: its rows in a round, what it has ordered, and what it has kept."""

    source: Source
    rows: float
    plan: Plan | None = None
    counts: np.ndarray | None = None
    replay: _Replay | None = None


class Play:
    """Each round's data sets first tell the sources their risks, and then train the learner.

    `bands` lists each band's sources, the adversary first.
    """

    def __init__(
        self,
        game: Game,
        learner: Learner,
        bands: list[list[Source]],
        payoff: Payoff,
        prepare: Callable[[Rows], Rows] = lambda rows: rows,
    ) -> None:
        self.game, self.learner, self.payoff, self.prepare = game, learner, payoff, prepare
        self.bands = [[_Stream(source, 0) for source in band] for band in bands]
        self.streams = [stream for band in self.bands for stream in band]

    def rounds(self, schedule: Schedule, steps: Iterable[Round] | None = None) -> Iterator[float]:
        """Play a stage, and yield each round's Bayes risk. The learner ends on its average."""
        for band in self.bands:
            claims = sum(stream.source.rows for stream in band) * len(self.bands)
            for stream in band:
                stream.rows = schedule.rows * stream.source.rows / claims
        simulated = self._simulate(schedule.fresh[0])
        for step in steps or schedule:
            rows, weights = self._answer(simulated(), schedule)
            for stream in self.streams:
                stream.source.advance(step)
            if step.next_fresh is not None:  # the workers simulate while the learner descends
                simulated = self._simulate(step.next_fresh)
            self.learner.descend(self.game, rows, weights, _STEPS, step.pace)
            if step.averaged:
                self.learner.remember()
            yield Figure.across([Figure(self._risk(band)) for band in self.bands]).value
        self.learner.take_average()

    def _simulate(self, fresh: float) -> Callable[[], Rows | None]:
        orders, rng = [], self.game.rng
        for stream in self.streams:
            stream.plan = stream.source.plan(int(stream.rows * fresh))
            stream.counts = allot(stream.plan.draws * stream.rows * fresh, rng)
            orders.append(Order(stream.source.gamma.band, stream.plan.points, stream.counts))
        if not any(order.counts.any() for order in orders):
            return lambda: None
        return self.game.draws.order(orders)

    def _answer(self, fresh: Rows | None, schedule: Schedule) -> tuple[Rows, np.ndarray]:
        """Show each source its rows. Returns the rows to train on, with their weights."""
        fresh, start, parts, weights = fresh and self.prepare(fresh), 0, [], []
        for band in self.bands:
            masses = []
            for stream in band:
                assert stream.counts is not None
                owners = np.repeat(np.arange(len(stream.counts)), stream.counts)
                own = fresh[start : start + len(owners)] if fresh and len(owners) else None
                start += len(owners)
                if served := self._serve(stream, owners, own, schedule):
                    parts.append(served[0])
                    masses.append(stream.source.mass() * served[1])
            if masses:
                whole = np.concatenate(masses)
                weights.append(whole / (whole.sum() or 1))
        return Rows.join(parts), np.concatenate(weights)

    def _serve(
        self, stream: _Stream, owners: np.ndarray, rows: Rows | None, schedule: Schedule
    ) -> tuple[Rows, np.ndarray] | None:
        """One source's rows and their weights: the fresh ones, or a draw from those it has kept."""
        plan, source, rng = stream.plan, stream.source, self.game.rng
        assert plan is not None
        scarce = source.lasting and schedule.simulations < _ENOUGH * schedule.rounds * schedule.rows
        factors = source.observe(owners, rows, self.payoff) if rows and not scarce else 1.0
        if schedule.reuses:
            if rows:
                stream.replay = stream.replay or _Replay(rows, schedule.simulations)
                stream.replay.add(rows, plan.ids[owners], factors)
            if stream.replay is None:
                return None
            owners = np.repeat(np.arange(len(plan.ids)), allot(plan.draws * stream.rows, rng))
            places, found = stream.replay.draw(plan.ids[owners], rng)
            rows, factors = stream.replay.rows[places], stream.replay.factors[places]
            owners = owners[found]
            if rows and scarce:
                source.observe(owners, rows, self.payoff)
        if not rows:
            return None
        return source.for_training(rows), factors * plan.weights[owners] / plan.draws[owners] / len(
            owners
        )

    @staticmethod
    def _risk(band: list[_Stream]) -> float:
        """Under the whole prior: the adversary's part, and any typical one."""
        parts = [stream.source for stream in band if stream.source.in_prior]
        return sum(part.mass() * part.risk for part in parts)
