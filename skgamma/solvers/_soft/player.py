"""Exponential weights on a grid that grows where the risk is high.

A point's log weight adds up its past gains, which settles on the equilibrium, while its present
gain damps the swings on the way there. A gain rests on a smooth surface of the risk, and on the
point's own losses.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from ..._encoding.rows import Rows
from ..._game.bias import BiasModel
from ..._game.draws import Payoff
from ..._game.evolution import corners
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from ..._game.surface import Surface
from .effort import Effort
from .schedule import Round
from .sources import Plan, Player

_SPAN, _SPAN_PER_TERM = 7000, 60  # the latest data sets on which the surface rests, at least
_BIAS_MEMORY = 0.8  # of the model of the bias, from round to round
_BIAS_UNIT = 4  # of its term in the surface, so that the ridge barely holds it back
_GUIDED, _GUIDED_PICKY = 0.4, 0.2  # the weight of all that it adds at once; as `_PICKY`
_OWN_MEMORY = 0.9  # of a point's own losses, from round to round
LARGEST_GAIN = 2  # that counts in one round
_FRESH = 4  # one new point in so many comes from the whole space
_CORNERED = 16  # points of a first grid for each one at or near a corner
_SHORTEST = 0.06  # step to a neighbour, which then takes half of its parent's weight
_PICKY, _PICKIEST = 0.04, 5  # the loss of gain that costs a child a factor e; the most such factors
_STAYING, _PROMISE = 0.5, 4  # when the grid is cut: the odds of an unplayed point, and of its gain
_FOUND, _INHERITED = 0.03, 20  # the weight of all that a search found, and of an earlier fit's

# Each pair runs from a smooth risk to one with many peaks, which must be found and played at once.
_RESPONSE = 1.7, 6.0  # of a log weight to the present gain
_HASTE = 1, 4  # a factor on the gain that it keeps
_PROBES = 0.25, 0.55  # the share of draws that goes to learning risks, whatever the prior
_LATE_GROWTH = 0.25, 1.0  # the share of the grid's growth that is kept up to the end
_HOPEFUL, _HOPE = 0.6, 0.2  # the most probes that go where gains may be; their temperature
_PROMISING, _BREEDING = 0.7, 0.3  # the same for parents
_SPREAD = 0.25  # the most of the training that covers the whole grid
_BEST_OF_KIND = 5  # the most that the best point of a niche gains in log odds of staying
_FADING = 0.015  # the most that a log weight fades in a round


@dataclass
class Notes:
    """What a player knows of each point of its grid."""

    ids: np.ndarray  # by which a point's stored data sets are found again
    log_weight: np.ndarray  # the log weight that past gains have earned
    residuals: np.ndarray  # the sum of its losses' shares above the surface, fading with age
    biases: np.ndarray  # the same for the signs of its errors
    sizes: np.ndarray  # the unit of its gains, or 0 if that is not yet known
    evidence: np.ndarray  # the number of data sets in those sums
    played: np.ndarray  # the sum of its weights over the rounds that are averaged

    def __getitem__(self, index: np.ndarray) -> Notes:
        return Notes(*(values[index] for values in vars(self).values()))

    def __add__(self, other: Notes) -> Notes:
        return Notes(*map(np.append, vars(self).values(), vars(other).values()))


class GridPlayer(Player):
    gains: np.ndarray
    total = 1.0  # what its weights stand for, all together
    _rounds = 0  # that `notes.played` has summed

    def __init__(self, gamma: Gamma, effort: Effort) -> None:
        super().__init__(gamma, effort)
        # A small grid would otherwise lack the ends of the target's range, where bias peaks.
        ends = gamma.pool[np.argsort(gamma.pool.places)[[0, -1]]]
        self.lasting_points = len(gamma.core) + len(ends)
        self.grid = gamma.core + ends + gamma.fresh(effort.grid_size, self.rng)
        self.grid += corners(gamma, effort.grid_size // _CORNERED, self.rng)
        self.bias = BiasModel.of(gamma, _BIAS_MEMORY)
        self._next_id, self._terms = 0, self._features(self.grid.points)
        self.surface = Surface(max(_SPAN, _SPAN_PER_TERM * self._terms.shape[1]))
        self.notes = self._blank(len(self.grid), -np.log(len(self.grid)))
        self._trust = effort.trust
        self._prices = np.zeros(self.grid.rows.shape[1])
        self._respond()

    @abstractmethod
    def _losses(
        self, rows: Rows, payoff: Payoff, owners: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Positive losses for the surface, ours and any that they are compared with; and errors."""

    @abstractmethod
    def _respond(self) -> None:
        """Set `weights` and `gains`."""

    @abstractmethod
    def _merit(self, grid: Grid, risks: np.ndarray) -> np.ndarray:
        """The gain, up to a constant, at points where the surface has these values."""

    @abstractmethod
    def _settle(self, leak: float) -> None:
        """Keep the log weights within their bounds."""

    def _between(self, ends: tuple[float, float]) -> float:
        return ends[0] + self.roughness * (ends[1] - ends[0])

    @property
    def response(self) -> float:
        return self._between(_RESPONSE)

    def _features(self, points: np.ndarray) -> np.ndarray:
        """What the surface rests on: the basis and, last, the bias that is expected."""
        return np.column_stack([self.basis.of(points), self._bias_term(points)])

    def _bias_term(self, points: np.ndarray) -> np.ndarray:
        if self.bias is None:
            return np.zeros(len(points), np.float32)
        return _BIAS_UNIT * np.log1p(self.bias.squares(points), dtype=np.float32)

    def _blank(self, count: int, log_weight: np.ndarray | float) -> Notes:
        ids, self._next_id = self._next_id + np.arange(count), self._next_id + count
        return Notes(ids, np.full(count, log_weight), *np.zeros((5, count)))

    def _risks(self) -> np.ndarray:
        """The surface, with our risk moved towards each point's own losses."""
        risks, notes = self.surface(self._terms), self.notes
        risks[:, 0] *= np.maximum(1 + notes.residuals / (notes.evidence + self._trust), 0)
        return risks

    def plan(self, count: int) -> Plan:
        even, probes = 1 / len(self.grid), self._between(_PROBES)
        uncertainty = 1 / np.sqrt(self.notes.evidence + 1)
        hope = softmax(np.minimum(self.gains + uncertainty, _BREEDING) / _HOPE)
        probed = even + _HOPEFUL * self.roughness * (hope - even)
        self._draws = self.weights + probes * (probed - self.weights)
        spread = even / np.maximum(self.notes.sizes, 1) - self.weights
        weights = self.weights + _SPREAD * self.roughness * spread
        return Plan(self.grid.points, self.notes.ids, self._draws, weights)

    def observe(self, owners: np.ndarray, rows: Rows, payoff: Payoff) -> float:
        notes, size = self.notes, len(self.grid)
        losses, errors = self._losses(rows, payoff, owners)
        if self.bias is not None:
            unit = float(np.sqrt((errors**2).sum(axis=1).mean()))
            self.bias.update(self.grid.points[owners], errors, self.gains[owners], unit)
            self.bias.earn()
            self._terms[:, -1] = self._bias_term(self.grid.points)
        relative = self.surface.update(self._terms, owners, losses)
        excess = relative[:, 0] - (relative[:, 1] if relative.shape[1] > 1 else 1)
        signs = np.sign(errors[:, 0])
        notes.evidence = _OWN_MEMORY * notes.evidence + np.bincount(owners, minlength=size)
        notes.residuals = _OWN_MEMORY * notes.residuals + np.bincount(owners, excess, size)
        notes.biases = _OWN_MEMORY * notes.biases + np.bincount(owners, signs, size)
        self._respond()
        gain = self.effort.gain * self._between(_HASTE)
        notes.log_weight += gain * np.clip(self.gains, -LARGEST_GAIN, LARGEST_GAIN)
        self._settle(self.effort.leak + _FADING * self.roughness)
        return 1.0

    def advance(self, step: Round) -> None:
        if step.averaged:
            self.notes.played += self.weights * self.total
            self._rounds += 1
        if step.grows and self.effort.grid_growth and self.surface.slopes is not None:
            kept = 1 - (1 - self._between(_LATE_GROWTH)) * step.taper
            self._regrow(math.ceil(self.effort.grid_growth * kept))

    def _regrow(self, growth: int) -> None:
        """Drop the least useful points; add fresh ones, and neighbours that share a weight."""
        fresh, ranks = growth // _FRESH, self.gamma.ranks(self.grid, self.gains, self.notes.biases)
        led = 0 if self.bias is None else int(self.gamma.high_dimensionality * (growth - fresh))
        counts = (self._guided, led), (self._breed, growth - fresh - led)
        born = [make(count, ranks) for make, count in counts if count]
        use = self.weights + self.notes.played / (self.notes.played.sum() or 1)
        use = np.log(use * len(use) + _STAYING) + _PROMISE * np.clip(self.gains, -0.2, 1)
        use += _BEST_OF_KIND * self.roughness * (ranks == 0)
        use[: self.lasting_points] = np.inf
        count = max(self.effort.grid_size, self.lasting_points)
        keep = np.sort(np.argsort(-use - self.rng.gumbel(size=len(use)))[:count])
        self.grid, self.notes, self._terms = self.grid[keep], self.notes[keep], self._terms[keep]
        for grid, notes in born:
            self._admit(grid, notes)
        if fresh:
            notes = self._newcomers(fresh, self.effort.newcomer / self.effort.grid_size)
            self._admit(self.gamma.fresh(fresh, self.rng), notes)
        self._respond()

    def _breed(self, count: int, ranks: np.ndarray) -> tuple[Grid, Notes]:
        """Neighbours, which take some of their parents' weight.

        A child that lies farther off or gains less takes less, or growth would drain every peak.
        """
        promising = softmax(self.gains / _BREEDING - ranks)
        odds = self.weights + _PROMISING * self.roughness * (promising - self.weights)
        parents, steps = (
            self.rng.choice(len(odds), count, p=odds),
            _SHORTEST ** self.rng.random(count),
        )
        children = self.gamma.neighbours(self.grid[parents], steps, self.rng)
        shares = _SHORTEST / steps * _odds(self._lost(parents, children), _PICKY)
        shares **= 1 - self.roughness
        taken = np.log1p(np.bincount(parents, shares, len(odds)))
        self.notes.log_weight -= (1 - self.roughness) * taken
        theirs = self.notes[parents]
        notes = self._blank(count, np.log(shares) + theirs.log_weight)
        notes.residuals += (
            self.roughness * theirs.residuals * self._trust / (theirs.evidence + self._trust)
        )
        notes.biases += theirs.biases / (theirs.evidence + 1)
        return children, notes

    def _guided(self, count: int, ranks: np.ndarray) -> tuple[Grid, Notes]:
        """Points to which the model of the bias guides. Those that gain less get less weight."""
        assert self.bias is not None
        parents = self.rng.choice(len(self.grid), count, p=self.weights)
        parents = parents[np.argsort(self.grid.places[parents])]
        children = self.gamma.grid(self.bias.resampled(self.grid.points[parents], self.rng))
        shares = _odds(self._lost(parents, children, together=True), _GUIDED_PICKY)
        shares *= _GUIDED * self.gamma.high_dimensionality / count
        self.notes.log_weight -= np.log1p(shares.sum())
        return children, self._newcomers(count, shares)

    def _lost(self, parents: np.ndarray, children: Grid, together: bool = False) -> np.ndarray:
        """By how much less each child gains than its parent, or than all parents `together`."""
        before = self._merit(self.grid[parents], self.surface(self._terms[parents]))
        after = self._merit(children, self.surface(self._features(children.points)))
        return (before.mean() if together else before) - after

    def _newcomers(self, count: int, shares: np.ndarray | float) -> Notes:
        """For new points with about these shares of the prior."""
        return self._blank(count, logsumexp(self.notes.log_weight) + np.log(shares))

    def _admit(self, grid: Grid, notes: Notes) -> None:
        self.grid, self.notes = self.grid + grid, self.notes + notes
        self._terms = np.vstack([self._terms, self._features(grid.points)])

    def adopt(self, grid: Grid, weights: np.ndarray | None = None) -> None:
        if len(grid):
            shares = _FOUND / len(grid) if weights is None else _INHERITED * weights + 1e-12
            self._admit(grid, self._newcomers(len(grid), shares))
            self._respond()


def _odds(lost: np.ndarray, temperature: float) -> np.ndarray:
    return np.exp(-np.clip(lost / temperature, 0, _PICKIEST))
