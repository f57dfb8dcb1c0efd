"""The profile of a survey: a profile of counts, in which a species counts the units that hold it.

Three more columns describe the units. Of the tail, only its species and its mass are kept.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Number
from typing import Any

import numpy as np

from .profile import RARE, TAIL, TAIL_MASS, WIDTH
from .tables import read_units

# The number of units; the squared coefficient of variation of their numbers of species; and the
# number of pairs of uniques, species of one unit only, that share their unit.
UNITS, UNEVENNESS, UNIQUE_PAIRS = range(WIDTH, WIDTH + 3)
SURVEY_WIDTH = WIDTH + 3


def profile_of(present: Any) -> np.ndarray:
    """From the `presences` of a survey."""
    units, species = present.nonzero()
    found_in, richness = np.bincount(species), np.bincount(units, minlength=present.shape[0])
    uniques = np.bincount(units[found_in[species] == 1])  # of each unit
    profile = np.zeros(SURVEY_WIDTH)
    profile[: TAIL + 1] = np.bincount(np.minimum(found_in, TAIL), minlength=TAIL + 1)
    profile[0], profile[TAIL_MASS] = found_in.sum(), found_in[found_in > RARE].sum()
    profile[UNITS], profile[UNIQUE_PAIRS] = len(richness), uniques @ (uniques - 1.0) / 2
    profile[UNEVENNESS] = richness.var() / richness.mean() ** 2 if richness.any() else 0
    return profile


def read_survey(table: Any, place: int) -> np.ndarray:
    """The profile of a user's table, which errors name by its place in their list."""
    try:
        units = read_units(table)
    except ValueError as error:
        raise ValueError(f"In survey {place}: {error}") from None
    if units.shape[0] < 2:
        raise ValueError(f"Survey {place} has 1 unit, and needs at least 2. Give one unit a row.")
    return profile_of(units)


def list_surveys(X: Any) -> list[Any]:
    """The tables in a list of surveys. One bare table is refused."""
    bare = isinstance(X, str | Mapping) or len(getattr(X, "shape", ())) == 2
    surveys = [] if bare or not isinstance(X, Iterable) else list(X)
    if not surveys or not _is_table(surveys[0]):
        raise ValueError(
            "Surveys come as a list of tables, each of units by species. For one survey, wrap its "
            "table: pass [table]."
        )
    return surveys


def _is_table(first: Any) -> bool:
    if hasattr(first, "shape"):
        return len(first.shape) == 2
    if isinstance(first, Sequence) and first:
        return not isinstance(first[0], Number | np.bool_ | str)
    return not isinstance(first, Mapping | Number)
