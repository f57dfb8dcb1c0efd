"""Train the pivot: the least typical log width, plus its tails under the worst priors.

A tail counts as the cube of the pivot on that side. With squares, and the typical prior for both
terms, the best pivot would be the signed root of the integrated likelihood ratio. Cubes put more
weight on the levels that people use. The near and the far part of a tail each have a prior of their
own, so that the pivot has the same shape at every point, and not only the same spread.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import torch
from scipy.stats import norm

from .._encoding.rows import Rows
from .._game.game import Game
from .._game.knowledge.gamma import Gamma
from .._game.knowledge.grid import Grid
from .._game.training.learner import paces
from .._game.training.optimizer import Soap
from .._utils import allot
from .adversary import Adversary
from .pivot import Pivot, standard_nodes
from .reduction import Reducing, learn_reduction
from .scales import evenly, on_scales
from .simulations import Simulations
from .tables import MARKS

_ROWS, _PILOT, _KEPT = 300_000, 60_000, 20_000  # data sets: in all; to reduce; that are handed back
_NUMBERS = 2e7  # in their statistics, at most
_ROUNDS, _STEPS, _BATCH = 280, 4, 1024  # of training; steps in each; data sets in each of those
_PASSES = 12  # over the data sets, at most, or the network would learn them by heart
# The decay of the weights runs from few parameters to many, whose ranges a network would exploit.
_RATE, _DECAY = 0.009, (0.35, 1.4)
_TABLE_DECAY = 8  # since no row lies in a table's corners, to hold the network back there
_WATCHED, _AVERAGED = 0.04, 0.5  # the shares of the rounds before the priors move, and averaging
_BEYOND = 0.15  # what width counts beyond the target's range, so that a node there can come back
_NARROWEST = 0.05  # of the uncut width, which is added so that an empty interval is no prize
_NOISELESS = 1e-3  # of a standard error, within which such a point's data sets lie; and its weight
_NEAR, _FAR = 1.7, 4  # scores: at which a tail's far part begins; beyond which it grows as a log

# With these weights on the nodes, whose sum is a mean width, a normal pivot is in balance.
_LEVELS = MARKS * np.abs(MARKS) * norm.pdf(MARKS)
_WIDTHS = torch.tensor(2 * _LEVELS / np.abs(_LEVELS).sum(), dtype=torch.float32)
_CUBE = 2 * norm.pdf(0) * 6  # a normal's mean cube on one side, times 3 powers on each of 2 sides
# The shares of each step that a value may pass. The outer steps go on for ever.
_PASSED = torch.tensor([[-np.inf, 1], *[[0, 1]] * (len(MARKS) - 3), [0, np.inf]]).T[..., None]


def widths_and_pivots(
    outputs: torch.Tensor, targets: torch.Tensor, low: torch.Tensor, high: torch.Tensor
) -> tuple[torch.Tensor, torch.Tensor]:
    """Each data set's log width, over several levels; and its pivot at the true target."""
    nodes, steps = standard_nodes(outputs)
    passed = ((targets - nodes[:-1]) / steps).clamp(*_PASSED).sum(dim=0)
    beyond = nodes - (inside := nodes.clamp(low, high))
    counted = inside + 2 * _BEYOND * torch.log1p(beyond.abs() / 2).copysign(beyond)
    least = _NARROWEST * (_WIDTHS @ nodes).detach().clamp(max=_FAR)
    return torch.log(_WIDTHS @ counted + least), MARKS[0] + (MARKS[1] - MARKS[0]) * passed


class _Band:
    """One band's data sets, which lie point by point, and its adversary."""

    def __init__(self, game: Game, pivot: Pivot, own: Simulations) -> None:
        rows = Rows.join(own.parts)[np.argsort(own.owners, kind="stable")]
        self.counts, self.rng = own.counts, game.rng
        self.inputs, centres, errors, *ends = pivot.start(rows, game.target_range)
        targets = on_scales(pivot.reduction.scales, rows.targets)
        # The target and the ends of its range, in standard errors from the start.
        self.values = np.dstack(([targets, *ends] - centres) / errors).astype(np.float32)
        self.firsts = own.counts.cumsum() - own.counts
        targets = targets[self.firsts]
        weights = np.ones(targets.shape)
        if not game.target.simulated:
            weights = np.apply_along_axis(evenly, 0, targets)
        # A point without noise, such as a spread of 0, would teach intervals of no width.
        scores = self.values[..., 0]
        most, least = (end.reduceat(scores, self.firsts) for end in (np.maximum, np.minimum))
        noiseless = (most - least < _NOISELESS) & (own.counts > 2)[:, None]
        # Discrete data are often all alike at an end of the range, which is no fault of theirs.
        low, high = self.values[self.firsts, :, 1], self.values[self.firsts, :, 2]
        inside = (low < most - 1) & (least + 1 < high)
        weights[noiseless & inside] *= _NOISELESS
        self.adversary = Adversary(own, weights)

    def round(self, module: torch.nn.Module, count: int, watched: bool) -> Iterator[torch.Tensor]:
        """The loss of each batch. After the last, the adversary answers if the round is `watched`.

        Points and outputs come about as often as they matter.
        """
        own = self.adversary
        priors = np.array([own.typical, *np.split(own.tails, 4, axis=1)])
        odds = (own.watched[:, None] + priors.sum(axis=0)).ravel()
        odds *= count / odds.sum()
        chosen = self.rng.permutation(np.repeat(np.arange(len(odds)), allot(odds, self.rng)))
        points, outputs, shares = *np.divmod(chosen, priors.shape[2]), 1 / odds[chosen]
        rows = self.firsts[points] + self.rng.integers(self.counts[points])
        masses = (shares * priors[:, points, outputs]).T.astype(np.float32)
        parts = self.inputs[rows, outputs], self.values[rows, outputs], masses
        seen = []
        batches = (torch.from_numpy(part).tensor_split(_STEPS) for part in parts)
        for inputs, values, weights in zip(*batches, strict=True):
            widths, pivots = widths_and_pivots(module(inputs), *values.T)
            seen.append(pivots.detach().numpy())
            near = pivots.abs().clamp(max=_FAR)
            tails = near**3 + 6 * _FAR**2 * torch.log1p((pivots.abs() - near) / 2)
            inner = near.clamp(max=_NEAR) ** 3
            prices = torch.where(pivots[:, None] > 0, weights[:, 1::2], weights[:, 2::2]) / _CUBE
            yield weights[:, 0] @ widths + prices[:, 0] @ inner + prices[:, 1] @ (tails - inner)
        if watched:
            own.update(points, outputs, shares, np.concatenate(seen))


