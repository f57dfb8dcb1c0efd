"""Responses to the fitted prior that share none of the fit's blind spots.

A response that starts from the fit's own weights, and sees its own statistics, agrees with it even
where both are poor. So the fit also meets simple rules, and a new network on the raw data.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import torch
from sklearn.tree import DecisionTreeRegressor

from .._encoding.rows import Rows
from .._summaries.pooling import Pooling, views
from .._utils import extremes
from .appraisal import Played
from .bands import Band
from .figures import Figure
from .game import Game
from .knowledge import priors
from .rule import Head
from .search import bayes_risk
from .training.criteria import Criterion
from .training.learner import Learner, paces

_ROWS, _NUMBERS = 24_000, 4_000_000  # at most: data sets, and the numbers in them
_FEWEST, _FEWEST_TO_TRAIN = 100, 3000  # data sets for the simple rules, and for a network
_HELD_OUT = 3  # one row in so many judges the responses
_ERRORS = 2.5  # by which a response must win, so that the best of several is no fluke
_ANSWERS, _CELLS, _PER_CELL = 48, 64, 40  # of a simple rule: its choices, cells and rows in each
_RATE, _PASSES, _PARTS = 0.006, 2, 4  # of the network's training

SIMPLE, RAW = "a simple rule", "a network on the raw data"


@dataclass(frozen=True)
class Challenge:
    """The best response's Bayes risk over the fit's, both measured from the least loss."""

    winner: str = ""
    ratio: Figure = Figure(1.0, 0.0)  # noqa: RUF009
    least: float = 0.0  # the mean loss of an estimator that knows the target
    thorough: bool = False  # whether the budget allowed every response

    def applied_to(self, bayes: Figure) -> Figure:
        excess = bayes.value - self.least
        error = np.hypot(self.ratio.value * bayes.error, excess * self.ratio.error)
        return Figure(self.least + self.ratio.value * excess, float(error))


def challenge(game: Game, head: Head, played: list[Played]) -> Challenge:
    """Over a range of sample sizes, the middle one stands for all."""
    middle = len(played) // 2
    gamma, (grid, weights) = game.gammas[middle], played[middle]
    band = Band(gamma.band.centre, gamma.band.centre)
    example = game.encoder.summary.observations(game.example)
    numbers = 1 if example is None else band.low * example[0, 0].size
    count = min(game.afford("challenge", _ROWS), _NUMBERS // numbers)
    if count < _FEWEST:
        return Challenge()
    orders = game.draws.orders(band, gamma.whole(grid.points, weights), count, "own")
    samples, parts = zip(*game.draws.samples(orders), strict=True)
    order = np.arange(sum(map(len, parts)))
    if not game.backend.is_table:  # there, the copies of a row must stay on one side of the split
        game.rng.shuffle(order)
    rows = replace(Rows.join(list(map(game.encoder, samples))), targets=np.vstack(parts))[order]
    if game.draws.reference is not None:
        units = game.draws.reference(orders[0].points, band.low).repeat(orders[0].counts)
        rows.units = units[order, None]
    ours, held = game.target_range.estimates(rows, head(rows.inputs)), len(rows) // _HELD_OUT
    answers = [(SIMPLE, estimates) for estimates in _simple_rules(game, rows, held)]
    raws = [game.encoder.summary.observations(sample) for sample in samples]
    if raws[0] is not None and count >= _FEWEST_TO_TRAIN:
        raw = np.concatenate([views(part) for part in raws if part is not None])[order]
        answers.append((RAW, _corrected(game, replace(rows, offset=ours), raw, held)))
    targets = rows.targets[:held]
    units = rows.units[:held, 0]
    least = game.loss.least(targets) / units
    own = game.loss(ours[:held], targets).sum(axis=1) / units - least
    best = Challenge(least=float(least.mean()), thorough=count >= _FEWEST_TO_TRAIN)
    for name, estimates in answers if own.mean() > 0 else []:
        losses = game.loss(estimates, targets).sum(axis=1) / units - least
        gain, ratio = Figure.of(own - losses), bayes_risk(np.c_[losses, own])
        if gain.value > _ERRORS * gain.error and ratio.value < best.ratio.value:
            best = replace(best, winner=name, ratio=ratio)
    return best


def _simple_rules(game: Game, rows: Rows, held: int) -> list[np.ndarray]:
    """The start, any baseline, and rules that give one answer in each cell of a tree.

    They need no gradient, so a loss with flat parts or several valleys cannot trap them.
    """
    rules = [game.target_range.within(rows, rows.offset)[:held]]
    rules += [rows.baseline[:held]] * bool(rows.baseline.size)
    known, answers = rows[held:], _answers(game, rows.targets[held:])
    losses = _losses_of(game, answers, known.targets) / known.units
    rules.append(np.tile(answers[losses.sum(axis=0).argmin()], (held, 1)))
    if game.loss.custom:
        tree = DecisionTreeRegressor(
            max_leaf_nodes=_CELLS, min_samples_leaf=_PER_CELL, random_state=0
        )
        cells = tree.fit(known.features, losses[:, :: _ANSWERS // 8]).apply(rows.features)
        totals = np.zeros((cells.max() + 1, len(answers)))
        np.add.at(totals, cells[held:], losses)
        rules.append(answers[totals.argmin(axis=1)[cells[:held]]])
    return rules


def _answers(game: Game, targets: np.ndarray) -> np.ndarray:
    """Constant estimates to choose from; for a decision, each action, and a lot between them."""
    if game.loss.decides:
        return priors.log(np.vstack([np.eye(game.outputs), np.ones(game.outputs)]))
    ranked = targets[np.argsort(targets[:, 0])]
    spread = ranked[np.linspace(0, len(ranked) - 1, _ANSWERS).astype(int)]
    return np.vstack([spread, targets.mean(axis=0), extremes(targets).mean(axis=0)])


def _losses_of(game: Game, answers: np.ndarray, targets: np.ndarray) -> np.ndarray:
    return np.column_stack(
        [game.loss(np.tile(answer, (len(targets), 1)), targets).sum(axis=1) for answer in answers]
    )


def _corrected(game: Game, rows: Rows, raw: np.ndarray, held: int) -> np.ndarray:
    """The rows' own estimates, plus what a new network finds in the raw data."""
    generator = torch.Generator().manual_seed(int(game.rng.integers(2**63)))
    ordered = not game.encoder.summary.exchangeable
    module = Pooling(rows.features.shape[1], raw.shape[1:], ordered, game.outputs, generator)
    rows = replace(rows, inputs=np.hstack([rows.features, raw.reshape(len(raw), -1)]))
    learner = Learner(module, Criterion(game.loss), _RATE, adam=True)
    for done, pace in enumerate(paces(_PARTS * _PASSES)):
        part = rows[held + done % _PARTS :: _PARTS]
        learner.study(game, part, np.ones(len(part)), pace)
    return game.target_range.estimates(rows[:held], learner(rows.inputs[:held]))


def constant_worst_case(game: Game) -> tuple[float, float] | None:
    """The worst case of the best estimate that ignores the data, and the least loss there."""
    if game.target.depends_on_data or not game.aim.is_plain:
        return None
    gamma = game.gammas[len(game.gammas) // 2]
    grid = gamma.core + gamma.fresh(_ANSWERS * 8, game.rng)
    points, even = gamma.whole(grid.points, priors.even(grid.rows)[0], thin=True)
    targets = gamma.targets(points)
    losses, least = _losses_of(game, _answers(game, targets), targets), game.loss.least(targets)
    # Two answers are judged in full: the best under an even prior, and at its own worst point.
    cases = []
    for risks in losses.T[[(even @ losses).argmin(), losses.max(axis=0).argmin()]]:
        own = priors.least_favourable(risks[: len(grid)], grid.rows)[0]
        weights = gamma.whole(grid.points, own, thin=True)[1]
        cases.append((float(weights @ risks), float(weights @ least)))
    return min(cases)
