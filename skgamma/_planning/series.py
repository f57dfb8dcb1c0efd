"""Fits of neighbouring problems, each going on from the nearest one that is done."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any

from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from .._estimators.base import BaseGammaMinimax
from .._game.store import folder_of
from .._utils import check_kind

_LAGGING = 0.1  # the rise in the gap which shows that a neighbour was too far off to go on from


class Series:
    """`make` turns a number into an estimator. `fits` has those that are done, by their number."""

    def __init__(self, make: Callable[[Any], Any], n_jobs: int | None, memory: Any) -> None:
        if not callable(make) or isinstance(make, type):
            raise TypeError(
                f"make must be a function that returns an estimator for a number; got {make!r}."
            )
        folder_of(memory)
        given = {"n_jobs": n_jobs, "memory": memory}
        self.make, self.settings = make, {k: v for k, v in given.items() if v is not None}
        self.fits: dict[Any, Any] = {}
        self.warning_texts: dict[Any, list[str]] = {}

    def estimator(self, number: Any) -> Any:
        """A copy of what `make` returns, in case it returns one object again and again."""
        made = self.make(number)
        check_kind(made, BaseGammaMinimax, f"make({number}) must return an skgamma estimator")
        if made.__sklearn_is_fitted__():
            raise ValueError(f"make({number}) returned a fitted estimator. Leave out its .fit().")
        # The series chooses where a fit starts, so its own last fit must not take that place.
        return clone(made).set_params(**self.settings, verbose=-1, warm_start=False)

    def fit(self, number: Any, estimator: Any, X: Any = None) -> Any:
        """Its warnings are kept, for the caller to repeat those that matter."""
        nearest = min(self.fits, key=lambda done: abs(done - number), default=None)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            neighbour = self.fits.get(nearest)
            estimator._fit(X, neighbour and neighbour._model)
            if neighbour and estimator.n_iter_ and estimator.gap_ > neighbour.gap_ + _LAGGING:
                estimator._fit(X, None)
        self.fits[number] = estimator
        self.warning_texts[number] = getattr(estimator._model, "warning_texts", [])
        return estimator
