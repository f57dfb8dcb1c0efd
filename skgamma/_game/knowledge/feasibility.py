"""Find points on which a prior in Gamma can live, or say why there are none."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..._utils import extremes
from . import priors
from .grid import Grid, Knowledge

_ROUNDS, _ROUNDS_FOR_VARIETY = 64, 16  # before a refusal; before a narrow prior is accepted
_BATCH, _LARGEST_BATCH = 4, 32_000  # further draws in a round, as a multiple of the first
_NEAREST, _EACH = 100, 20  # points kept in a round: for all constraints together, and for each
_SPREAD_OUT, _COLUMN_ROUNDS = 300, 30  # points that a linear program starts on; times it adds more
_ROOM = 1e-3  # within the constraints, beyond which no better points are sought


def find_pool(
    knowledge: Knowledge,
    draw: Callable[[int], np.ndarray],
    move: Callable[[np.ndarray], np.ndarray] | None,
    size: int,
    variety: int,
    where: str,
) -> Grid:
    """`size` draws, and enough further points for a prior in Gamma that is spread over `variety`.

    Further points are the likeliest of many more draws and, with `move`, of their neighbours.
    """
    pool = start = knowledge.grid(draw(size))
    if not pool.rows.shape[1]:
        return pool
    finds, tried, batch = pool[:0], size, min(_BATCH * size, _LARGEST_BATCH)
    unit = np.maximum(knowledge.distances(pool).mean(axis=0), 1e-300)
    spans = extremes(pool.quantities)
    for done in range(_ROUNDS + 1):
        core = pool[_extremes(pool.rows)]
        violation, _, prices = priors.least_violation(core.rows)
        if violation <= priors.TOLERANCE:
            weights, prices = priors.even(pool.rows)
            if priors.effective_size(weights) >= variety or done >= _ROUNDS_FOR_VARIETY:
                return pool
        elif done == _ROUNDS:
            break
        more = knowledge.grid(draw(batch))
        if move is not None and len(finds):
            more += knowledge.grid(move(np.repeat(finds.points, max(size // len(finds), 1), 0)))
        tried += len(more)
        spans = extremes(np.vstack([spans, more.quantities]))
        more += finds
        distances = knowledge.distances(more) / unit
        most = variety * (done + 1) if violation <= priors.TOLERANCE else _NEAREST
        scores = [more.rows @ prices, distances.sum(axis=1), *distances.T, *more.rows.T]
        keep = [
            np.argsort(s, kind="stable")[: most if i < 2 else _EACH] for i, s in enumerate(scores)
        ]
        finds = more[np.unique(np.concatenate(keep))]
        pool = start + finds
    raise ValueError(_refusal(knowledge, core, spans, tried, where))


def _extremes(rows: np.ndarray) -> np.ndarray:
    """Few enough points for a quick linear program, with those that could decide it."""
    chosen = np.arange(0, len(rows), max(len(rows) // _SPREAD_OUT, 1))
    for _ in range(_COLUMN_ROUNDS):
        violation, _, prices = priors.least_violation(rows[chosen])
        better = np.setdiff1d(np.argsort(rows @ prices)[:_EACH], chosen)
        if violation < -_ROOM or not len(better):
            break
        chosen = np.union1d(chosen, better)
    return chosen


def core_of(rows: np.ndarray) -> np.ndarray:
    """A few points that carry a prior in Gamma, with as much room to spare as can be had."""
    if not rows.shape[1]:
        return np.arange(1)
    chosen = _extremes(rows)
    return chosen[priors.least_violation(rows[chosen])[1] > 0]


def _refusal(knowledge: Knowledge, pool: Grid, spans: np.ndarray, tried: int, where: str) -> str:
    guilty = list(range(len(knowledge.constraints)))
    for index in reversed(range(len(guilty))):
        others = [other for other in guilty if other != index]
        rows = pool.rows[:, np.isin(knowledge.row_owners, others)]
        if rows.size and priors.least_violation(rows)[0] > priors.TOLERANCE:
            guilty = others
    lines = []
    for index in guilty:
        ranges = spans[:, knowledge.quantity_owners == index].T
        said = ", ".join(f"{low:.4g} to {high:.4g}" for low, high in ranges)
        lines.append(f"{knowledge.constraints[index]!r}, whose quantity ranged from {said}")
    what = "this constraint" if len(guilty) == 1 else "these constraints together"
    return (
        f"No prior was found that meets {what}, in {tried:,} draws from {where}: "
        f"{'; '.join(lines)}. Loosen or correct the bounds, or widen what is drawn from."
    )
