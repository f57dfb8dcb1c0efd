"""Real data for examples."""

from __future__ import annotations

import numpy as np

__all__ = ["load_appalachian_plants"]

# How often a species was seen, and how many species were seen that often.
_TIMES = (*range(1, 17), 19, 20, 22, 29, 32, 40, 43, 48, 67)
_SPECIES = (61, 35, 18, 12, 15, 4, 8, 4, 5, 5, 1, 2, 1, 2, 3, 2, 1, 2, 1, 1, 1, 1, 1, 1, 1)


def load_appalachian_plants() -> np.ndarray:
    """Rare plants of the southern Appalachians: 1,008 observations of 188 species.

    Collected by Miller and Wiegert (1989), Ecology 70, 16-22.

    Returns
    -------
    ndarray of shape (1, 188)
        A table with one sample, ready for ``predict``: the count of each species.
    """
    return np.repeat(_TIMES, _SPECIES)[None, ::-1].astype(np.int64)
