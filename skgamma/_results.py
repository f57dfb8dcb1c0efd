"""Results that a user reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ._game.knowledge.grid import Grid
from ._spaces.backend import Backend
from ._utils import join_points

if TYPE_CHECKING:
    from ._game.game import Game

_DRAWS = 128  # at each point, for the expectation of a target that depends on the data


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """A prior with finite support. Printing it lists its heaviest points.

    Attributes
    ----------
    support : Populations, Distributions or ndarray
        Its points, as a batch.
    weights : ndarray of shape (points,)
        Their probabilities.
    estimand : ndarray of shape (points,) or (points, outputs)
        The estimand at each point; its expectation if it depends on the data.
    sample_size : ndarray of shape (points,)
        The middle of the band of sample sizes in which the point is played. Each band has its
        own prior and an equal share of the weights.
    """

    support: Any
    weights: np.ndarray
    estimand: np.ndarray
    sample_size: np.ndarray

    def __repr__(self) -> str:
        order, banded = np.argsort(-self.weights), np.ptp(self.sample_size) > 0
        lines = [f"Prior on {len(order):,} point(s)", "  weight  estimand  point"]
        for index in order[:8]:
            if isinstance(self.support, np.ndarray):
                point = f"parameters {_numbers(self.support[index])}"
            else:
                point = self.support._describe(index)
            size = f"at n = {self.sample_size[index]:,}, " if banded else ""
            lines.append(
                f"{self.weights[index]:8.3f}  {_numbers(self.estimand[index]):>8}  {size}{point}"
            )
        if len(order) > 8:
            lines.append(f"{self.weights[order[8:]].sum():8.3f}  on the other points")
        return "\n".join(lines)


@dataclass(frozen=True, eq=False, repr=False)
class AuditResult:
    """What `audit` found. Printing it gives a short report.

    Attributes
    ----------
    risk : float
        The Bayes risk under the worst prior found, on fresh draws. It estimates the worst case
        from below. Over a range of sample sizes it is the geometric mean of `band_risks`.
    std_error : float
        Its Monte Carlo standard error.
    prior : Prior
        That prior.
    band_risks : dict
        The risk in each band of sample sizes, keyed by ``(low, high)``.
    """

    risk: float
    std_error: float
    prior: Prior
    band_risks: dict[tuple[int, int], float]

    def __repr__(self) -> str:
        return (
            f"Worst Bayes risk found: {self.risk:.4g} (standard error {self.std_error:.2g})\n"
            f"{self.prior!r}"
        )


def _numbers(values: np.ndarray) -> str:
    return ", ".join(f"{value:.4g}" for value in np.ravel(values))


def tabulate_prior(game: Game, played: Sequence[tuple[Grid, np.ndarray]]) -> dict[str, np.ndarray]:
    """The whole prior over all bands, as plain arrays."""
    pairs, parts = zip(game.gammas, played, strict=True), []
    wholes = [gamma.whole(grid.points, shares, thin=True) for gamma, (grid, shares) in pairs]
    size = sum(int(np.count_nonzero(weights)) for _, weights in wholes)
    draws = max(game.budget.allow("all", _DRAWS * size) // size, 1)
    for gamma, (points, weights) in zip(game.gammas, wholes, strict=True):
        points, weights, n = points[weights > 0], weights[weights > 0], gamma.band.centre
        values = game.draws.value(game.target, points, n, draws)
        parts.append((points, weights / len(played), values, np.full(len(points), n)))
    batches, *columns = zip(*parts, strict=True)
    weights, values, sizes = map(np.concatenate, columns)
    return {
        "points": join_points(*batches),
        "weights": weights,
        "estimand": values if game.vector else values[:, 0],
        "sample_size": sizes,
    }


def prior_of(backend: Backend, table: dict[str, np.ndarray]) -> Prior:
    support = backend.view(table["points"])
    return Prior(support, table["weights"], table["estimand"], table["sample_size"])
