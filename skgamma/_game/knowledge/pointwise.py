"""The knowledge that an interval may rest on, if it is to cover at every value of the target.

A constraint is assumed at each value at which some prior can meet it, and dropped at the others. So
knowledge of the target drops out, and knowledge of a bias stays. Every prior in Gamma is still
allowed, so coverage holds on average over those too.
"""

from __future__ import annotations

import numpy as np

from . import priors
from .gamma import Gamma
from .grid import Grid, Knowledge

_FRESH = 20_000  # points, beside the pool, that show where a constraint can be met
# The quantiles that cut the target's values into bins. They crowd at the ends, where the other
# parameters have least room.
_CUTS = (1 - np.cos(np.linspace(0, np.pi, 33)[1:-1])) / 2


def at_each_value(gamma: Gamma, rng: np.random.Generator) -> Gamma:
    """The priors under which pointwise intervals must cover."""

    def priors_of(knowledge: Knowledge) -> Gamma:
        return Gamma(gamma.backend, gamma.band, knowledge, None, rng)

    whole = gamma.knowledge
    others = whole.only([constraint.of is not None for constraint in whole.constraints])
    if len(others.constraints) < len(whole.constraints) or gamma.typical is not None:
        gamma = priors_of(others)
    if whole.target.simulated or not others.constraints:  # a Prediction has no value to sit on
        return gamma
    others = gamma.knowledge
    grid = gamma.pool if others.simulated else gamma.pool + gamma.fresh(_FRESH, rng)
    values = gamma.targets(grid.points).T
    cuts = [np.unique(np.quantile(own, _CUTS, method="lower")) for own in values]
    tables = [
        _assumed(grid, others.row_owners, np.searchsorted(*pair))
        for pair in zip(cuts, values, strict=True)
    ]
    if all(table.all() for table in tables):
        return gamma

    def assumed(points: np.ndarray) -> np.ndarray:
        parts = zip(gamma.targets(points).T, cuts, tables, strict=True)
        return np.all([table[np.searchsorted(at, own)] for own, at, table in parts], axis=0)

    # One that no point breaks, where it is assumed, spoke only of the target.
    broken = (grid.rows > 0) @ (others.row_owners[:, None] == np.arange(len(others.constraints)))
    return priors_of(others.only((broken & assumed(grid.points)).any(axis=0), assumed))


def _assumed(grid: Grid, owners: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """Which constraints a prior can meet within each bin, and within both of its neighbours, since
    a bin may meet one at only some of its values."""
    met = np.ones((bins.max() + 4, owners.max() + 1), bool)
    for each in np.unique(bins):
        rows = grid.rows[bins == each]
        met[each + 1, owners[rows.min(axis=0) > 0]] = False
        rows = rows[:, met[each + 1, owners]]
        if (rows > 0).any(axis=1).all() and priors.least_violation(rows)[0] > 0:
            met[each + 1] = False
    return met[:-2] & met[1:-1] & met[2:]
