"""The public contract of a model space."""

from __future__ import annotations

import copy
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from .._copies import mend
from .._parts import Part, overrides
from .._utils import check_kind
from .backend import Backend
from .observations import ObservationBackend

_CANDIDATES = 2048  # fresh draws among which a neighbour is chosen


class Space(Part):
    """The base class of model spaces: a set of distributions, called points.

    A subclass defines `draw` and `simulate`, and usually `neighbours`. Its points are rows of
    numbers, and a batch of them is an array of shape (count, parameters). Its data sets are
    lists of observations. Store the arguments of ``__init__`` unchanged, as in scikit-learn.

    Attributes
    ----------
    exchangeable : bool, default=True
        Whether the order of the observations carries no information.
    image : bool, default=False
        Whether a data set is an image, of shape (n, width) or (n, width, channels).
    allow_nan : bool, default=False
        Whether NaN in a data set is a missing value.
    rugged : bool, default=False
        Whether risk has many peaks, far apart, rather than varying smoothly with the parameters.
        The default solver then explores more, and ends less precisely.
    """

    exchangeable = True
    rugged = image = allow_nan = False
    _is_of_counts = False  # whether a data set is a row of counts

    def draw(self, count: int, rng: np.random.Generator) -> Any:
        """A batch of `count` points from all over the space. This is no prior."""
        self._lacks("draw")

    def simulate(self, points: Any, n: int, rng: np.random.Generator) -> Any:
        """One data set for each point, in the shape (count, n) or (count, n, d)."""
        self._lacks("simulate")

    def neighbours(self, points: Any, steps: np.ndarray, rng: np.random.Generator) -> Any:
        """One random point of the space near each of `points`.

        `steps` has the shape (count,) and runs from 0, for no move, to 1, for about a third of
        the way across the space. By default the result is the nearest of some fresh draws to a
        random move, which seldom reaches the edges where worst cases often lie.
        """
        moves = steps[:, None] * rng.standard_normal(points.shape)
        fresh = np.asarray(self.typical(_CANDIDATES, rng), dtype=float)
        unit = np.where(fresh.std(axis=0) > 0, fresh.std(axis=0), 1)
        return fresh[KDTree(fresh / unit).query(points / unit + moves, eps=0.5)[1]]

    def typical(self, count: int, rng: np.random.Generator) -> Any:
        """A batch of points such as people meet; by default, those of `draw`.

        The default solver breaks ties on them, and they are `Contamination`'s typical prior.
        """
        return self.draw(count, rng)

    def check(self) -> None:
        """Raise ValueError if a setting is invalid. It is called before any other method."""

    def _holds(self, other: Space) -> bool:
        """Whether an estimator for this space surely takes all the data of the other."""
        return self is other

    @classmethod
    def _example(cls) -> Space | None:
        """A small space of this kind, on which `check_part` can try a part."""
        return None

    def _example_estimand(self) -> Any:
        return lambda points: points[:, 0]

    def _backend(self) -> Backend:
        return ObservationBackend(self, overrides(self, Space, "neighbours"))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(mend(state))

    def __sklearn_clone__(self) -> Self:
        return mend(copy.deepcopy(self), self)  # a sampler may be a fitted estimator, and stays so


def backend_of(space: Any) -> Backend:
    """Check a user's `model_space`, and return it as the game uses it."""
    check_kind(
        space,
        Space,
        "model_space must be an instance from skgamma.spaces, such as "
        "MultinomialSpace(max_categories=1000), or of a subclass of Space",
    )
    space.check()
    return space._backend()
