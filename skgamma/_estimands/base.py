"""The public contract of an estimand, and the estimands that suit any space."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .._parts import Part, overrides
from .._spaces.backend import Backend, Needs, Sample
from .._spaces.base import Space
from .._spaces.names import Named, data_by_name, place_of
from .._utils import check_kind, check_output, name_of

Ends = tuple[Any, Any]


class Estimand(Part):
    """The base class of estimands. A subclass defines `value`.

    Attributes
    ----------
    space_type : type, default=Space
        The class of spaces on which it is defined.
    depends_on_size : bool, default=False
        Whether `value` depends on n. Knowledge of it then holds only for similar sizes.
    """

    space_type: ClassVar[Any] = Space
    depends_on_size = False

    def value(self, points: Any, n: int) -> Any:
        """The target at each point of a batch, in the shape (count,) or (count, outputs)."""
        self._lacks("value")

    def limits(self, space: Any) -> Ends | None:
        """The least and the most that the target can be. By default, the extremes that are seen."""
        return None

    def increasing(self) -> np.ndarray | None:
        """An order of the outputs in which the target never falls, if there is one."""
        return None

    def check(self, space: Space) -> None:
        """Raise ValueError if a setting is invalid, or does not suit the space."""
        if not isinstance(space, self.space_type):
            raise ValueError(
                f"{self!r} is defined on a {self.space_type.__name__}, not on a "
                f"{type(space).__name__}. Pass a function of a batch of points instead, such as "
                "lambda theta: theta[:, 0]."
            )

    def _needs(self) -> Needs:
        return Needs()

    def _targets(self, points: Any, counts: np.ndarray, n: int, sample: Sample) -> np.ndarray:
        """For each simulated data set. If it depends on them, `value` is its expectation."""
        return np.repeat(value_of(self, points, n), counts, axis=0)

    def _given(self, points: Any, counts: np.ndarray, n: int, sample: Sample) -> Any:
        """What the user's own function returns, unchecked."""
        return self.value(points, n)

    def _limits(self, space: Any, sample: Sample) -> Ends | None:
        """`limits`, given the data."""
        return self.limits(space)

    def _anchor(self, sample: Sample) -> Ends | None:
        """A classical estimate, and the rough size of its error, for the network to correct."""
        return None


class Target:
    """An estimand as the game uses it: on stored points and samples, with an axis for outputs."""

    def __init__(self, estimand: Any, backend: Backend) -> None:
        self.estimand, self.backend = resolve(estimand), backend
        self.estimand.check(backend.space)
        self.needs = self.estimand._needs()
        self.simulated = isinstance(self.estimand, Prediction)  # it has no formula for `value`
        self.depends_on_data = overrides(self.estimand, Estimand, "_targets")

    def needs_with(self, encoder: Any) -> Needs:
        """What a simulation must deliver for this target and an encoder, if there is one."""
        return replace(self.needs, data=getattr(encoder, "needs_data", False))

    def value(self, points: np.ndarray, n: int) -> np.ndarray:
        return value_of(self.estimand, self.backend.view(points), n).reshape(len(points), -1)

    def of(self, points: np.ndarray, counts: np.ndarray, n: int, sample: Sample) -> np.ndarray:
        """The target of each data set in the sample."""
        targets = self.estimand._targets(self.backend.view(points), counts, n, sample)
        return targets.reshape(len(targets), -1)

    def form(self, points: np.ndarray, counts: np.ndarray, n: int, sample: Sample) -> Any:
        """The names of the outputs, if they come as a dict; and whether they are a vector."""
        given = self.estimand._given(self.backend.view(points), counts, n, sample)
        count = int(counts.sum()) if self.simulated else len(points)
        return _names_in(given), _as_array("The estimand", given, count).ndim == 2

    def limits(self, sample: Sample) -> Ends | None:
        return self.estimand._limits(self.backend.space, sample)

    def anchor(self, sample: Sample) -> Ends | None:
        return self.estimand._anchor(sample)


