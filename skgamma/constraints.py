"""Constraints: prior knowledge, which says which priors belong to Gamma.

Bounds are inclusive. ``low == high`` is an equality, and ``None`` leaves a side open. A
constraint speaks of the estimand, or with ``of=`` of any other estimand or function of a batch of
points. If that summary is a vector, a bound is one number or has one entry an output.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ._arguments import with_arguments
from ._parts import Part
from ._utils import check_number, check_whole

__all__ = ["Constraint", "Contamination", "PriorMean", "PriorMoment", "PriorProbability"]


class Constraint(Part):
    """The base class of constraints: the prior mean of a quantity lies between two bounds.

    A subclass defines `quantity`. One with arguments of its own also sets these three.

    Parameters
    ----------
    low, high : float, array-like or None
        The bounds.
    of : estimand or callable, optional
        The summary that `quantity` is given; the estimand by default.
    """

    low: ArrayLike | None = None
    high: ArrayLike | None = None
    of: Any = None

    def __init__(
        self, low: ArrayLike | None = None, high: ArrayLike | None = None, *, of: Any = None
    ) -> None:
        self.low, self.high, self.of = low, high, of

    def quantity(self, summary: np.ndarray) -> np.ndarray:
        """What `low` and `high` speak of, one row a point, from a summary (points, outputs)."""
        self._lacks("quantity")

    def check(self, outputs: int) -> None:
        """Raise ValueError if a setting is invalid, for a quantity with this many columns."""
        with suppress(TypeError, ValueError):
            low, high = (np.broadcast_to(end, outputs) for end in self._ends())
            ordered = (low <= high) & (low < np.inf) & (high > -np.inf)
            if ordered.all() and np.isfinite([low, high]).any():
                return
        raise ValueError(
            f"{self!r} needs low <= high, with at least one of them finite. Each is a number, "
            f"None, or has one entry for each of the summary's {outputs} output(s)."
        )

    def _excess(self, quantity: np.ndarray) -> np.ndarray:
        """Columns whose prior means must be at most 0. An open side gives minus infinity."""
        low, high = self._ends()
        return np.hstack([quantity - high, low - quantity])

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        return (
            np.asarray(-np.inf if self.low is None else self.low, dtype=float),
            np.asarray(np.inf if self.high is None else self.high, dtype=float),
        )


class PriorMean(Constraint):
    """The prior mean of a summary lies between `low` and `high`.

    Parameters
    ----------
    low, high : float, array-like or None
        The bounds. ``PriorMean(0.3)`` says "at least 0.3"; for "exactly", give 0.3 twice.
    of : estimand or callable, optional
        The summary; the estimand by default.
    """

    def quantity(self, summary: np.ndarray) -> np.ndarray:
        """The summary itself."""
        return summary


@with_arguments
class PriorMoment(Constraint):
    """The prior mean of ``summary ** order`` lies between `low` and `high`.

    Parameters
    ----------
    order : int
        The power. The moment is taken about 0.
    low, high : float, array-like or None
        The bounds.
    of : estimand or callable, optional
        The summary; the estimand by default.
    """

    order: int
    low: ArrayLike | None = None
    high: ArrayLike | None = None
    _: KW_ONLY
    of: Any = None

    def quantity(self, summary: np.ndarray) -> np.ndarray:
        """The summary to the power `order`."""
        return summary ** check_whole("PriorMoment's order", self.order)


@with_arguments
class PriorProbability(Constraint):
    """The prior probability that a summary lies between `low` and `high` is bounded.

    Parameters
    ----------
    low, high : float, array-like or None
        The ends of the interval. For a vector, the event is that every output lies within.
    at_least, at_most : float, optional
        Bounds on the probability. Give one or both.
    of : estimand or callable, optional
        The summary; the estimand by default.
    """

    low: ArrayLike | None = None
    high: ArrayLike | None = None
    at_least: float | None = None
    at_most: float | None = None
    _: KW_ONLY
    of: Any = None

    def check(self, outputs: int) -> None:
        """Raise ValueError if a setting is invalid."""
        super().check(outputs)
        if self.at_least is None and self.at_most is None:
            raise ValueError(f"{self!r} needs at_least or at_most, such as at_least=0.95.")
        least = 0.0 if self.at_least is None else check_number("at_least", self.at_least, 0, 1)
        if self.at_most is not None:
            check_number("at_most", self.at_most, least, 1)

    def quantity(self, summary: np.ndarray) -> np.ndarray:
        """The summary itself, which must lie within the interval."""
        return summary

    def _excess(self, quantity: np.ndarray) -> np.ndarray:
        low, high = self._ends()
        inside = ((low <= quantity) & (quantity <= high)).all(axis=1, keepdims=True).astype(float)
        return PriorMean(self.at_least, self.at_most)._excess(inside)


@with_arguments
class Contamination(BaseEstimator):
    """The prior is mostly a typical one, and the adversary chooses the remaining `share`.

    Other constraints hold for the whole prior. The typical prior is first tilted onto them: it
    becomes the nearest one, in Kullback-Leibler divergence, that meets them.

    Parameters
    ----------
    share : float, default=0.02
        The adversary's share. 0 gives the Bayes estimator of the typical prior, and 1 removes
        this constraint.
    sampler : callable, optional
        ``sampler(count, rng)`` draws a batch of points from the typical prior. By default these
        are log-normal, gamma and Zipf-Mandelbrot populations in a `MultinomialSpace`,
        logit-normal distributions in a `BoundedSpace`, and a `SampledSpace`'s own draws.
    """

    share: float = 0.02
    _: KW_ONLY
    sampler: Callable[[int, np.random.Generator], Any] | None = None
