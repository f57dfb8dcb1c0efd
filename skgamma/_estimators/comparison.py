"""A fitted estimator beside the user's baseline: the figures, and the warnings."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._game.appraisal import Appraisal
from .._game.baseline import baseline_worst_case, size_of, worst_ratio
from .._game.game import Game
from .._game.problem import Problem, check_null
from .._game.rule import Head
from .._game.search import Figure, doubt_about
from .._utils import check_estimator, check_number

_NEGLIGIBLE, _ERRORS = 1.03, 3  # an excess within this factor and so many standard errors
_MOST_NOISE = 0.1  # of a cap: a larger excess is reported even if a small budget may explain it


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
        check_number("level", problem.level, 0, 1, strict=True)
        check_null(problem)


def measure_size(game: Game, head: Head, floors: list[float], doubts: list[str]) -> float | None:
    """A test's largest chance of rejecting at a null point, from a fresh search."""
    if (level := game.problem.level) is None:
        return None
    size = size_of(worst_ratio(game, game.payoff(head), "baseline", floors).ratio, level)
    if size.value - min(_ERRORS * size.error, _MOST_NOISE * level) > _NEGLIGIBLE * level:
        doubts.append(
            f"level={level:g} was not kept: the test rejects with a chance of {size.value:.3g} "
            f"(standard error {size.error:.1g}) at a null point. Raise max_iter and "
            "max_simulations, or ask for a lower level."
        )
    elif size.error > _MOST_NOISE * level:
        doubts.append(
            f"The size, {size.value:.3g}, is uncertain: its standard error is {size.error:.1g}, "
            f"so level={level:g} may not be kept. Raise max_simulations."
        )
    return size.value


def compare(
    game: Game, head: Head, appraisal: Appraisal, floors: list[float], doubts: list[str]
) -> tuple[dict[str, Any], list[str]]:
    """The fitted attributes that speak of the baseline, from fresh searches; and any warnings."""
    if game.problem.baseline is None:
        return {"worst_risk_ratio_": None, "baseline_worst_case_risk_": None}, []
    ratio = worst_ratio(game, game.payoff(head), "baseline", floors).ratio
    ours, cap = appraisal.worst, game.problem.max_risk_ratio or np.inf
    found, notes = baseline_worst_case(game, [item.grid for item in appraisal.found]), []
    theirs = Figure.across([item.risk for item in found])
    if doubt := doubt_about(game, found, theirs.value, "The baseline's"):
        doubts.append(f"{doubt} worst_risk_ratio_ is as unsure.")
    if ratio.value - min(_ERRORS * ratio.error, _MOST_NOISE * cap) > _NEGLIGIBLE * cap:
        below = (
            "No estimator may be able to beat the baseline everywhere; try" if cap < 1 else "Try"
        )
        notes.append(
            f"max_risk_ratio={cap:g} was not met: the least worst ratio to the baseline's risk "
            f"that the fit reached is {ratio.value:.3g}. {below} a higher cap, or raise max_iter "
            "and max_simulations."
        )
    if ours.value - _ERRORS * math.hypot(ours.error, theirs.error) > _NEGLIGIBLE * theirs.value:
        advice = "Use the baseline itself, or raise max_iter."
        if game.budget.limit is not None:
            advice = "Raise max_simulations: a short search may also have missed the baseline's."
        notes.append(
            f"The worst-case risk, {ours.value:.4g}, is above the baseline's, {theirs.value:.4g}. "
            f"{advice}"
        )
    return {"worst_risk_ratio_": ratio.value, "baseline_worst_case_risk_": theirs.value}, notes
