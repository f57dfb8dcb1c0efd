"""A fitted estimator beside the user's baseline: the figures, and the warnings."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._game.appraisal import Appraisal
from .._game.baseline import baseline_worst_case, worst_ratio
from .._game.game import Game
from .._game.problem import Problem
from .._game.rule import Head
from .._utils import check_estimator, check_number, warn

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


def compare(game: Game, head: Head, appraisal: Appraisal, floors: list[float]) -> dict[str, Any]:
    """The fitted attributes that speak of the baseline, from fresh searches."""
    if game.problem.baseline is None:
        return {"worst_risk_ratio_": None, "baseline_worst_case_risk_": None}
    ratio = worst_ratio(game, head, "baseline", floors).ratio
    ours, cap = appraisal.worst, game.problem.max_risk_ratio or np.inf
    theirs = baseline_worst_case(game, [found.grid for found in appraisal.found])
    if ratio.value - min(_ERRORS * ratio.error, _MOST_NOISE * cap) > _NEGLIGIBLE * cap:
        below = (
            "No estimator may be able to beat the baseline everywhere; try" if cap < 1 else "Try"
        )
        warn(
            f"max_risk_ratio={cap:g} was not met: the least worst ratio to the baseline's risk "
            f"that the fit reached is {ratio.value:.3g}. {below} a higher cap, or raise max_iter "
            "and max_simulations."
        )
    if ours.value - _ERRORS * math.hypot(ours.error, theirs.error) > _NEGLIGIBLE * theirs.value:
        advice = "Use the baseline itself, or raise max_iter."
        if game.budget.limit is not None:
            advice = "Raise max_simulations: a short search may also have missed the baseline's."
        warn(
            f"The worst-case risk, {ours.value:.4g}, is above the baseline's, {theirs.value:.4g}. "
            f"{advice}"
        )
    return {"worst_risk_ratio_": ratio.value, "baseline_worst_case_risk_": theirs.value}
