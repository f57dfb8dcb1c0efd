"""Before the game: learn the units and the start, and a summary if one earns its cost."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import torch

from .._encoding.encoder import Encoder, Pilot
from .._encoding.learnt import LearntEncoder
from .._encoding.local import LocalEncoder
from .._encoding.rows import Rows
from .._game.figures import Figure
from .._game.game import Game
from .._game.losses import Loss
from .._game.training.criteria import Criterion
from .._game.training.learner import BATCH, Learner, paces
from .._host import seeded_torch
from .._modules import Perceptron
from .._summaries.parts import Learnt, sort_summaries

_RATE, _DECAY = 0.008, 0.02  # of a summary's training
_TRIAL_STEPS, _HELD_OUT, _FEWEST_ROWS = 200, 4, 1200  # one row in so many judges the trial
_GAIN, _ERRORS = 0.08, 3  # the share of the error that the raw data must remove, beyond noise
_STEPS, _WORK = 1000, 6e7  # at most: steps, and the numbers that they read
_AT_ONCE = 4096  # data sets that are simulated at once
_REUSE, _MOST_REUSE = 3, 12  # passes over a data set: usually, and if they are scarce
_KEPT_NUMBERS = 4e7  # of the batches that are kept for those passes


def learn_encoder(game: Game, generator: torch.Generator) -> Pilot:
    """Teach the game's encoder, or replace it with one that has a learnt summary."""
    first, pilot, asked = game.encoder, game.pilot(), sort_summaries(game.problem.summaries)[1]
    first.learn(pilot)
    if asked is not None and not isinstance(first, LocalEncoder):
        raise ValueError(
            "A learnt summary needs data sets that are lists of observations, and a network other "
            "than Linear. Give summaries= a function, or leave it unset."
        )
    if not isinstance(first, LocalEncoder) or not (asked or _may_learn(game, first, pilot)):
        return pilot
    asked, trial = asked or Learnt(), asked is None and not game.problem.space.image
    encoder = LearntEncoder.after(first, asked.module)
    with seeded_torch(game.torch_seed):
        reader = encoder.new_reader(encoder.observed(pilot[0][0][0]).shape[1:], generator)
    learner = _learner(reader)
    if trial and not _earns(game, encoder, learner, pilot, generator):
        return pilot
    numbers = game.bands[-1].centre * game.draws.columns
    _train(game, encoder, learner, asked.n_steps or int(min(_STEPS, _WORK / numbers / BATCH + 1)))
    encoder.keep(reader)
    encoder.learn(pilot)
    game.use(encoder)
    return pilot


def _may_learn(game: Game, first: Encoder, pilot: Pilot) -> bool:
    """A user may ask for no summary; and some statistics leave nothing to be learnt."""
    space, rows = game.problem.space, sum(len(targets) for band in pilot for _, targets in band)
    chosen = game.problem.summaries in ([], ()) or not getattr(first, "adapts", False)
    if chosen or space.image:
        return not chosen
    whole = space.rugged or first.arrays["shared"] or game.sizes.high == 1
    # Sorting, or a regression on a design, tells nearly all that one outcome can.
    sorted_already = space.exchangeable and game.draws.columns == 1
    return not (whole or sorted_already) and rows >= _FEWEST_ROWS


def _learner(module: torch.nn.Module) -> Learner:
    learner = Learner(module, Criterion(Loss("squared_error")), _RATE, adam=True)
    learner.decay(_DECAY)
    return learner


def _weights(rows: Rows) -> np.ndarray:
    """Halfway between local and common units: hard data sets count more, but drown nothing."""
    return (rows.scale**2).mean(axis=1) ** -0.5


def _earns(
    game: Game, encoder: LearntEncoder, learner: Learner, pilot: Pilot, generator: torch.Generator
) -> bool:
    """Whether a short training on the raw data beats the same on the statistics alone."""
    batches = [encoder.for_training(*part) for part in pilot[len(pilot) // 2]]
    batches = [rows[game.rng.permutation(len(rows))] for rows in batches]
    width, losses = encoder.first.width, []
    plain = _learner(Perceptron([width, 64], game.outputs, generator))
    passes = min(round(_TRIAL_STEPS * BATCH / sum(map(len, batches))), _MOST_REUSE) or 1
    for student, columns in (learner, None), (plain, width):
        held, known = [], []
        for rows in batches:
            rows = replace(rows, inputs=rows.inputs[:, :columns])
            held.append(rows[: len(rows) // _HELD_OUT])
            known.append(rows[len(rows) // _HELD_OUT :])
        for rows, pace in zip(known * passes, paces(len(known) * passes), strict=True):
            student.study(game, rows, _weights(rows), pace)
        errors = [(student(rows.inputs) - rows.scores) * rows.scale for rows in held]
        losses.append((np.vstack(errors) ** 2).sum(axis=1) * np.hstack(list(map(_weights, held))))
    gain = Figure.of(losses[1] - losses[0])
    return gain.value > max(_GAIN * losses[1].mean(), _ERRORS * gain.error)


def _train(game: Game, encoder: LearntEncoder, learner: Learner, steps: int) -> None:
    """On fresh data sets, which the workers simulate meanwhile, and on some that are kept."""
    fresh = max(game.budget.allow("summary", steps * BATCH / _REUSE), 2)
    size = min(
        _AT_ONCE,
        fresh,
        math.ceil(_KEPT_NUMBERS / 16 / game.draws.numbers_per_row(game.sizes.high)) * 4,
    )
    new = fresh // size
    count = max(min(steps * BATCH // size, _MOST_REUSE * new), 1)
    # New batches come early enough for each to be met again.
    arrivals = set((np.arange(new) * max(count / new * 0.8, 1)).astype(int).tolist())

    def order() -> Callable[[], Rows]:
        gamma = game.gammas[game.rng.integers(len(game.gammas))]
        parts = game.draws.samples([game.wide_order(gamma, gamma.band.sizes(1, game.rng)[0], size)])
        return lambda: Rows.join([encoder.for_training(*part) for part in parts])

    kept: list[Rows] = []
    coming = order()
    for done, pace in enumerate(paces(count)):
        if done in arrivals:
            rows = coming()
            kept = [*kept[-max(int(_KEPT_NUMBERS // rows.inputs.size), 1) :], rows]
            if done < max(arrivals):
                coming = order()
        rows = kept[-1 if done in arrivals else game.rng.integers(len(kept))]
        learner.study(game, rows, _weights(rows), pace)
