"""Reasons not to trust a fit or its figures, each with advice that helps."""

from __future__ import annotations

from .._game.appraisal import Appraisal
from .._game.challenge import RAW, Challenge, constant_worst_case
from .._game.game import Game
from .._game.search import search_warning

_LEARNT = 0.95  # of a constant's worst case, above which a fit has learnt next to nothing
_BLIND = 0.85  # of the fit's Bayes risk: a response that gets so low so soon shows a blind spot
_BLIND_IF_SPARSE = 0.6  # the same with many parameters, which any prior covers only thinly
_OWN_ESTIMATOR = (
    "Pass any estimator that you have, however rough, as baseline=; the fit starts from it."
)


def convergence_warnings(
    game: Game, appraisal: Appraisal, rival: Challenge, advice: str, hard: bool
) -> list[str]:
    """`advice` is the solver's, if it stopped short of its goal.

    A rival's win shows a blind spot only if the prior was `hard`: spread out, with the fit as its
    own best response. A prior on few points is easy to beat by learning them.
    """
    worst, warning_texts = appraisal.worst.value, []
    sparse = game.gammas[0].is_high_dimensional
    blind = rival.ratio.value + 2 * rival.ratio.error < (_BLIND_IF_SPARSE if sparse else _BLIND)
    if hard and blind and not advice.startswith("Raise"):
        cause = "The statistics miss something" if rival.winner == RAW else "Training is stuck"
        advice = f"{cause}: {rival.winner} does better under the fitted prior. {_OWN_ESTIMATOR}"
    if advice:
        warning_texts.append(
            f"The fit may be far from minimax: its worst-case risk is {worst:.4g}, and the minimax "
            f"risk may be as low as {appraisal.lower.value:.4g}. {advice}"
        )
    constant = None if appraisal.is_constrained else constant_worst_case(game)
    if constant and worst - constant[1] > _LEARNT * (constant[0] - constant[1]) > 0:
        cause = "The data may say little of the target; if so, raise sample_size."
        if appraisal.bound is None or advice:
            cause += f" Otherwise the network has missed what they say. {_OWN_ESTIMATOR}"
        warning_texts.append(
            f"The fit has learnt next to nothing: its worst-case risk is {worst:.4g}, and that of "
            f"an answer that ignores the data is {constant[0]:.4g}. {cause}"
        )
    if warning := search_warning(game, appraisal.found, worst):
        unchecked = " Nor were there enough to check gap_, which may be too small."
        warning_texts.append(
            warning + unchecked * (game.budget.limit is not None and not rival.thorough)
        )
    return warning_texts
