"""Constraints: prior knowledge, which says which priors belong to Gamma.

Bounds are inclusive. ``low == high`` is an equality, and ``None`` leaves a side open. A
constraint speaks of the estimand, or with ``of=`` of any other estimand or function of a batch of
points. If that summary is a vector, a bound is one number or has one entry an output.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ._utils import check_number, check_whole

__all__ = ["Contamination", "PriorMean", "PriorMoment", "PriorProbability"]


class _Constraint(BaseEstimator):
    """Bounds on the prior expectation of some function of a summary."""

    low: ArrayLike | None
    high: ArrayLike | None
    of: Any

    def _check(self, outputs: int) -> None:
        try:
            low, high = (np.broadcast_to(end, outputs) for end in self._ends())
            ordered = (low <= high) & (low < np.inf) & (high > -np.inf)
            valid = bool(ordered.all() and np.isfinite([low, high]).any())
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise ValueError(
                f"{self!r} needs low <= high, with at least one of them finite. Each is a number, "
                f"None, or has one entry for each of the summary's {outputs} output(s)."
            )

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        return (
            np.asarray(-np.inf if self.low is None else self.low, dtype=float),
            np.asarray(np.inf if self.high is None else self.high, dtype=float),
        )

    def _quantity(self, summary: np.ndarray) -> np.ndarray:
        """What `low` and `high` speak of, from a summary of shape (points, outputs)."""
        return summary

    def _rows(self, quantity: np.ndarray) -> np.ndarray:
        """The values whose prior expectations are bounded, one row a point."""
        return quantity

    def _bounds(self) -> tuple[ArrayLike, ArrayLike]:
        """The bounds on those expectations."""
        return self._ends()


class PriorMean(_Constraint):
    """The prior mean of a summary lies between `low` and `high`.

    Parameters
    ----------
    low, high : float, array-like or None
        The bounds. ``PriorMean(0.3)`` says "at least 0.3"; for "exactly", give 0.3 twice.
    of : estimand or callable, optional
        The summary; the estimand by default.
    """

    def __init__(
        self, low: ArrayLike | None = None, high: ArrayLike | None = None, *, of: Any = None
    ) -> None:
        self.low = low
        self.high = high
        self.of = of


class PriorMoment(_Constraint):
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

    def __init__(
        self,
        order: int,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        *,
        of: Any = None,
    ) -> None:
        self.order = order
        self.low = low
        self.high = high
        self.of = of

    def _check(self, outputs: int) -> None:
        check_whole("PriorMoment's order", self.order)
        super()._check(outputs)

    def _quantity(self, summary: np.ndarray) -> np.ndarray:
        return summary ** int(self.order)


class PriorProbability(_Constraint):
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

    def __init__(
        self,
        low: ArrayLike | None = None,
        high: ArrayLike | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
        *,
        of: Any = None,
    ) -> None:
        self.low = low
        self.high = high
        self.at_least = at_least
        self.at_most = at_most
        self.of = of

    def _check(self, outputs: int) -> None:
        super()._check(outputs)
        if self.at_least is None and self.at_most is None:
            raise ValueError(f"{self!r} needs at_least or at_most, such as at_least=0.95.")
        least = 0.0 if self.at_least is None else check_number("at_least", self.at_least, 0, 1)
        if self.at_most is not None:
            check_number("at_most", self.at_most, least, 1)

    def _rows(self, quantity: np.ndarray) -> np.ndarray:
        low, high = self._ends()
        return ((low <= quantity) & (quantity <= high)).all(axis=1, keepdims=True).astype(float)

    def _bounds(self) -> tuple[float, float]:
        return (
            -np.inf if self.at_least is None else self.at_least,
            np.inf if self.at_most is None else self.at_most,
        )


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

    def __init__(
        self,
        share: float = 0.02,
        *,
        sampler: Callable[[int, np.random.Generator], Any] | None = None,
    ) -> None:
        self.share = share
        self.sampler = sampler
