"""Hill numbers and coverage."""

from __future__ import annotations

from dataclasses import KW_ONLY
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arguments import with_arguments
from ..._estimands.base import Ends
from ..._spaces.base import Space
from ..._spaces.batches import stored
from ..._utils import check_level, check_whole, in_parts
from ..multinomial.populations import Populations
from ..multinomial.space import MultinomialSpace
from ..packaged.targets import TARGETS
from ..statistics import hill
from .categories import CountEstimand, members

_MOST_SIZE = 1e15
_POPULATIONS_AT_ONCE = 256  # order 1 takes some thousands of numbers for each population and size


def _check_sizes(sizes: Any) -> None:
    for size in members("size", sizes):
        check_whole("size, a number of draws,", size, 1, _MOST_SIZE)


@with_arguments
class Diversity(CountEstimand):
    """A Hill number, or effective number of categories, of a population in a `MultinomialSpace`.

    At a size, it is the Hill number of the frequency counts that a sample of that size is
    expected to have (Chao et al. 2014).

    Parameters
    ----------
    order : {0, 1, 2}, default=1
        0 counts categories, 1 is the exponential of Shannon's entropy, and 2 is the inverse of
        Simpson's index. Order 0 needs `size` or `coverage`.
    size : int or list of int, optional
        The number of draws.
    coverage : float or list of float, optional
        Take the size at which the expected coverage is this, between 0 and 1. With neither this
        nor `size`, the target is the whole population's Hill number.
    """

    order: int = 1
    _: KW_ONLY
    size: ArrayLike | None = None
    coverage: ArrayLike | None = None

    @property
    def _asked(self) -> Any:
        return self.coverage if self.size is None else self.size

    def check(self, space: Space) -> None:
        super().check(space)
        if isinstance(self.order, bool) or np.ndim(self.order) or self.order not in (0, 1, 2):
            raise ValueError(
                f"order must be one of 0, 1 and 2, for which there are exact formulas and trained "
                f"weights; got {self.order!r}. For several orders, use an estimator for each."
            )
        if self.size is not None and self.coverage is not None:
            raise ValueError("Give size or coverage, at which samples are compared; not both.")
        _check_sizes(self.size)
        coverages = members("coverage", self.coverage)
        if self.order == 0 and (self._asked is None or 1 in coverages):
            raise ValueError(
                "The richness of a whole population has no honest estimate: any sample is "
                "consistent with any number of categories too rare to be seen. Give size=, or a "
                "coverage= below 1, or use order 1 or 2."
            )
        for coverage in coverages:
            name = "coverage, a share (leave it out for the whole population),"
            check_level(name, coverage)

    def value(self, points: Populations, n: int) -> np.ndarray:
        parts = in_parts(stored(points), _POPULATIONS_AT_ONCE)
        values = np.vstack([self._values(*part.swapaxes(0, 1)) for part in parts])
        return values if np.ndim(self._asked) else values[:, 0]

    def _values(self, sizes: np.ndarray, masses: np.ndarray) -> np.ndarray:
        totals = self._asked_of_each(len(sizes))
        if self.coverage is not None:
            totals = hill.total_at_coverage(sizes, masses, totals)
        if self.order == 0:
            return hill.expected_sum(sizes, sizes, masses, totals)
        formula = hill.log_shannon if self.order == 1 else hill.log_simpson
        return np.exp(formula(sizes, masses, totals))

    def limits(self, space: MultinomialSpace) -> Ends:
        most = space.max_categories
        return 1.0, most if self.size is None else np.minimum(np.ravel(self.size), most)

    @staticmethod
    def squared_log_error(estimate: Any, target: Any) -> Any:
        """A `loss` for Hill numbers, whose squared error the largest populations would swamp."""
        return (estimate.log() - target.log()) ** 2


Diversity.squared_log_error.__module__ = "skgamma.estimands"  # the name under which it is pickled


@with_arguments
class Coverage(CountEstimand):
    """The total probability of the categories that the sample holds, in a `MultinomialSpace`.

    A constraint on it speaks of its expectation.

    Parameters
    ----------
    size : int or list of int, optional
        The expected coverage at this size: of the sample with further draws, or, if the sample
        is larger, of any sample of this size.
    """

    depends_on_size = True

    _: KW_ONLY
    size: ArrayLike | None = None

    @property
    def _asked(self) -> Any:
        return self.size

    def check(self, space: Space) -> None:
        super().check(space)
        _check_sizes(self.size)

    def _totals(self, sizes: np.ndarray) -> np.ndarray:
        return 1.0 * sizes[:, None] if self.size is None else self._asked_of_each(len(sizes))

    def value(self, points: Populations, n: int) -> np.ndarray:
        sizes, masses = stored(points).swapaxes(0, 1)
        values = hill.expected_sum(masses, sizes, masses, self._totals(np.full(len(sizes), n)))
        return values if self.increasing() is not None else values[:, 0]

    def _targets(self, points: Any, counts: np.ndarray, n: int, sample: Any) -> np.ndarray:
        draws = self._totals(sample.sizes) - sample.sizes[:, None]
        expected = np.repeat(self.value(points, n).reshape(len(points), -1), counts, axis=0)
        return np.where(draws < 0, expected, 1 - sample.missing(np.maximum(draws, 0)))

    def limits(self, space: Any) -> Ends:
        return 0.0, 1.0

    def _anchor(self, sample: Any) -> Ends | None:
        if self.size is not None:
            return None
        return TARGETS["coverage"].start(sample.profiles, np.zeros((len(sample.sizes), 1)))
