"""The adversary for spaces where risk has many peaks, so that each point learns its own."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._encoding.rows import Rows
from ..._game.draws import Payoff
from ..._game.knowledge import priors
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from .notes import Notes, averaged, blank_notes
from .schedule import Round
from .sources import GridSize, Plan, Player

# Risks and gains are in units of the Bayes risk.
_GAIN = 0.2  # how fast a point's log weight follows its gain
_LARGEST_GAIN = 0.5  # that counts in one round, since a few draws can mislead
_FLOOR = -6.0  # of a log weight, so that any point can come back within a few rounds
_TRUST = 10  # data sets at which a point's gain counts half
_HOPEFUL, _HOPE, _MOST_HOPE = 0.6, 0.2, 0.3  # the share of probes that goes where gains may be
_FRESH = 5  # one new point in so many comes from the whole space
_PROMISING, _PROMISE = 0.7, 0.3  # the share of parents chosen by their gain, and its temperature
_SHORTEST = 0.05  # step to a neighbour
_BEST_OF_KIND, _UNPLAYED = 5, -4  # on the log of a point's use, when the grid is cut back
_FOUND, _LEAST_ODDS = 0.2, 0.01  # the weight of all that a search found; the least of one point


@dataclass(frozen=True)
class Style:
    """How an adversary plays."""

    temperature: float  # of the soft response, as a share of the Bayes risk
    memory: float  # how much of its evidence a risk estimate keeps from round to round
    probes: float  # the share of draws that goes to learning risks, whatever the prior
    spread: float  # the share of training that covers the whole grid
    newcomer: float  # the least log weight of a new point
    inherit: bool  # whether a parent's weight is split with its children, not copied to them
    growth: tuple[float, float]  # the share of the grid's growth early in a stage, and at its end
    leak: float = 0.015  # how fast a log weight fades, which keeps noise from piling up in it
    unbiased: bool = False  # whether a log weight follows a point's risk linearly, noise and all


# Where risk has many peaks, new ones must be found and played at once. Where it has few, the
# prior has such a hold on the estimator that the same haste makes the two swing.
BOLD = Style(
    temperature=0.14,
    memory=0.92,
    probes=0.55,
    spread=0.18,
    newcomer=-1,
    inherit=False,
    growth=(1, 1),
)
CALM = Style(
    temperature=0.4,
    memory=0.7,
    probes=0.4,
    spread=0.02,
    newcomer=-4,
    inherit=True,
    growth=(1, 0.15),
)
# For the last per cent, whatever blurs the prior is cut back, and risks are measured better.
STILL = replace(CALM, probes=0.6, spread=0.005, growth=(0.15, 0.04), leak=0.006, unbiased=True)


class RuggedAdversary(Player):
    """Plays softmax(log weight + risk / temperature), tilted into Gamma.

    A hard best response makes the estimator chase one point after another, and a soft one alone
    settles short of the minimax prior. The log weight adds up past risks, as in the exponential
    method of multipliers, which closes that gap while the soft response damps the swings.
    """

    def __init__(
        self, gamma: Gamma, grid: Grid, style: Style, size: GridSize, rng: np.random.Generator
    ) -> None:
        self.gamma, self.grid, self._next_id = gamma, gamma.core + grid, 0
        self.style, self.size, self.rng = style, size, rng
        self.notes, self._prices = self._blank(len(self.grid)), np.zeros(grid.rows.shape[1])
        self._respond()

    def _blank(self, count: int) -> Notes:
        notes, self._next_id = blank_notes(count, self._next_id), self._next_id + count
        notes.risks += 1
        notes.evidence += 1
        return notes

    def _respond(self) -> None:
        notes = self.notes
        # A risk that rests on few draws is doubted when it is played, and hoped for when probed.
        doubt = np.abs(notes.risks) / np.sqrt(notes.evidence + 1)
        logits = notes.log_weight + (notes.risks - doubt) / self.style.temperature
        self.weights, self._prices = priors.tilt(logits, self.grid.rows, self._prices)
        net = notes.risks - self.style.temperature * self.grid.rows @ self._prices
        self._size = np.maximum(np.abs(notes.risks), 1)
        self.gains = (net - self.weights @ net) / self._size
        self._doubt = doubt / self._size

    def plan(self, count: int) -> Plan:
        probes, spread, even = self.style.probes, self.style.spread, 1 / len(self.grid)
        hope = priors.softmax(np.minimum(self.gains + self._doubt, _MOST_HOPE) / _HOPE)
        draws = (1 - probes) * self.weights + probes * (_HOPEFUL * hope + (1 - _HOPEFUL) * even)
        weights = (1 - spread) * self.weights + spread * even / self._size
        return Plan(self.grid.points, self.notes.ids, draws, weights)

    def observe(self, owners: np.ndarray, rows: Rows, payoff: Payoff) -> float:
        (payoffs, errors), notes, size = payoff(rows), self.notes, len(self.grid)
        payoffs = payoffs.sum(axis=1)
        counts = np.bincount(owners, minlength=size)
        sums, seen = np.bincount(owners, payoffs, size), counts > 0
        shares = self.weights[seen] + 1e-12
        self.level = float(shares @ (sums[seen] / counts[seen]) / shares.sum())
        unit = abs(self.level) or float(np.abs(payoffs).mean()) or 1.0
        kept = self.style.memory * notes.evidence
        notes.evidence = kept + counts
        notes.risks = (kept * notes.risks + sums / unit) / notes.evidence
        signs = np.bincount(owners, np.sign(errors[:, 0]), size)
        notes.biases = (kept * notes.biases + signs) / notes.evidence
        self._earn()
        self._respond()
        return 1.0

    def _earn(self) -> None:
        notes, style = self.notes, self.style
        gains = np.clip(self.gains, -_LARGEST_GAIN, _LARGEST_GAIN)
        if style.unbiased:
            # Neither the mark nor the unit may follow a point's own noise, or steady points win.
            prices = style.temperature * self.grid.rows @ self._prices
            due = np.sign(self.level) + prices - self.weights @ prices
            gains = np.clip((notes.risks - due) / np.maximum(np.abs(due), 1), -1, 1)
        trust = notes.evidence / (notes.evidence + _TRUST)
        notes.log_weight += _GAIN / style.temperature * trust * gains
        centred = notes.log_weight - self.weights @ notes.log_weight
        notes.log_weight = np.maximum((1 - style.leak) * centred, _FLOOR)

    def favourites(self) -> Grid:
        return self.grid[np.argsort(-self.gains)]

    def take_average(self) -> tuple[Grid, np.ndarray]:
        return averaged(self.gamma, self.grid, self.notes, self.weights)

    def advance(self, step: Round) -> None:
        if step.averaged:
            self.notes.played += self.weights
        if step.grows and self.size.growth:
            kept = np.interp(step.taper, [0, 1], self.style.growth)
            self._regrow(self.size.kept, math.ceil(kept * self.size.growth), self.rng)

    def _regrow(self, size: int, growth: int, rng: np.random.Generator) -> None:
        """Keep the `size` most useful points; add neighbours of the best, and some fresh ones."""
        notes, fresh = self.notes, growth // _FRESH
        cautious = self.gains - 0.5 * self._doubt
        ranks = self.gamma.ranks(self.grid, cautious, notes.biases)
        odds = (
            _PROMISING * priors.softmax(cautious / _PROMISE - ranks)
            + (1 - _PROMISING) * self.weights
        )
        parents = rng.choice(len(odds), growth - fresh, p=odds)
        children = self.gamma.neighbours(
            self.grid[parents], _SHORTEST ** rng.random(len(parents)), rng
        )
        born = self._blank(len(parents))
        born.risks, born.biases = notes.risks[parents], notes.biases[parents]
        if self.style.inherit:  # so that growth does not move the prior
            notes.log_weight -= np.log1p(np.bincount(parents, minlength=len(odds)))
        born.log_weight = np.maximum(notes.log_weight[parents], self.style.newcomer)
        use = priors.log(self.weights + notes.played / (notes.played.sum() or 1))
        use = np.maximum(use, np.log(1 / size) + _UNPLAYED + self.gains) + _BEST_OF_KIND * (
            ranks == 0
        )
        use[: len(self.gamma.core)] = np.inf
        keep = np.sort(np.argsort(-use)[: max(size, len(self.gamma.core))])
        self.grid, self.notes = self.grid[keep] + children, notes[keep] + born
        if fresh:
            self._admit(self.gamma.fresh(fresh, rng), self.style.newcomer, 0.5)
        self._respond()

    def adopt(self, grid: Grid, weights: np.ndarray | None = None) -> None:
        weights = np.full(len(grid), _FOUND / len(grid)) if weights is None else weights
        odds = np.maximum(weights * priors.effective_size(self.weights), _LEAST_ODDS)
        self._admit(grid, self.weights @ self.notes.log_weight + np.log(odds), 1.0)
        self._respond()

    def _admit(self, grid: Grid, log_weight: np.ndarray | float, risk: float) -> None:
        notes = self._blank(len(grid))
        notes.log_weight += log_weight
        notes.risks *= risk
        self.grid, self.notes = self.grid + grid, self.notes + notes
