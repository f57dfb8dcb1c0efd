"""Results that a user reads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.preprocessing import minmax_scale

from ._estimands.base import Estimand, are_names
from ._game.knowledge.grid import Grid
from ._spaces.backend import Backend
from ._spaces.names import Named
from ._text import printable
from ._utils import join_points

if TYPE_CHECKING:
    from ._game.game import Game

_ROWS, _GROUPS = 8, 6  # points or numbers that are printed at most; groups of points
_DIGITS = 3  # of a range, beyond which points count as one, so that no group is empty
_MOST = 0.8  # of the weight, short of which the heaviest points do not describe a prior
_DRAWS = 128  # at each point, for the expectation of a target that depends on the data


@dataclass(frozen=True, eq=False, repr=False)
class Prior:
    """A prior with finite support. Printing it lists its heaviest points, or groups of them.

    Attributes
    ----------
    support : Populations, Distributions, ndarray or dict
        Its points, as a batch; a dict of arrays if the parameters have names.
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
        plain = isinstance(self.support, np.ndarray | Named)
        groups, title = [order[[at]] for at in range(min(len(order), _ROWS))], ""
        if self.weights[order[:_ROWS]].sum() < _MOST:
            groups = _groups(np.asarray(self.support) if plain else self.estimand, self.weights)
            title = f", in {len(groups)} groups: their " + ("means" if plain else "heaviest points")
        lines = [f"Prior on {len(order):,} point(s){title}", "  weight  estimand  point"]
        for group in groups:
            weights, heaviest = self.weights[group], group[self.weights[group].argmax()]
            value = _numbers(np.average(self.estimand[group], 0, weights))
            if plain:
                point = _parameters(
                    self.support, np.average(np.asarray(self.support)[group], 0, weights)
                )
            else:
                point = self.support._describe(heaviest)
            size = f"at n = {self.sample_size[heaviest]:,}, " if banded and not title else ""
            lines.append(f"{weights.sum():8.3f}  {value:>8}  {size}{point}")
        if len(order) > _ROWS and not title:
            lines.append(f"{self.weights[order[_ROWS:]].sum():8.3f}  on the other points")
        return "\n".join(lines)


def _groups(values: np.ndarray, weights: np.ndarray) -> list[np.ndarray]:
    """The members of a few clusters of the points, heaviest first."""
    from sklearn.cluster import KMeans

    values = minmax_scale(values.reshape(len(values), -1)).round(_DIGITS)
    clusters = KMeans(min(len(np.unique(values, axis=0)), _GROUPS), random_state=0)
    labels = clusters.fit_predict(values, sample_weight=weights)
    return [np.flatnonzero(labels == k) for k in np.argsort(-np.bincount(labels, weights))]


def _parameters(support: Any, point: np.ndarray) -> str:
    if not isinstance(support, Named):
        return f"parameters {_numbers(point)}"
    shown = (
        f"{printable(k)}={value:.3g}" for k, value in zip(support, point[:_ROWS], strict=False)
    )
    return ", ".join(shown) + ", ..." * (len(point) > _ROWS)


def title_of(estimand: Any, nameless: str = "a function of the point") -> str:
    if isinstance(estimand, str) or are_names(estimand):
        return ", ".join(np.ravel(estimand))
    if isinstance(estimand, Estimand):
        function = getattr(estimand, "function", None)
        return repr(estimand) if function is None else title_of(function, nameless)
    name = getattr(getattr(estimand, "func", estimand), "__name__", "")
    return name if name.isidentifier() else nameless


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
    size : float or None
        With a ``null``, the rule's largest chance of rejecting that was found at a null point.
    """

    risk: float
    std_error: float
    prior: Prior
    band_risks: dict[tuple[int, int], float]
    size: float | None = None

    def __repr__(self) -> str:
        return (
            f"Worst Bayes risk found: {self.risk:.4g} (standard error {self.std_error:.2g})\n"
            + ("" if self.size is None else f"Size found: {self.size:.3g}\n")
            + repr(self.prior)
        )


def _numbers(values: np.ndarray) -> str:
    return ", ".join(f"{value:.4g}" for value in np.ravel(values)[:_ROWS]) + ", ..." * (
        np.size(values) > _ROWS
    )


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