def train_pivot(
    game: Game,
    gammas: list[Gamma],
    played: list[Grid],
    rounds: int,
    share: float,
    generator: torch.Generator,
    earlier: Pivot | None,
) -> tuple[Pivot, Rows, list[Grid]]:
    """For up to `rounds`, at a `share` of the full effort. Some of its data sets come back too,
    and for each band the points at which its tails were heaviest.

    The game encodes for the pivot from now on.
    """
    wanted = min(share * _ROWS, _NUMBERS / 4 / game.outputs, rounds * _STEPS * _BATCH)
    count, encoder = game.afford("pivot", wanted), game.encoder
    plans = [Simulations(game, *pair, count) for pair in zip(gammas, played, strict=True)]
    pivot = _untrained(game, plans, generator)
    if earlier is not None and _shapes(earlier) == _shapes(pivot):
        pivot.module.load_state_dict(earlier.module.state_dict())
    game.use(pivot.encoding(encoder))
    for plan in plans:
        plan.simulate()
    bands = [_Band(game, pivot, plan) for plan in plans]
    total = sum(band.values[..., 0].size for band in bands)
    size = min(_STEPS * _BATCH, total // 4)
    rounds = max(int(min(rounds, share * _ROUNDS, _PASSES * total / size)), 1)
    decay = float(np.interp(gammas[0].high_dimensionality, (0, 1), _DECAY))
    decay = _TABLE_DECAY if game.backend.is_table else decay
    _descend(pivot.module, bands, size // len(bands) + 2 * _STEPS, rounds, decay)
    rows = Rows.join([part for plan in plans for part in plan.parts])
    worst = [
        plan.grid[band.adversary.worst(game.rng)] for plan, band in zip(plans, bands, strict=True)
    ]
    return pivot, rows[:: len(rows) // _KEPT + 1], worst


def _shapes(pivot: Pivot) -> list[torch.Size]:
    return [values.shape for values in pivot.module.parameters()]


def _untrained(game: Game, plans: list[Simulations], generator: torch.Generator) -> Pivot:
    """Its reduction is learnt on the first of the data sets, which are then reduced."""
    most = min(_PILOT, _NUMBERS / game.encoder.statistics_width)
    game.use(Reducing(game.encoder))
    parameters, keys = [], []
    for plan in plans:
        plan.simulate(most / len(plans))
        places = game.backend.coordinates(plan.points, plan.gamma.band.centre)[plan.owners]
        parameters.append(np.column_stack([places, np.log(plan.parts[0].sizes)]))
        keys.append(game.rng.random(len(plan.points))[plan.owners])
    points = np.unique(np.concatenate(keys), return_inverse=True)[1]
    if game.target.simulated:  # each data set has a target of its own
        points = game.rng.permutation(len(points))
    pilots, order = [plan.parts[0] for plan in plans], np.argsort(points)
    reduction = learn_reduction(
        Rows.join(pilots)[order], np.vstack(parameters)[order], points[order]
    )
    for rows in pilots:
        rows.features = reduction(rows.features)
    return Pivot.untrained(reduction, Rows.join(pilots).features[order], generator)


def _descend(
    module: torch.nn.Module, bands: list[_Band], size: int, rounds: int, decay: float
) -> None:
    """The module ends on the average of its later weights."""
    optimizer = Soap(module.parameters(), _RATE, decay)
    average = torch.optim.swa_utils.AveragedModel(module)
    for done, pace in enumerate(paces(rounds), 1):
        optimizer.param_groups[0]["lr"] = pace * _RATE
        each = [band.round(module, size, done > _WATCHED * rounds) for band in bands]
        for losses in zip(*each, strict=True):  # being strict, it runs every round to its end
            optimizer.zero_grad()
            for loss in losses:
                loss.backward()
            optimizer.step()
        if done > _AVERAGED * rounds:
            average.update_parameters(module)
    module.load_state_dict(average.module.state_dict())
