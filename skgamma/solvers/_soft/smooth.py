"""Players who pool the evidence of nearby points: the adversary in a smooth space, and the cap.

Both play exponential weights. A point's log weight adds up its past gains, which settles on the
equilibrium, while its present gain damps the swings on the way there.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from ..._encoding.rows import Rows
from ..._game.baseline import corners
from ..._game.bias import BiasModel
from ..._game.draws import Payoff
from ..._game.game import Game
from ..._game.knowledge import priors
from ..._game.knowledge.gamma import Gamma
from ..._game.knowledge.grid import Grid
from ..._game.rule import Head
from ..._game.surface import Basis, Surface
from ..._utils import allot
from .notes import Notes, averaged, blank_notes
from .presets import Preset
from .schedule import Round
from .sources import GridSize, Plan, Player

_SPAN, _SPAN_PER_TERM = 7000, 60  # the latest data sets on which the surface rests, at least
_BIAS_MEMORY = 0.8  # of the model of the bias, from round to round
_BIAS_UNIT = 4  # of its term in the surface, so that the ridge barely holds it back
_LEANING, _LEANING_PICKY = 0.4, 0.2  # the weight of all that it adds at once; as `_PICKY`
_OWN_MEMORY = 0.9  # of a point's own losses, from round to round
_PROBES = 0.25  # the share of draws that is spread evenly over the grid
_LARGEST_GAIN = 2  # that counts in one round
_FRESH = 4  # one new point in so many comes from the whole space
_LATE_GROWTH = 0.25  # the share of the grid's growth that is kept up to the end
_PICKY, _PICKIEST = 0.04, 5  # the loss of gain that costs a child a factor e; the most such factors
_STAYING, _PROMISE = 0.5, 4  # when the grid is cut: the odds of an unplayed point, and of its gain
_FOUND, _INHERITED = 0.03, 20  # the weight of all that a search found, and of an earlier fit's
_REPORTED = 2000  # points, at most, in the average prior
_SIZE_RATE = 0.05  # at which a point's unit follows its risk


class SmoothPlayer(Player):
    gains: np.ndarray

    def __init__(
        self, gamma: Gamma, basis: Basis, preset: Preset, size: GridSize, rng: np.random.Generator
    ) -> None:
        self.gamma, self.basis, self.preset, self.size, self.rng = gamma, basis, preset, size, rng
        # A small grid would otherwise lack the ends of the target's range, where bias peaks.
        ends = gamma.pool[np.argsort(gamma.pool.places)[[0, -1]]]
        self.lasting_points = len(gamma.core) + len(ends)
        self.grid = gamma.core + ends + gamma.fresh(size.kept, rng)
        self.bias = BiasModel.if_needed(gamma.backend, gamma.pool.points, _BIAS_MEMORY)
        self._next_id, self._waves = 0, self._features(self.grid.points)
        self.surface = Surface(max(_SPAN, _SPAN_PER_TERM * self._waves.shape[1]))
        self.notes = self._blank(len(self.grid), -np.log(len(self.grid)))
        self._prices = np.zeros(self.grid.rows.shape[1])
        self._respond()

    def _features(self, points: np.ndarray) -> np.ndarray:
        """What the surface rests on: the basis and, last, the bias that is expected."""
        waves = self.basis.of(points)
        if self.bias is None:
            return waves
        return np.column_stack([waves, self._bias_term(points)])

    def _bias_term(self, points: np.ndarray) -> np.ndarray:
        assert self.bias is not None
        return _BIAS_UNIT * np.log1p(self.bias.squares(points), dtype=np.float32)

    def _blank(self, count: int, log_weight: np.ndarray | float) -> Notes:
        notes, self._next_id = blank_notes(count, self._next_id), self._next_id + count
        notes.log_weight += log_weight
        return notes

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
    def _settle(self) -> None:
        """Keep the log weights within their bounds."""

    def _risks(self) -> np.ndarray:
        """The surface, with our risk moved towards each point's own losses."""
        risks, notes = self.surface(self._waves), self.notes
        risks[:, 0] *= np.maximum(1 + notes.risks / (notes.evidence + self.preset.trust), 0)
        return risks

    def plan(self, count: int) -> Plan:
        return Plan(self.grid.points, self.notes.ids, self._draws(self.weights), self.weights)

    def _draws(self, weights: np.ndarray) -> np.ndarray:
        return (1 - _PROBES) * weights + _PROBES / len(self.grid)

    def observe(self, owners: np.ndarray, rows: Rows, payoff: Payoff) -> float:
        notes, size = self.notes, len(self.grid)
        losses, errors = self._losses(rows, payoff, owners)
        if self.bias is not None:
            unit = float(np.sqrt((errors**2).sum(axis=1).mean()))
            self.bias.update(self.grid.points[owners], errors, self.gains[owners], unit)
            self.bias.earn()
            self._waves[:, -1] = self._bias_term(self.grid.points)
        relative = self.surface.update(self._waves, owners, losses)
        excess = relative[:, 0] - (relative[:, 1] if relative.shape[1] > 1 else 1)
        notes.evidence = _OWN_MEMORY * notes.evidence + np.bincount(owners, minlength=size)
        notes.risks = _OWN_MEMORY * notes.risks + np.bincount(owners, excess, size)
        self._respond()
        notes.log_weight += self.preset.gain * np.clip(self.gains, -_LARGEST_GAIN, _LARGEST_GAIN)
        self._settle()
        return 1.0

    def advance(self, step: Round) -> None:
        if step.averaged:
            self.notes.played += self.weights
        if step.grows and self.size.growth and self.surface.slopes is not None:
            self._regrow(math.ceil(self.size.growth * (1 - (1 - _LATE_GROWTH) * step.taper)))

    def _regrow(self, growth: int) -> None:
        """Drop the least useful points; add fresh ones, and neighbours that share a weight."""
        fresh = growth // _FRESH
        children, log_weights = (self._lean if self.bias else self._breed)(growth - fresh)
        use = self.weights + self.notes.played / (self.notes.played.sum() or 1)
        use = np.log(use * len(use) + _STAYING) + _PROMISE * np.clip(self.gains, -0.2, 1)
        use[: self.lasting_points] = np.inf
        count = max(self.size.kept, self.lasting_points)
        keep = np.sort(np.argsort(-use - self.rng.gumbel(size=len(use)))[:count])
        self.grid, self.notes, self._waves = self.grid[keep], self.notes[keep], self._waves[keep]
        self._admit(children, log_weights)
        if fresh:
            weight = self.preset.newcomer / self.size.kept
            self._admit(self.gamma.fresh(fresh, self.rng), self._log_weight(weight))
        self._respond()

    def _breed(self, count: int) -> tuple[Grid, np.ndarray]:
        """Neighbours, and the log weights that they take from their parents.

        A child that lies farther off or gains less takes less, or growth would drain every peak.
        """
        parents = self.rng.choice(len(self.grid), count, p=self.weights)
        steps = self.preset.shortest ** self.rng.random(count)
        children = self.gamma.neighbours(self.grid[parents], steps, self.rng)
        lost = self._merit(self.grid[parents], self.surface(self._waves[parents]))
        lost -= self._merit(children, self.surface(self._features(children.points)))
        shares = self.preset.shortest / steps * np.exp(-np.clip(lost / _PICKY, 0, _PICKIEST))
        self.notes.log_weight -= np.log1p(np.bincount(parents, shares, len(self.grid)))
        return children, self.notes.log_weight[parents] + np.log(shares)

    def _lean(self, count: int) -> tuple[Grid, np.ndarray]:
        """Points that lean as the model of the bias says. Those that gain less get less weight."""
        assert self.bias is not None
        parents = self.rng.choice(len(self.grid), count, p=self.weights)
        children = self.gamma.grid(self.bias.lean(self.grid.points[parents], self.rng))
        lost = self._merit(self.grid[parents], self.surface(self._waves[parents])).mean()
        lost -= self._merit(children, self.surface(self._features(children.points)))
        shares = _LEANING / count * np.exp(-np.clip(lost / _LEANING_PICKY, 0, _PICKIEST))
        self.notes.log_weight -= np.log1p(shares.sum())
        return children, self._log_weight(shares)

    def _log_weight(self, weight: np.ndarray | float) -> np.ndarray:
        """That of a new point with about this share of the prior."""
        return logsumexp(self.notes.log_weight) + np.log(weight)

    def _admit(self, grid: Grid, log_weight: np.ndarray | float) -> None:
        self.grid, self.notes = self.grid + grid, self.notes + self._blank(len(grid), log_weight)
        self._waves = np.vstack([self._waves, self._features(grid.points)])

    def adopt(self, grid: Grid, weights: np.ndarray | None = None) -> None:
        shares = _FOUND / len(grid) if weights is None else _INHERITED * weights + 1e-12
        self._admit(grid, self._log_weight(shares))
        self._respond()

    def take_average(self) -> tuple[Grid, np.ndarray]:
        if len(played := self.notes.played) > _REPORTED:  # a sample of it will do
            self.notes.played = 1.0 * allot(_REPORTED * played / played.sum(), self.rng)
        return averaged(self.gamma, self.grid, self.notes, self.weights)


