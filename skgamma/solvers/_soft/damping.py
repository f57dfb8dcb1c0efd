"""The last step to a cap or a level, which play meets only up to its noise.

Risk is convex in the estimate, so a step back towards the baseline lowers any excess over a cap.
A test's chance of rejecting follows a shift of its logit.
"""

from __future__ import annotations

import numpy as np
import torch

from ..._encoding.rows import Rows
from ..._game.baseline import WorstRatio
from ..._game.game import Game
from ..._game.training.learner import Learner
from ..._modules import output_layers

_SHARES = np.array([1, 0.98, 0.96, 0.93, 0.9, 0.85, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0])
_SHIFTS = -np.sinh(np.linspace(-1.2, 2, 33)) / 3  # of the last output, from bold to cautious
_DRAWS = 300_000  # data sets on which the steps are compared
CAP_SLACK = 1.01  # the excess over a cap that is put down to noise


def damp(game: Game, learner: Learner, ratios: WorstRatio) -> bool:
    """Take the least step that meets the cap, or else comes nearest. Says if there was one."""
    layers, testing = output_layers(learner.net.module_), game.problem.level is not None
    limit = (1 if testing else CAP_SLACK) * (game.problem.cap or np.inf)
    if not layers or (not testing and ratios.ratio.value <= limit):
        return False
    steps = [(1.0, shift) for shift in _SHIFTS] if testing else [(share, 0.0) for share in _SHARES]
    still = int(np.abs(_SHIFTS).argmin()) if testing else 0
    worst = _worst_ratios(game, learner, ratios, steps)
    if worst[still] > ratios.ratio.value:  # a maximum over noisy ratios is too high
        excess = worst[still] - ratios.ratio.value
        worst -= excess / 2 if testing else excess * (worst - 1) / (worst[still] - 1)
    chosen = int(np.argmax(worst <= max(limit, worst.min())))
    with torch.no_grad():
        for values in torch.nn.ModuleList(layers).parameters():
            values.mul_(steps[chosen][0])
        layers[0].bias[-1] += steps[chosen][1]
    return chosen != still


def _worst_ratios(
    game: Game, learner: Learner, ratios: WorstRatio, steps: list[tuple[float, float]]
) -> np.ndarray:
    """After each step, at the points where the ratio was highest."""
    last, worst = np.eye(game.outputs)[-1], np.zeros(len(steps))

    def payoff(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        outputs, columns = learner(rows.inputs), []
        for share, shift in steps:
            moved = share * outputs + shift * last
            both, errors = game.capped(game.payoff(lambda _, moved=moved: moved))(rows)  # type: ignore[misc]
            columns.append(both[:, 0])
        return np.column_stack([*columns, both[:, 1]]), errors

    draws = game.afford("damping", _DRAWS)
    for band, grid, floor in zip(game.bands, ratios.grids, ratios.floors, strict=True):
        means = game.draws.means(band, grid.points, draws // len(grid) + 1, payoff)[0] + floor
        worst = np.maximum(worst, (means[:, :-1] / means[:, -1:]).max(axis=0))
    return worst
