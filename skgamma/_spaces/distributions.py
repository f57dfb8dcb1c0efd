"""Batches of discrete distributions, as users' functions see them."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .batches import Batch, check_shares


class Distributions(Batch):
    """A batch of discrete distributions: the points of a `BoundedSpace`.

    Parameters
    ----------
    atoms : array-like of shape (distributions, k) or (distributions, k, d)
        The values that an observation can take.
    weights : array-like of shape (distributions, k), optional
        Their relative probabilities. Equal by default.

    Examples
    --------
    >>> Distributions([[0, 1]], [[0.7, 0.3]]).expect(lambda x: x)
    array([0.3])
    """

    def __init__(self, atoms: ArrayLike, weights: ArrayLike | None = None) -> None:
        values = np.atleast_2d(np.asarray(atoms, dtype=float))
        shares = check_shares("weights", np.ones(values.shape[:2]) if weights is None else weights)
        if values.ndim > 3 or values.shape[:2] != shares.shape or not np.isfinite(values).all():
            raise ValueError("atoms must be finite, with one value or vector for each weight.")
        self._vector = values.ndim == 3  # whether an observation is a vector
        shares = shares / shares.sum(axis=1, keepdims=True)
        self._array = np.concatenate([shares[:, None], np.atleast_3d(values).swapaxes(1, 2)], 1)

    def expect(self, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The expectation of ``function(x)`` under each distribution.

        Parameters
        ----------
        function : callable
            Given values of shape (distributions, k), or (distributions, k, d) on a box, it
            returns an array whose first two axes are the same.

        Returns
        -------
        ndarray of shape (distributions,) or (distributions, ...)
        """
        weights, atoms = self._array[:, 0], self._array[:, 1:].swapaxes(1, 2)
        # Padding may lie outside the space, where the function need not be defined.
        first = atoms[np.arange(len(atoms)), weights.argmax(axis=1)][:, None]
        atoms = np.where(weights[..., None] > 0, atoms, first)
        values = np.asarray(function(atoms if self._vector else atoms[..., 0]), dtype=float)
        return np.einsum("ij,ij...->i...", weights, values)

    def _describe(self, index: int) -> str:
        point = self._array[index]
        atoms, which = np.unique(point[1:, point[0] > 0].T, axis=0, return_inverse=True)
        weights = np.bincount(which.ravel(), point[0, point[0] > 0])
        order = np.argsort(-weights)
        places = (", ".join(f"{value:.4g}" for value in atoms[atom]) for atom in order[:4])
        text = "; ".join(f"{w:.3g} at {at}" for w, at in zip(weights[order], places, strict=False))
        return text + (f"; and {len(atoms) - 4} more values" if len(atoms) > 4 else "")
