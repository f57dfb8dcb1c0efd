"""A fitted estimator beside its bounds and the user's baseline: the figures, and the warnings."""

from __future__ import annotations

import math
from typing import Any

from .._game.appraisal import Appraisal
from .._game.figures import Figure
from .._game.game import Game
from .._game.problem import Problem, check_null
from .._game.rule import Head
from .._game.search import search, search_warning
from .._utils import check_estimator, check_level, check_number

_NEGLIGIBLE, _ERRORS = 1.03, 3  # an excess within this factor and so many standard errors
_DRAWS = 300_000  # data sets in a search for the baseline's worst case
_THEIRS = "baseline_worst_case_risk_"


def check_baseline(problem: Problem) -> None:
    if problem.baseline is not None:
        check_estimator("baseline", problem.baseline)
    if problem.max_risk_ratio is not None:
        check_number("max_risk_ratio", problem.max_risk_ratio, 0, strict=True)
        if problem.baseline is None:
            raise ValueError(
                "max_risk_ratio caps the ratio to a baseline's risk, so it needs baseline=, "
                "such as baseline=lambda X: X.mean(axis=1)."
            )


def check_test(problem: Problem) -> None:
    if (problem.null is None) != (problem.level is None):
        raise ValueError(
            "A test needs both null=, which says where it may seldom reject, and level=."
        )
    if problem.null is not None:
        check_level("level", problem.level)
        check_null(problem)


def compare(game: Game, head: Head, appraisal: Appraisal) -> tuple[dict[str, Any], list[str]]:
    """The fitted attributes that speak of bounds and the baseline, from fresh searches; and any
    warnings."""
    figures: dict[str, Any] = dict.fromkeys(["worst_risk_ratio_", "size_", _THEIRS])
    warning_texts: list[str] = []
    for bound in game.aim.checks:
        found, warning = bound.report(game.payoff(head))
        figures |= found
        warning_texts.append(warning)
    if game.problem.baseline is not None:
        figures[_THEIRS], more = _beside_baseline(game, appraisal)
        warning_texts += more
    return figures, list(filter(None, warning_texts))


def _beside_baseline(game: Game, appraisal: Appraisal) -> tuple[float, list[str]]:
    """Its search also starts from the points where our own estimator does worst."""
    draws, payoff = game.afford("baseline", _DRAWS), game.aim.judged(game.baseline_payoff)
    pairs = zip(game.gammas, appraisal.found, strict=True)
    found = [search(game, gamma, payoff, draws, item.grid) for gamma, item in pairs]
    ours, theirs, warning_texts = appraisal.worst, Figure.across([item.risk for item in found]), []
    if warning := search_warning(game, found, theirs.value, "The baseline's"):
        warning_texts.append(f"{warning} worst_risk_ratio_ is as unsure.")
    if ours.value - _ERRORS * math.hypot(ours.error, theirs.error) > _NEGLIGIBLE * theirs.value:
        advice = "Use the baseline itself, or raise max_iter."
        if game.budget.limit is not None:
            advice = "Raise max_simulations: a short search may also have missed the baseline's."
        warning_texts.append(
            f"The worst-case risk, {ours.value:.4g}, is above the baseline's, {theirs.value:.4g}. "
            f"{advice}"
        )
    return theirs.value, warning_texts