class SmoothAdversary(SmoothPlayer):
    """Plays the prior in Gamma that raises the Bayes risk.

    Its surface is of 1 plus the risk in units of the Bayes risk, so that it spends nothing on
    risks far below that. Losses are measured from the least that has been seen.
    """

    _least = np.inf

    def _losses(
        self, rows: Rows, payoff: Payoff, owners: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        (losses, errors), weights = payoff(rows), self.weights[owners]
        losses = losses.sum(axis=1)
        self.level = float(np.average(losses, weights=weights / self._draws(weights) + 1e-300))
        self._least = min(self._least, losses.min())
        return 1 + (losses[:, None] - self._least) / max(self.level - self._least, 1e-300), errors

    def _respond(self) -> None:
        rows, response, sizes = self.grid.rows, self.preset.response, self.notes.sizes
        risks = np.ones(len(rows))
        if self.surface.slopes is not None:
            # Units that followed the noise would hold back the points that are seldom drawn.
            risks = self._risks()[:, 0] - 1
            sizes += np.where(sizes > 0, _SIZE_RATE, 1) * (np.maximum(risks, 1) - sizes)
            risks = np.minimum(risks, _LARGEST_GAIN * sizes)
        logits = self.notes.log_weight + response * risks
        self.weights, self._prices = priors.tilt(logits, rows, self._prices)
        net = risks - rows @ self._prices / response
        self.gains = (net - self.weights @ net) / np.maximum(sizes, 1)

    def _merit(self, grid: Grid, risks: np.ndarray) -> np.ndarray:
        return risks[:, 0] - grid.rows @ self._prices / self.preset.response

    def _settle(self) -> None:
        log_weight = (1 - self.preset.leak) * self.notes.log_weight
        floor = np.log(self.preset.floor / len(log_weight))
        self.notes.log_weight = np.maximum(log_weight - logsumexp(log_weight), floor)


class Cap(SmoothPlayer):
    """Holds a multiplier for each point of the whole space, whatever the knowledge says.

    A multiplier grows while the risk at its point is more than the cap times the baseline's.
    For a test, the points are the null's, and the risk is the chance of rejecting.
    """

    in_prior = False
    _FIRST, _MOST = 0.2, 30.0  # all the multipliers together; the last is for a cap out of reach
    _URGENCY = 2  # a ratio answers its multiplier less than a risk answers its prior weight

    def __init__(
        self, game: Game, band: int, adversary: Player, head: Head, floor: float, preset: Preset
    ) -> None:
        self.adversary, self.floor, self.against = adversary, floor, game.capped(game.payoff(head))
        self.cap, self.game, gamma = game.problem.cap, game, game.capped_space[band]
        super().__init__(gamma, Basis(gamma, game.rng), preset, adversary.size, game.rng)
        self.notes.log_weight += np.log(self._FIRST)
        if game.problem.level is not None and gamma.backend.box is not None:
            self.adopt(corners(gamma, game.rng))

    def lesson(self, rows: Rows) -> Rows:
        return self.game.as_capped(rows)

    def mass(self) -> float:
        return self._total * abs(self.adversary.level)

    def _losses(
        self, rows: Rows, payoff: Payoff, owners: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        losses, errors = self.against(rows)
        return np.maximum(losses, 0) + self.floor, errors

    def _respond(self) -> None:
        self.gains, self._theirs = np.zeros(len(self.grid)), np.full(len(self.grid), np.inf)
        if self.surface.slopes is not None:
            ours, self._theirs = self._risks().T
            self.gains = np.minimum(self._URGENCY * (ours / self._theirs / self.cap - 1), 1)
        logits = self.notes.log_weight + self.preset.response * self.gains
        self._total = min(float(np.exp(logsumexp(logits))), self._MOST)
        self.weights = priors.softmax(logits)

    def _merit(self, grid: Grid, risks: np.ndarray) -> np.ndarray:
        return risks[:, 0] / risks[:, 1]

    def plan(self, count: int) -> Plan:
        return replace(super().plan(count), weights=self.weights / self._theirs)

    def _settle(self) -> None:
        excess = max(logsumexp(self.notes.log_weight) - np.log(self._MOST), 0)
        floor = np.log(self.preset.floor / self.size.kept)
        self.notes.log_weight = np.maximum(self.notes.log_weight - excess, floor)
