"""Estimands of a population of categories.

Saved weights correct the starting estimates of `_anchor`, so a change to one needs a new format.
"""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlog1py

from ..._arguments import with_arguments
from ..._estimands.base import Ends, Estimand
from ..._spaces.backend import Needs
from ..._spaces.base import Space
from ..._utils import check_choice, check_number, check_whole
from ..incidence.space import IncidenceSpace
from ..multinomial.populations import Populations
from ..multinomial.space import MultinomialSpace
from ..statistics import classical, hill, profile


def members(name: str, values: Any) -> list[Any]:
    """The members of a list, or the one number; none for None."""
    if values is None:
        return []
    if np.ndim(values) > 1 or not np.size(values):
        raise ValueError(f"{name} takes one number or a flat list of at least one.")
    return list(np.ravel(values).tolist())


class CountEstimand(Estimand):
    """An estimand of a population. Asked at a list of horizons or sizes, it is a rising curve."""

    space_type = MultinomialSpace

    @property
    def _asked(self) -> Any:
        """The number or the list with which the target rises, if there is one."""
        return None

    @property
    def _unit(self) -> float:
        return 1.0

    def _asked_of_each(self, rows: int) -> np.ndarray:
        """With a column for each output. To ask for nothing is to ask for the whole population."""
        asked = hill.ENDLESS if self._asked is None else self._asked
        return np.tile(np.ravel(asked).astype(float), (rows, 1))

    def increasing(self) -> np.ndarray | None:
        return np.argsort(self._asked) if np.ndim(self._asked) else None


def _nats(populations: Populations) -> np.ndarray:
    return populations.total(lambda p: -p * np.log(p))


@with_arguments
class Entropy(CountEstimand):
    """Shannon's entropy of a population in a `MultinomialSpace`.

    Parameters
    ----------
    base : float, optional
        The base of the logarithm: 2 gives bits. By default the unit is nats.
    """

    base: float | None = None

    def check(self, space: Space) -> None:
        super().check(space)
        if self.base is not None:
            check_number("base", self.base, 1, strict=True)

    @property
    def _unit(self) -> float:
        return 1.0 if self.base is None else float(np.log(self.base))

    def value(self, points: Populations, n: int) -> np.ndarray:
        return _nats(points) / self._unit

    def limits(self, space: Any) -> Ends:
        return 0.0, np.log(space.max_categories) / self._unit

    def _anchor(self, sample: Any) -> Ends:
        n, f1 = sample.profiles[:, :2].T[..., None]
        error = np.hypot(classical.entropy_noise(sample.profiles), 0.5 * f1 / n)
        return classical.rough_entropy(sample.profiles)[:, None] / self._unit, error / self._unit


class Richness(CountEstimand):
    """The number of categories in a population of a `MultinomialSpace`.

    Data cannot rule out very rare categories, so this is mostly of use as a constraint's
    ``of=``, or with constraints of its own. In an `IncidenceSpace` it counts species.
    """

    def check(self, space: Space) -> None:
        if not isinstance(space, IncidenceSpace):
            super().check(space)

    def value(self, points: Populations, n: int) -> np.ndarray:
        return points.n_categories

    def _limits(self, space: MultinomialSpace, sample: Any) -> Ends:
        return profile.richness(sample.profiles)[:, None], space.max_categories


class Evenness(CountEstimand):
    """Pielou's evenness in a `MultinomialSpace`: entropy over the log of richness.

    It runs from 0 to 1, and is 1 for a single category.
    """

    def value(self, points: Populations, n: int) -> np.ndarray:
        kinds = points.n_categories
        return np.where(kinds > 1, np.minimum(_nats(points) / np.log(np.maximum(kinds, 2)), 1), 1)

    def limits(self, space: Any) -> Ends:
        return 0.0, 1.0


@with_arguments
class NewCategories(CountEstimand):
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

    depends_on_size = True

    n_new: ArrayLike | None = None
    _: KW_ONLY
    ratio: ArrayLike | None = None
    realized: bool = False

    @property
    def _asked(self) -> Any:
        return self.n_new if self.n_new is not None else 1 if self.ratio is None else self.ratio

    def check(self, space: Space) -> None:
        super().check(space)
        check_choice("realized", self.realized, (True, False))
        if self.n_new is not None and self.ratio is not None:
            raise ValueError("Give n_new, a number of draws, or ratio, a multiple of n; not both.")
        for horizon in members("Each of n_new and ratio", self._asked):
            if self.n_new is None:
                check_number("ratio", horizon, 0, 1e6)
            else:
                check_whole(
                    "n_new, a number of draws (use ratio for a multiple),", horizon, 0, 1e15
                )

    def _needs(self) -> Needs:
        return Needs(further=bool(self.realized))

    def value(self, points: Any, n: int) -> np.ndarray:
        def new_in(more: float) -> np.ndarray:
            return points.total(lambda p: classical.extrapolate(np.exp(xlog1py(n, -p)), p, more))

        new = np.column_stack([new_in(more) for more in further_draws(self, np.array([n]))[0]])
        return new[:, 0] if self.increasing() is None else new

    def _targets(self, points: Any, counts: np.ndarray, n: int, sample: Any) -> np.ndarray:
        draws = further_draws(self, sample.sizes)
        if not self.realized:
            return sample.expected(draws)
        order = np.argsort(draws.max(axis=0))
        return sample.realized(draws[:, order])[:, np.argsort(order)]

    def _limits(self, space: MultinomialSpace, sample: Any) -> Ends:
        unseen = space.max_categories - profile.richness(sample.profiles)
        return 0.0, np.minimum(further_draws(self, sample.sizes), unseen[:, None])

    def _anchor(self, sample: Any) -> Ends:
        n, f1, f2 = sample.profiles[:, :3].T[..., None]
        draws = further_draws(self, sample.sizes)
        chance, estimate = classical.chao_rate(n, f1, f2), classical.chao_new(n, f1, f2, draws)
        ratio = draws / n
        linear = ratio * f1
        curvature = estimate * (1 - estimate / np.maximum(linear, 1e-12))
        noise = ratio**2 * (f1 * (1 - f1 / n) + 2 * f2 + 1) / (1 + ratio * n * chance / 2)
        if self.realized:
            noise += estimate * (1 - f1 / n)
        return estimate, np.sqrt(noise + (0.15 * curvature * np.log1p(ratio)) ** 2 + 1e-24)


def further_draws(estimand: NewCategories, sizes: np.ndarray) -> np.ndarray:
    """The number of further draws, for each sample size (rows) and horizon (columns)."""
    factor = sizes if estimand.n_new is None else np.ones(len(sizes))
    return np.floor(np.outer(factor, np.ravel(estimand._asked).astype(float)) + 1e-6)
