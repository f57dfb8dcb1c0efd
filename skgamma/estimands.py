"""Estimands: what is estimated, and the summaries that constraints speak of.

Any function of a batch of points is an estimand too. It returns an array of shape (count,), or
(count, outputs) for a vector.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from ._counts import classical, profile
from ._utils import check_choice, check_number, check_output, check_whole
from .spaces import BoundedSpace, Distributions, MultinomialSpace, Populations
from .spaces._base import Needs, Sample, Space

__all__ = [
    "Cdf",
    "Covariance",
    "Entropy",
    "Evenness",
    "Mean",
    "NewCategories",
    "Prediction",
    "Richness",
]

_Pair = tuple[Any, Any]


class _Estimand(BaseEstimator):
    """The value at a point, and what is known of it before any training."""

    _space: type = Space
    _depends_on_size = False

    def _check(self, space: Space) -> None:
        if not isinstance(space, self._space):
            raise ValueError(
                f"{self!r} is defined on a {self._space.__name__}, not on a "
                f"{type(space).__name__}. Pass a function of a batch of points instead, such as "
                "lambda theta: theta[:, 0]."
            )

    def _needs(self) -> Needs:
        return Needs()

    def _value(self, points: Any, n: int) -> np.ndarray:
        """At each point; for a target that depends on the data, its expectation."""
        raise NotImplementedError

    def _targets(self, points: Any, counts: np.ndarray, n: int, sample: Sample) -> np.ndarray:
        """For each simulated data set."""
        return np.repeat(self._value(points, n), counts, axis=0)

    def _limits(self, space: Any, sample: Sample) -> _Pair | None:
        """The least and most that the target can be, if that is known."""
        return None

    def _anchor(self, sample: Sample) -> _Pair | None:
        """A classical estimate, and the rough size of its error, for the network to correct."""
        return None

    def _increasing(self) -> np.ndarray | None:
        """An order of the outputs in which the target never falls."""
        return None


class _Function(_Estimand):
    def __init__(self, function: Callable[[Any], ArrayLike]) -> None:
        self.function = function

    def _value(self, points: Any, n: int) -> np.ndarray:
        source = f"The function {getattr(self.function, '__name__', self.function)}"
        return check_output(source, self.function(points), [(len(points),), (len(points), None)])


def _resolve(estimand: Any) -> _Estimand:
    if isinstance(estimand, _Estimand):
        return estimand
    if callable(estimand) and not isinstance(estimand, type):
        return _Function(estimand)
    raise TypeError(
        "An estimand must be an instance from skgamma.estimands, such as Entropy(), or a "
        f"function of a batch of points; got {estimand!r}."
    )


class Prediction(_Estimand):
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

    _depends_on_size = True

    def __init__(self, function: Callable[[Any, np.ndarray], ArrayLike]) -> None:
        self.function = function

    def _check(self, space: Space) -> None:
        if not callable(self.function):
            raise TypeError(f"Prediction needs a function(points, data); got {self.function!r}.")

    def _needs(self) -> Needs:
        return Needs(full=True)

    def _targets(self, points: Any, counts: np.ndarray, n: int, sample: Sample) -> np.ndarray:
        each = points[np.repeat(np.arange(len(counts)), counts)]
        values = self.function(each, sample.full.copy())
        return check_output("Prediction's function", values, [(len(each),), (len(each), None)])


class Mean(_Estimand):
    """The mean of a distribution in a `BoundedSpace`; a vector on a box."""

    _space = BoundedSpace

    def _value(self, points: Distributions, n: int) -> np.ndarray:
        return points.expect(lambda x: x)

    def _limits(self, space: BoundedSpace, sample: Sample) -> _Pair:
        return space._box()


class Cdf(_Estimand):
    """The probability that an observation is at most `at`, in a `BoundedSpace`.

    Parameters
    ----------
    at : float or array-like
        One place, or a list of them for a vector target. On a box, a place has d coordinates.
    """

    _space = BoundedSpace

    def __init__(self, at: ArrayLike) -> None:
        self.at = at

    def _check(self, space: Any) -> None:
        super()._check(space)
        at, place = np.asarray(self.at, dtype=float), space._box()[0].shape * space._vector
        if np.isnan(at).any() or not at.size or place not in (at.shape, at.shape[1:]):
            raise ValueError(
                f"Cdf needs one place of shape {place} in {space!r}, or a list of such places; "
                f"got {self.at!r}."
            )

    def _value(self, points: Distributions, n: int) -> np.ndarray:
        at = np.asarray(self.at, dtype=float)
        several = at.ndim > points._vector

        def below(x: np.ndarray) -> np.ndarray:
            under = (x[:, :, None] if several else x) <= at
            return np.asarray(under.all(axis=-1)) if points._vector else under

        return np.minimum(points.expect(below), 1)

    def _limits(self, space: Any, sample: Sample) -> _Pair:
        return 0.0, 1.0

    def _increasing(self) -> np.ndarray | None:
        return np.argsort(self.at) if np.ndim(self.at) == 1 else None


class Covariance(_Estimand):
    """The variance on an interval; on a box, the upper triangle of the covariance matrix.

    For a `BoundedSpace`. Entries come in the order of ``numpy.triu_indices(d)``.
    """

    _space = BoundedSpace

    def _value(self, points: Distributions, n: int) -> np.ndarray:
        mean = points.expect(lambda x: x)[:, None]
        if not points._vector:
            return points.expect(lambda x: (x - mean) ** 2)
        first, second = np.triu_indices(mean.shape[2])
        return points.expect(lambda x: (x - mean)[..., first] * (x - mean)[..., second])

    def _limits(self, space: BoundedSpace, sample: Sample) -> _Pair:
        low, high = space._box()
        first, second = np.triu_indices(len(low))
        most = (high - low)[first] * (high - low)[second] / 4
        return np.where(first == second, 0, -most), most


def _nats(populations: Populations) -> np.ndarray:
    return populations.total(lambda p: -p * np.log(p))


class Entropy(_Estimand):
    """Shannon's entropy of a population in a `MultinomialSpace`.

    Parameters
    ----------
    base : float, optional
        The base of the logarithm: 2 gives bits. By default the unit is nats.
    """

    _space = MultinomialSpace

    def __init__(self, base: float | None = None) -> None:
        self.base = base

    def _check(self, space: Space) -> None:
        super()._check(space)
        if self.base is not None:
            check_number("base", self.base, 1, strict=True)

    @property
    def _unit(self) -> float:
        return 1.0 if self.base is None else float(np.log(self.base))

    def _value(self, points: Populations, n: int) -> np.ndarray:
        return _nats(points) / self._unit

    def _limits(self, space: MultinomialSpace, sample: Sample) -> _Pair:
        return 0.0, np.log(space.max_categories) / self._unit

    def _anchor(self, sample: Sample) -> _Pair:
        n, f1 = sample.profiles[:, :2].T
        noise = profile.log_moments(sample.profiles)[1] / n
        noise += (profile.richness(sample.profiles) + 2) / n**2
        error = np.sqrt(noise + (0.5 * f1 / n) ** 2)
        estimate = classical.rough_entropy(sample.profiles)
        return estimate[:, None] / self._unit, error[:, None] / self._unit


class Richness(_Estimand):
    """The number of categories in a population of a `MultinomialSpace`.

    Data cannot rule out very rare categories, so this is mostly of use as a constraint's
    ``of=``, or with constraints of its own.
    """

    _space = MultinomialSpace

    def _value(self, points: Populations, n: int) -> np.ndarray:
        return points.n_categories

    def _limits(self, space: MultinomialSpace, sample: Sample) -> _Pair:
        return profile.richness(sample.profiles)[:, None], space.max_categories


class Evenness(_Estimand):
    """Pielou's evenness in a `MultinomialSpace`: entropy over the log of richness.

    It runs from 0 to 1, and is 1 for a single category.
    """

    _space = MultinomialSpace

    def _value(self, points: Populations, n: int) -> np.ndarray:
        kinds = points.n_categories
        return np.where(kinds > 1, np.minimum(_nats(points) / np.log(np.maximum(kinds, 2)), 1), 1)

    def _limits(self, space: Any, sample: Sample) -> _Pair:
        return 0.0, 1.0


class NewCategories(_Estimand):
    """How many categories that the sample missed will turn up in further draws.

    For a `MultinomialSpace`. A constraint on it speaks of its expectation over both samples.

    Parameters
    ----------
    n_new : int or list of int, optional
        The number of further draws. A list gives an accumulation curve, which never falls.
    ratio : float or list of float, optional
        The number of further draws as a multiple of each sample's total, rounded down. It is 1
        if neither this nor `n_new` is given.
    realized : bool, default=False
        By default the target is the expected number, given the sample and the population. If
        True it is the number that does turn up, which is less certain.
    """

    _space = MultinomialSpace
    _depends_on_size = True

    def __init__(
        self,
        n_new: ArrayLike | None = None,
        *,
        ratio: ArrayLike | None = None,
        realized: bool = False,
    ) -> None:
        self.n_new = n_new
        self.ratio = ratio
        self.realized = realized

    @property
    def _horizons(self) -> Any:
        return self.n_new if self.n_new is not None else 1 if self.ratio is None else self.ratio

    def _check(self, space: Space) -> None:
        super()._check(space)
        check_choice("realized", self.realized, (True, False))
        if self.n_new is not None and self.ratio is not None:
            raise ValueError("Give n_new, a number of draws, or ratio, a multiple of n; not both.")
        if np.ndim(self._horizons) > 1 or not np.size(self._horizons):
            raise ValueError("n_new and ratio take one number or a flat list of at least one.")
        for horizon in np.ravel(self._horizons).tolist():
            if self.n_new is None:
                check_number("ratio", horizon, 0, 1e6)
            else:
                check_whole(
                    "n_new, a number of draws (use ratio for a multiple),", horizon, 0, 1e15
                )

    def _needs(self) -> Needs:
        horizons = tuple(np.ravel(self._horizons).astype(float))
        return Needs(horizons=horizons, relative=self.n_new is None, realized=bool(self.realized))

    def _value(self, points: Populations, n: int) -> np.ndarray:
        sizes, masses = points._array[:, 0], points._array[:, 1]
        rates = np.log1p(-np.minimum(masses / np.maximum(sizes, 1), 1 - 1e-16))
        unseen = sizes * np.exp(n * rates)
        draws = self._needs().draws(np.array([n]))[0]
        new = np.column_stack([-(unseen * np.expm1(m * rates)).sum(axis=1) for m in draws])
        return new if np.ndim(self._horizons) else new[:, 0]

    def _targets(self, points: Any, counts: np.ndarray, n: int, sample: Sample) -> np.ndarray:
        return sample.new

    def _limits(self, space: MultinomialSpace, sample: Sample) -> _Pair:
        unseen = space.max_categories - profile.richness(sample.profiles)
        return 0.0, np.minimum(self._needs().draws(sample.sizes), unseen[:, None])

    def _anchor(self, sample: Sample) -> _Pair:
        n, f1, f2 = sample.profiles[:, :3].T[..., None]
        draws = self._needs().draws(sample.sizes)
        chance = classical.chao_rate(sample.profiles)[:, None]
        estimate = classical.extrapolate(f1 / n * (1 - chance) / chance, chance, draws)
        ratio = draws / n
        linear = ratio * f1
        curvature = estimate * (1 - estimate / np.maximum(linear, 1e-12))
        noise = ratio**2 * (f1 * (1 - f1 / n) + 2 * f2 + 1) / (1 + ratio * n * chance / 2)
        if self.realized:
            noise += estimate * (1 - f1 / n)
        return estimate, np.sqrt(noise + (0.15 * curvature * np.log1p(ratio)) ** 2 + 1e-24)

    def _increasing(self) -> np.ndarray | None:
        return np.argsort(self._horizons) if np.ndim(self._horizons) else None
