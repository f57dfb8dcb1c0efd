"""The adversary's side of the game: a soft best response on a grid that grows where it hurts."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from . import priors
from .gamma import Gamma
from .knowledge import Grid

import os

K = lambda k, v: float(os.environ.get(k, v))
_TEMPERATURE = K("T", 0.2)  # of the soft response, as a share of the Bayes risk
_MEMORY = K("MEM", 0.8)  # how much of its evidence a risk estimate keeps from round to round
_GAIN = K("GAIN", 0.1)  # how fast a point's standing follows its risk
_LEAK = K("LEAK", 0.02)  # how fast it fades
_PROBES = K("PROBES", 0.35)  # the share of draws that goes to learning risks, whatever the prior
_SPREAD = K("SPREAD", 0.02)  # the share of training that covers the whole grid
_DOUBT = K("DOUBT", 1.0)


@dataclass
class _Notes:
    """What is known of each point. Risks are in units of the prior's Bayes risk."""

    ids: np.ndarray
    risks: np.ndarray
    biases: np.ndarray
    evidence: np.ndarray
    standing: np.ndarray
    played: np.ndarray

    def __getitem__(self, index: Any) -> _Notes:
        return _Notes(*(getattr(self, field.name)[index] for field in fields(self)))

    def __add__(self, other: _Notes) -> _Notes:
        names = (field.name for field in fields(self))
        return _Notes(*(np.r_[getattr(self, name), getattr(other, name)] for name in names))


class Adversary:
    """Plays softmax(standing + risk / temperature), tilted into Gamma.

    A hard best response makes the estimator chase one point after another, and a soft one alone
    settles short of the minimax prior. The standing adds up past risks, as in the exponential
    method of multipliers, which closes that gap while the soft response damps the swings.
    """

    def __init__(self, gamma: Gamma, grid: Grid) -> None:
        self.gamma, self.grid, self._next_id = gamma, gamma.core + grid, 0
        self.notes = self._blank(len(self.grid))
        self.level, self.temperature = np.nan, _TEMPERATURE
        self._prices = np.zeros(grid.rows.shape[1])
        self._respond()

    def _blank(self, count: int) -> _Notes:
        self._next_id += count
        ids, zeros = np.arange(self._next_id - count, self._next_id), np.zeros((3, count))
        return _Notes(ids, np.ones(count), zeros[0], np.ones(count), zeros[1], zeros[2])

    def _respond(self) -> None:
        notes = self.notes
        # A risk that rests on few draws is doubted when it is played, and hoped for when probed.
        doubt = np.abs(notes.risks) / np.sqrt(notes.evidence + 1)
        logits = notes.standing + (notes.risks - _DOUBT * doubt) / self.temperature
        self.weights, self._prices = priors.tilt(logits, self.grid.rows, self._prices)
        net = notes.risks - self.temperature * self.grid.rows @ self._prices
        self._size = np.maximum(np.abs(notes.risks), 1)
        self.gains = (net - self.weights @ net) / self._size
        self._doubt = doubt / self._size

    def plan(self) -> tuple[np.ndarray, np.ndarray]:
        """The share of the next draws for each point, and its share in training on them."""
        hope = priors.softmax(np.minimum(self.gains + self._doubt, 0.3) / 0.2)
        draws = (1 - _PROBES) * self.weights + _PROBES * (0.6 * hope + 0.4 / len(hope))
        return draws, (1 - _SPREAD) * self.weights + _SPREAD / len(hope) / self._size

    def observe(self, owners: np.ndarray, payoffs: np.ndarray, errors: np.ndarray) -> None:
        """Take in the payoffs on fresh data sets, and answer."""
        notes, size = self.notes, len(self.grid)
        counts = np.bincount(owners, minlength=size)
        sums, seen = np.bincount(owners, payoffs, size), counts > 0
        if not seen.any():
            return
        shares = self.weights[seen] + 1e-12
        self.level = float(shares @ (sums[seen] / counts[seen]) / shares.sum())
        unit = abs(self.level) or float(np.abs(payoffs).mean()) or 1.0
        kept = _MEMORY * notes.evidence
        notes.evidence = kept + counts
        notes.risks = (kept * notes.risks + sums / unit) / notes.evidence
        signs = np.bincount(owners, np.sign(errors), size)
        notes.biases = (kept * notes.biases + signs) / notes.evidence
        trust = notes.evidence / (notes.evidence + 10)
        notes.standing += _GAIN / self.temperature * trust * np.clip(self.gains, -0.5, 0.5)
        notes.standing = np.maximum(
            (1 - _LEAK) * (notes.standing - self.weights @ notes.standing), -K("FLOOR", 6)
        )
        self._respond()

    def remember(self) -> None:
        self.notes.played += self.weights

    def take_average(self) -> tuple[Grid, np.ndarray]:
        """The prior that was played on average, exactly within Gamma."""
        played = self.notes.played + 1e-9 * self.weights
        self.notes.played = np.zeros(len(played))
        keep = played > 1e-5 * played.sum()
        keep[: len(self.gamma.core)] = True
        return self.grid[keep], priors.tilt(
            priors.log(played[keep]), self.grid.rows[keep], exact=True
        )[0]

    def regrow(self, size: int, growth: int, rng: np.random.Generator) -> None:
        """Keep the `size` most useful points; add neighbours of the best, and some fresh ones."""
        notes, fresh = self.notes, growth // 5
        cautious = self.gains - 0.5 * self._doubt
        ranks = self.gamma.ranks(self.grid, cautious, notes.biases)
        odds = 0.7 * priors.softmax(cautious / K("PT", 0.3) - ranks) + 0.3 * self.weights
        parents = rng.choice(len(odds), growth - fresh, p=odds)
        children = self.gamma.neighbours(self.grid[parents], 0.05 ** rng.random(len(parents)), rng)
        born = self._blank(len(parents))
        born.risks, born.biases = notes.risks[parents], notes.biases[parents]
        # A parent shares its weight with its children, so that growth does not move the prior.
        notes.standing -= K("SPLIT", 1) * np.log1p(np.bincount(parents, minlength=len(odds)))
        born.standing = np.maximum(notes.standing[parents], -K("CH", 6))
        use = priors.log(self.weights + notes.played / (notes.played.sum() or 1))
        use = np.maximum(use, np.log(1 / size) - 4 + self.gains) + 5 * (ranks == 0)
        use[: len(self.gamma.core)] = np.inf
        keep = np.sort(np.argsort(-use)[: max(size, len(self.gamma.core))])
        typical = self.weights @ notes.standing
        self.grid, self.notes = self.grid[keep] + children, notes[keep] + born
        if fresh:
            self._admit(self.gamma.fresh(fresh, rng), typical - K("FRESH", 2), 0.5)
        self._respond()

    def adopt(self, grid: Grid, weights: np.ndarray) -> None:
        """Take in points from a search or an earlier fit, with about these weights."""
        odds = np.maximum(weights * priors.effective_size(self.weights), 1e-2)
        self._admit(grid, self.weights @ self.notes.standing + np.log(odds), 1.0)
        self._respond()

    def _admit(self, grid: Grid, standing: np.ndarray | float, risk: float) -> None:
        notes = self._blank(len(grid))
        notes.standing += standing
        notes.risks *= risk
        self.grid, self.notes = self.grid + grid, self.notes + notes
