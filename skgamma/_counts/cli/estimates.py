"""From a file to its samples or surveys, and from those to rows of results."""

from __future__ import annotations

from argparse import Namespace
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._utils import need, warn
from ..estimands.categories import further_draws
from ..estimators.counts import EntropyRegressor, NewCategoriesRegressor
from ..estimators.diversity import CoverageRegressor, DiversityRegressor
from ..estimators.surveys import SurveyRegressor
from ..io.reading import make_request, read
from ..io.request import Request, listed
from ..io.sheet import Sheet
from .options import READ_OPTIONS

if TYPE_CHECKING:
    import pandas


def analyse(path: Path, arguments: Namespace) -> tuple[pandas.DataFrame, dict[str, Sheet]]:
    """A file's results, and for a plot its surveys or its samples."""
    options = {option: getattr(arguments, option) for option in READ_OPTIONS}
    request = make_request(path, by=arguments.by, **options)
    sheet = read(request)
    parts = {path.name: sheet} if request.by is None else _surveys(sheet, request)
    results = _of_surveys(parts, arguments) if arguments.survey else _of_samples(sheet, arguments)
    return results, parts


def _surveys(sheet: Sheet, request: Request) -> dict[str, Sheet]:
    labels, groups, by = sheet.labels or (), request.groups, request.by
    if not groups.keys() >= set(labels):
        raise ValueError(
            f"--by needs a column {by!r} beside the samples, but those of {request.path.name} are "
            'not in rows. If they are, pass layout="samples-in-rows"; or else save a file for each '
            "group."
        )
    rows: dict[str, list[int]] = {}
    for row, label in enumerate(labels):
        rows.setdefault(groups[label], []).append(row)
    if "" in rows:
        some = listed(labels[row].removeprefix(" / ") for row in rows[""])
        raise ValueError(f"The column {by!r} is empty for {some}. Fill it in.")
    if all(len(some) < 2 for some in rows.values()):
        raise ValueError(
            f"Each {by!r} has one unit, and a survey needs at least 2. Name the column of plots or "
            'traps with sample="NAME".'
        )
    return {
        group: Sheet(sheet.cells[some], [labels[row] for row in some], judged=True)
        for group, some in rows.items()
    }


def _of_samples(sheet: Sheet, arguments: Namespace) -> pandas.DataFrame:
    pandas, totals = need("pandas"), sheet.cells.sum(axis=1)
    results = {"total": totals, "richness": (sheet.cells > 0).sum(axis=1)}
    models: dict[str, Any] = {"coverage": CoverageRegressor()}
    settings: dict[str, Any] = {}
    if arguments.compares:
        common = {"size": arguments.size, "coverage": arguments.coverage}
        models |= {f"hill{order}": DiversityRegressor(order, **common) for order in range(3)}
        settings |= {f"at_{name}": value for name, value in common.items() if value is not None}
    else:
        models["entropy"] = EntropyRegressor()
    if not arguments.compares or arguments.n_new or arguments.ratio:
        models["new"] = NewCategoriesRegressor(arguments.n_new, ratio=arguments.ratio)
    for name, model in models.items():
        results |= _estimates(name, model, sheet, arguments.confidence)
    if "new" in models:
        settings["n_new"] = _horizons(models["new"], totals)
    settings["confidence"] = arguments.confidence
    return pandas.DataFrame(results | settings, pandas.Index(sheet.labels, name="sample"))


def _of_surveys(surveys: dict[str, Sheet], arguments: Namespace) -> pandas.DataFrame:
    pandas, units = need("pandas"), np.array([sheet.shape[0] for sheet in surveys.values()])
    richness = [np.count_nonzero(sheet.cells.sum(axis=0)) for sheet in surveys.values()]
    index = pandas.Index(list(surveys), name="survey")
    enough = (units > 1) | (units.max() < 2)  # if none has two units, the estimator says so
    if not enough.all():
        warn(f"There is only one unit in {listed(index[~enough])}, so the answer there is NaN.")
    model = SurveyRegressor(n_new=arguments.n_new, ratio=arguments.ratio)
    X = list(compress(surveys.values(), enough))
    found = pandas.DataFrame(_estimates("new", model, X, arguments.confidence), index[enough])
    results = pandas.DataFrame({"units": units, "richness": richness}, index).join(found)
    return results.assign(n_new=_horizons(model, units), confidence=arguments.confidence)


def _horizons(model: Any, sizes: np.ndarray) -> np.ndarray:
    return np.ravel(further_draws(model._estimand(), sizes)).astype(np.int64)


def _estimates(name: str, model: Any, X: Any, level: float) -> dict[str, np.ndarray]:
    model.set_params(confidence_level=level, random_state=0).fit(X)
    low, high = model.predict_interval(X).T
    return {name: model.predict(X), f"{name}_low": low, f"{name}_high": high}
