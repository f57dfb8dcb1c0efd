"""How many new species further sampling units will hold."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..statistics import classical
from ..statistics.incidence import UNITS, list_surveys, read_survey
from .rows import further_draws


def inext_incidence(surveys: Any, n_new: Any) -> np.ndarray:
    """New species in further units, from Chao2 (Colwell et al. 2012), as in iNEXT's incidence mode.

    Parameters
    ----------
    surveys : list of tables
        Each has a sampling unit in each row and a species in each column, and at least 2 units.
        Only presences count.
    n_new : float or array-like of shape (surveys,)
        The number of further units.

    Returns
    -------
    ndarray of shape (surveys,)
    """
    profiles = np.array([read_survey(one, at) for at, one in enumerate(list_surveys(surveys))])
    units, uniques, duplicates = profiles.T[[UNITS, 1, 2]]
    # Chao2 is Chao1 with the unit as the draw.
    return classical.chao_new(units, uniques, duplicates, further_draws(n_new, units))