class _Function(Estimand):
    def __init__(self, function: Callable[[Any], ArrayLike]) -> None:
        self.function = function

    def value(self, points: Any, n: int) -> Any:
        return self.function(points)


class _Parameters(Estimand):
    """One parameter by name, or a list of them."""

    def __init__(self, names: str | Sequence[str]) -> None:
        self.names = names

    def value(self, points: Any, n: int) -> Any:
        known = tuple(points) if isinstance(points, Named) else ()
        places = [
            place_of(name, known, "The estimand or of=") for name in np.ravel(self.names).tolist()
        ]
        return points[:, places[0] if isinstance(self.names, str) else places]


def value_of(estimand: Estimand, points: Any, n: int) -> np.ndarray:
    source = f"{type(estimand).__name__}.value"
    if isinstance(estimand, _Function):
        source = f"The function {name_of(estimand.function)}"
    return _as_array(source, estimand.value(points, n), len(points), points)


def _as_array(source: str, value: Any, count: int, points: Any = None) -> np.ndarray:
    """A dict gives a column for each name, in sorted order."""
    names = _names_in(value)
    if names is None:
        return check_output(source, value, [(count,), (count, None)], points)
    columns = []
    for name in names:
        entry = np.full(count, value[name]) if isinstance(value[name], Real) else value[name]
        where = f"{source}, for {name!r},"
        columns.append(check_output(where, entry, [(count,), (count, 1)], points))
    return np.column_stack(columns)


def _names_in(value: Any) -> list[Any] | None:
    if not isinstance(value, Mapping) or isinstance(value, Named):
        return None
    if not value or not any(all(isinstance(key, kind) for key in value) for kind in (str, Real)):
        raise ValueError(
            "A dict of costs needs the actions' names as keys, all strings or all numbers; got "
            f"the keys {list(value)}."
        )
    return sorted(value)


def are_names(item: Any) -> bool:
    return isinstance(item, list | tuple) and bool(item) and all(isinstance(k, str) for k in item)


def resolve(estimand: Any) -> Estimand:
    if isinstance(estimand, Estimand):
        return estimand
    if isinstance(estimand, str) or are_names(estimand):
        return _Parameters(estimand)
    if callable(estimand) and not isinstance(estimand, type):
        return _Function(estimand)
    raise TypeError(
        "An estimand must be an instance from skgamma.estimands, such as Entropy(), the name "
        f"of a parameter, or a function of a batch of points; got {estimand!r}."
    )


class Prediction(Estimand):
    """A target that depends on the data as well as on the distribution, on any space.

    Parameters
    ----------
    function : callable
        ``function(points, data)`` is given one point for each data set, and the full data, from
        before any coarsening. In a `MultinomialSpace` the counts are in the order of
        ``points.probabilities()``. It returns shape (count,) or (count, outputs).

    Notes
    -----
    A constraint on this estimand speaks of its expectation at each point, which is simulated
    from 512 data sets, so it is off by about 4% of the target's standard deviation at a point.
    Where a formula exists, ``of=`` with that formula is faster and exact.
    """

    depends_on_size = True

    def __init__(self, function: Callable[[Any, np.ndarray], ArrayLike]) -> None:
        self.function = function

    def check(self, space: Space) -> None:
        check_kind(self.function, Callable, "Prediction needs a function(points, data)")

    def _needs(self) -> Needs:
        return Needs(full=True)

    def _targets(self, points: Any, counts: np.ndarray, n: int, sample: Sample) -> np.ndarray:
        values = self._given(points, counts, n, sample)
        return _as_array("Prediction's function", values, int(counts.sum()))

    def _given(self, points: Any, counts: np.ndarray, n: int, sample: Sample) -> Any:
        return self.function(
            points[np.repeat(np.arange(len(counts)), counts)],
            data_by_name(sample.full_columns, sample.full.copy()),
        )
