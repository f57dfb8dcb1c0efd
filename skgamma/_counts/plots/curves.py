"""The numbers behind rarefaction and extrapolation curves, one site at a time."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ..._text import printable
from ..._utils import warn
from ..estimators.diversity import CoverageRegressor, DiversityRegressor
from ..estimators.surveys import SurveyRegressor
from ..statistics import rarefaction
from ..statistics.frequencies import Frequencies
from ..statistics.incidence import list_surveys
from ..statistics.tables import presences, read_table

_STEPS = 30  # on each side of the sample: enough for a line to look smooth
_EDGE = 1e-9  # a coverage that is asked for must lie strictly between 0 and 1


class Curve(NamedTuple):
    """One site's curve, in rising order of size."""

    label: str
    x: np.ndarray
    estimates: np.ndarray
    intervals: np.ndarray | None
    sample: int  # the place of the whole sample


LastSize = Callable[[float], float]  # the size at which the curve of a sample of this size ends
Site = Callable[[float | None], Curve]  # its curve, with a band at a level or with none


def answers(model: Any, X: Any, row: int = 0) -> tuple[np.ndarray, np.ndarray | None]:
    """One row's estimates from a packaged estimator, and its intervals if it has a level."""
    estimates = model.fit(X).predict(X)[row]
    return estimates, model.predict_interval(X)[row] if model.confidence_level else None


def sites_of_counts(X: Any, order: int, by: str, last_size: LastSize) -> list[Site]:
    table = read_table(X)
    labels = range(len(table)) if table.sheet.labels is None else table.sheet.labels
    seen = table.frequencies().grouped()
    totals, kinds = seen.draws, seen.sum(1)
    if (totals < 2).all():
        raise ValueError("Every row has a total of 0 or 1, so there is no curve to draw.")
    if len(small := np.flatnonzero(totals < 2)):
        more = f", or for {len(small) - 1} more like it" * (len(small) > 1)
        warn(f"No curve is drawn for {table.name(small[0])}, whose total is below 2{more}.")

    def site(row: int, level: float | None) -> Curve:
        counts = seen.take(np.array([row])).ranked(int(kinds[row]) + 1)
        return _count_curve(printable(labels[row]), counts, order, by, last_size, level)

    return [partial(site, int(row)) for row in np.flatnonzero(totals >= 2)]


def _count_curve(
    label: str, counts: np.ndarray, order: int, by: str, last_size: LastSize, level: float | None
) -> Curve:
    sizes, sample = _sizes(counts.sum(), last_size)
    estimates, ends = answers(DiversityRegressor(order, size=sizes, confidence_level=level), counts)
    if by == "size":
        return Curve(label, sizes, estimates, ends, sample)
    coverage = answers(CoverageRegressor(size=sizes), counts)[0]
    if level is not None:  # at a coverage, the size is uncertain too
        asked = coverage.clip(_EDGE, 1 - _EDGE)
        model = DiversityRegressor(order, coverage=asked, confidence_level=level)
        low, high = model.fit(counts).predict_interval(counts)[0].T
        ends = np.column_stack([np.minimum(low, estimates), np.maximum(high, estimates)])
    return Curve(label, coverage, estimates, ends, sample)


def sites_of_surveys(tables: Any, by: str, last_size: LastSize) -> list[Site]:
    named = isinstance(tables, Mapping)
    surveys = list_surveys(list(tables.values()) if named else tables)
    SurveyRegressor().fit(surveys)  # here an error can name the survey's place
    labels = tables if named else (f"Survey {place}" for place in range(len(surveys)))
    return [
        partial(_survey_curve, printable(label), survey, by, last_size)
        for label, survey in zip(labels, surveys, strict=True)
    ]


def _survey_curve(
    label: str, survey: Any, by: str, last_size: LastSize, level: float | None
) -> Curve:
    seen = Frequencies.of_survey(presences(survey))
    if not len(seen.counts):
        raise ValueError(f"{label} has no species in any unit, so it has no curve. Leave it out.")
    sizes, sample = _sizes(seen.draws[0], last_size)
    within, further = np.minimum(sizes, sizes[sample])[None], np.maximum(sizes - sizes[sample], 0)
    new, ends = _new_species(survey, further, level)
    rarefied = rarefaction.hill_number(seen, 0, within)[0]
    if ends is not None and level is not None:
        # The error of the species seen and that of the species foreseen add in squares.
        arm = stdtrit(sizes[sample] - 1, (1 + level) / 2) * rarefaction.hill_error(seen, 0, within)
        arms = np.hypot(ends - new[:, None], arm.T)
        ends = np.maximum((rarefied + new)[:, None] + arms * [-1, 1], 0)
    if by == "size":
        return Curve(label, sizes, rarefied + new, ends, sample)
    # What coverage lacks is the share of the next unit's species that are new.
    coverage = 1 - (_new_species(survey, further + 1, None)[0] - new) / seen.per_draw()
    coverage[:sample] = np.minimum(rarefaction.coverage(seen, within)[0], coverage[sample])[:sample]
    return Curve(label, np.maximum.accumulate(coverage.clip(0, 1)), rarefied + new, ends, sample)


def _new_species(survey: Any, further: np.ndarray, level: float | None) -> tuple[np.ndarray, Any]:
    model = SurveyRegressor(np.maximum(further, 1), confidence_level=level)
    new, ends = answers(model, [survey])
    return new * (further > 0), None if ends is None else ends * (further > 0)[:, None]


def _sizes(total: float, last_size: LastSize) -> tuple[np.ndarray, int]:
    """Whole sizes, closer together where a curve bends most, and the place of `total` in them."""
    steps, last = np.linspace(0, 1, _STEPS + 1), np.floor(last_size(total) + 1e-6)
    within = np.r_[total ** steps[::3], 1 + (total - 1) * steps**2]
    sizes = np.unique(np.rint(np.r_[within, total + (last - total) * steps**2]).astype(np.int64))
    return sizes, int(np.searchsorted(sizes, total))
