"""Whether a trained root is worth keeping.

In a vast space its training points miss the worst corners. It may then save width where they are
missing, and calibration makes it pay more than it saved. The untrained root, which is the estimate
plus a multiple of its expected error, has nothing for a search to exploit.
"""

from __future__ import annotations

import copy
from dataclasses import replace

import numpy as np
import torch
from scipy.special import ndtri

from .._encoding.rows import Rows
from .._game.calibration import at_scores, critical_values
from .._game.knowledge.grid import Grid
from .._modules import output_layers
from .root import Tables
from .scoring import Scorer, groups_of

_DRAWS = 250_000  # data sets in each root's trial
_USUAL = ndtri([0.95])  # the level of the trial, whatever is asked for, since one fit serves all


def narrower_root(trained: Scorer, played: list[Grid], typical: Rows) -> Scorer:
    """That or the untrained one, by a short calibration of each in the middle band of sizes."""
    game, middle = trained.game, len(played) // 2
    if not game.gammas[middle].is_vast or game.backend.is_table:
        return trained
    module = copy.deepcopy(trained.module)
    for values in torch.nn.ModuleList(output_layers(module)).parameters():
        torch.nn.init.zeros_(values)
    draws = game.afford("interval trial", _DRAWS)
    return min(
        (trained, replace(trained, module=module)),
        key=lambda scorer: _log_width(scorer, middle, played[middle], typical, draws),
    )


def _log_width(scorer: Scorer, band: int, starts: Grid, typical: Rows, draws: int) -> float:
    """Its mean over the rows, if all tested values share one critical value."""
    game = scorer.game
    tables, groups = Tables.shared(game.outputs), groups_of(game.outputs, 1)

    def two_sided(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        scores, errors = scorer.statistic(tables, True)(rows)
        return scores[:, : 2 * len(groups)], errors

    found = critical_values(
        game, game.gammas[band], two_sided, _USUAL, draws, starts, len(groups), groups
    )
    own = scorer.centred(typical)
    nodes = scorer.nodes(own)
    critical = np.broadcast_to(at_scores(found.values, _USUAL)[: game.outputs, 0], own.offset.shape)
    upper, lower = (tables.two_sided.end(nodes, side, critical) for side in (0, 1))
    ends = game.reach.ends(own, np.minimum(lower, own.offset), np.maximum(upper, own.offset))
    return float(np.log(np.ptp(ends, axis=2) + scorer.units[0] + 1e-300).mean())
