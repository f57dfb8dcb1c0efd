"""The space of multinomial distributions."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._parts import overrides
from ..._spaces.base import Space
from ..._spaces.batches import stored
from ..._utils import check_whole
from .backend import CountBackend
from .blocks import any_blocks, whole_sizes
from .populations import Populations, as_populations
from .typical import typical_populations

_MOVED, _RESIZE = 0.6, 1.5  # the chance that a size or a mass moves; a size's log step
# One uniform number picks a neighbour's larger change: drop a block, fill the cap, or add one.
_DROP_BELOW, _FILL_BELOW, _ADD_ABOVE = 0.15, 0.22, 0.8
_NEW_MASS = 0.4  # of an added block, at most, in a step of 1
_JITTER = 0.55  # of a size, so that a short step can still change a small whole number


class MultinomialSpace(Space):
    """Every population of at most `max_categories` categories. A data set is a row of counts.

    Users' functions see its points as `Populations`.

    Parameters
    ----------
    max_categories : int
        The most categories that a population may have, up to 1e9. Without a cap, the worst
        case for entropy is infinite.
    """

    rugged = _is_of_counts = True

    def __init__(self, max_categories: int) -> None:
        self.max_categories = max_categories

    def check(self) -> None:
        """Raise unless `max_categories` is a whole number from 2 to 1e9."""
        check_whole("max_categories", self.max_categories, 2, 10**9)

    def draw(self, count: int, rng: np.random.Generator) -> Populations:
        """A few blocks of equally likely categories, as in worst cases."""
        sizes, used = any_blocks(count, self.max_categories, rng)
        return self._settle(sizes, used * rng.exponential(size=used.shape) ** 1.5)

    def typical(self, count: int, rng: np.random.Generator) -> Populations:
        """Populations from the standard families of abundance distributions."""
        return as_populations(typical_populations(count, int(self.max_categories), rng))

    def neighbours(self, points: Any, steps: np.ndarray, rng: np.random.Generator) -> Populations:
        """Resize and reweight each population's blocks; now and then drop or add one."""
        points = stored(points)
        shape, rows = points[:, 0].shape, np.arange(len(points))
        moves = rng.standard_normal((2, *shape)) * (rng.random((2, *shape)) < _MOVED)
        sizes = points[:, 0] * np.exp(_RESIZE * steps[:, None] * moves[0])
        masses = points[:, 1] * np.exp(steps[:, None] * moves[1])
        move = rng.random(len(points))
        # Light blocks are the likeliest to be dropped, and empty ones to be filled.
        drop = np.argmin(np.where(masses > 0, masses * rng.random(shape), np.inf), axis=1)
        dropping = (move < _DROP_BELOW) & ((masses > 0).sum(axis=1) > 1)
        masses[rows[dropping], drop[dropping]] = 0
        adding = rows[move > _ADD_ABOVE]
        slot = np.argmin(masses[adding], axis=1)
        spread = np.clip(rng.uniform(-0.2, 1.2, len(adding)), 0, 1)
        sizes[adding, slot] = float(self.max_categories) ** spread
        masses[adding, slot] = _NEW_MASS * steps[adding] * rng.random(len(adding))
        # Worst cases often use every category allowed.
        filling = rows[(move > _DROP_BELOW) & (move < _FILL_BELOW)]
        widest = np.argmax(sizes[filling], axis=1)
        sizes[filling, widest] += np.maximum(self.max_categories - sizes[filling].sum(axis=1), 0)
        return self._settle(sizes + rng.uniform(-_JITTER, _JITTER, shape), masses)

    def simulate(self, points: Any, n: int, rng: np.random.Generator) -> np.ndarray:
        """One row of counts for each population, in the order of ``points.probabilities()``."""
        # Drawn from the last category to the first, so that rounding never reaches the padding.
        return rng.multinomial(n, points.probabilities()[:, ::-1])[:, ::-1]

    def _settle(self, sizes: np.ndarray, masses: np.ndarray) -> Populations:
        """Whole block sizes within the cap, and masses that sum to 1."""
        used = masses > 1e-12 * masses.max(axis=1, keepdims=True)
        sizes = whole_sizes(sizes, used, self.max_categories)
        masses = masses * (sizes > 0)
        return as_populations(np.stack([sizes, masses / masses.sum(axis=1, keepdims=True)], axis=1))

    def _holds(self, other: Space) -> bool:
        return isinstance(other, MultinomialSpace) and other.max_categories <= self.max_categories

    @classmethod
    def _example(cls) -> Space:
        return MultinomialSpace(50)

    def _example_estimand(self) -> Any:
        return lambda populations: populations.total(lambda p: -p * np.log(p))

    def _backend(self) -> CountBackend:
        return CountBackend(self, compiled=not overrides(self, MultinomialSpace, "simulate"))
