"""Points such as people meet and random draws do not: few effects, or all of them alike.

With several parameters, a pilot never comes near them, so their data would seem to be strange.
"""

from __future__ import annotations

import numpy as np

from .._summaries.observations import ObservationSummary
from .game import Game
from .simulation import Job

_FEWEST_PARAMETERS = 3  # that vary; with fewer, a pilot comes near every point
_POINTS, _SHARE = 96, 0.01  # at most: in all, and of a budget
_NEAREST = 1e-3  # of the way to a random point, since a simulator may fail at an exact tie or 0


def admit_plain_points(game: Game) -> None:
    """Move the fences of `predict` beyond the data of such points."""
    summary, backend, rng = game.encoder.summary, game.backend, np.random.default_rng(0)
    if backend.box is None or not isinstance(summary, ObservationSummary):
        return
    (low, high), count = backend.box, int(min(_POINTS, _SHARE * game.budget.left))
    if np.count_nonzero(high > low) < _FEWEST_PARAMETERS or not count:
        return
    starts = backend.typical(count, rng)
    zeros, diagonal = (
        np.clip(0, low, high),
        low + (high - low) * rng.choice([0, 0.5, 1], (count, 1)),
    )
    aims = np.where(np.arange(count)[:, None] % 2, diagonal, zeros)
    shares = np.where(rng.random(starts.shape) < 0.5 / len(low), 1, _NEAREST)
    points = backend.move(starts, aims + shares * (starts - aims), rng)
    job = Job(game.target, None, points, np.ones(count, int), game.sizes.low, 0, "own")
    for sample, _ in game.draws.workers.start(Job.simulate, [job]):
        summary.admit(sample)
