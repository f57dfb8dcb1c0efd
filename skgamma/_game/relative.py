"""Risk relative to a reference: each loss counts in the unit that its point gives it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._encoding.existing import estimates_of
from .._estimands.base import Target
from .base import BaseGame
from .surface import Basis, Surface

_DRAWS, _PARTS = 160_000, 4  # that learn the baseline's risk, and the batches that they come in
_FLOOR = 0.001  # of the baseline's median loss, added so that no ratio is infinite

Reference = Callable[[np.ndarray, int], np.ndarray]  # from points and a sample size to their units


def reference_of(game: BaseGame) -> Reference | None:
    given = game.problem.relative_to
    if given is None:
        return None
    if callable(given) or hasattr(given, "value"):
        return _oracle(Target(given, game.backend))
    if not isinstance(given, str) or given != "baseline":
        raise TypeError(
            f'relative_to must be a function of the points, or "baseline"; got {given!r}.'
        )
    if game.problem.baseline is None:
        raise ValueError('relative_to="baseline" needs baseline=, which only a regressor takes.')
    if game.problem.space.rugged or game.sizes.varies:
        raise ValueError(
            'relative_to="baseline" needs one sample size, and a risk that is smooth in the '
            "parameters. Give the baseline's risk as a function, or set max_risk_ratio."
        )
    return _baseline_risk(game)


def _oracle(target: Target) -> Reference:
    def reference(points: np.ndarray, n: int) -> np.ndarray:
        values = target.value(points, n)
        if values.shape[1] > 1 or values.min() <= 0:
            raise ValueError(
                "relative_to must return one positive risk for each point; it gave "
                f"{values[values.min(axis=1).argmin()]} for one. Add a small floor to it."
            )
        return values[:, 0]

    return reference


def _baseline_risk(game: BaseGame) -> Reference:
    """As the cap does, pool the baseline's losses into a smooth surface."""
    gamma, count = game.whole_space[0], max(game.afford("reference", _DRAWS) // _PARTS, 2)
    basis, terms, parts = Basis(gamma, game.rng), [], []
    for _ in range(_PARTS):
        order = game.wide_order(gamma, gamma.band.low, count)
        terms.append(basis.of(order.points.repeat(order.counts, axis=0)))
        for sample, targets in game.draws.samples([order]):
            estimates = estimates_of(game.problem.baseline, sample, game.outputs)[0]
            parts.append(game.loss(estimates, targets).sum(axis=1, keepdims=True))
    losses = np.vstack(parts)
    if losses.min() < 0:
        raise ValueError("A ratio to the baseline's risk needs a loss that is never negative.")
    floor = _FLOOR * np.median(losses[losses > 0]) if losses.any() else 1.0
    surface = Surface().fit(np.vstack(terms), losses + floor)
    return lambda points, n: surface(basis.of(points))[:, 0]
