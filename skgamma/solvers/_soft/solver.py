"""The default solver."""

from __future__ import annotations

import math
from dataclasses import KW_ONLY
from typing import Any

from ..._arguments import with_arguments
from ..._game.game import Game
from ..._utils import check_number
from .._base import Match, Solver, Verdict
from .effort import Effort

_PROGRESS = 0.03  # the least fall in the worst case, as a share, for which another stage is played
_SETBACK = 0.08  # the rise that undoes a stage; a smaller one may only be a better search


@with_arguments
class SoftBestResponse(Solver):
    """Gradient descent against a soft best response, on a grid that grows where it hurts.

    This is the default. It plays a stage of rounds, then searches all of Gamma from fresh starts.
    Unless the gap is narrow already, it takes in what the search found and plays shorter stages,
    until the worst case gains no more than its noise and any cap or level holds.

    Parameters
    ----------
    tol : float, optional
        If given, stages are played until ``gap_`` is at most `tol`, whether or not they gain.
    tie_break : float, optional
        How much the typical risk counts beside the worst case; see :ref:`tie-break`. 0 gives the
        plain game.
    """

    tol: float | None = None
    _: KW_ONLY
    tie_break: float | None = None

    def check(self) -> None:
        """Raise ValueError if a setting is invalid."""
        if self.tol is not None:
            check_number("tol", self.tol, 0, 1)
        if self.tie_break is not None:
            check_number("tie_break", self.tie_break, 0)

    def _defaults(self, game: Game) -> dict[str, Any]:
        effort = Effort(game)
        return {
            "learning_rate": effort.learning_rate,
            "grid_size": effort.grid_size,
            "grid_growth": effort.grid_growth,
            "max_iter": effort.max_iter,
        }

    def solve(self, match: Match) -> Any:
        """Solve the game on a grid, and enlarge the grid while that lowers the worst case."""
        best, reason = None, ""
        while not reason:
            prior = match.play(self.tie_break)
            last = match.judge(prior, None)
            reason = self._reason_to_stop(last, best, match.is_warm) or match.limit_reached()
            if best is None or not _is_worse(last, best):
                best, least_favourable = last, prior
        assert best is not None
        advice = _advice(reason) if best.is_wide() else None
        return match.finish(least_favourable, reason, verdict=best, advice=advice)

    def _reason_to_stop(self, last: Verdict, best: Verdict | None, warm: bool) -> str:
        if self.tol is not None:  # noise alone can seem to meet a tolerance, so it counts against
            return "tol" * (last.gap(-2) <= self.tol and not last.excess)
        if best is None and warm:  # the first short stage is enough, if the search adds nothing
            surprise = last.risk - last.bayes_risk - _noise(last, last)
            return "no_gain" * (surprise <= _SETBACK * (last.risk - last.zero) and not last.excess)
        if best is None:
            return "no_gain" * last.is_near
        if last.excess < best.excess or last.has_peaks:
            return ""
        needed = max(_PROGRESS * (best.risk - best.zero), _noise(last, best))
        # A rise means that the search has found points on which the network has yet to train.
        return "no_gain" * (-_noise(last, best) - needed / 2 <= best.risk - last.risk <= needed)


def _noise(first: Verdict, second: Verdict) -> float:
    return 2 * math.hypot(first.std_error, second.std_error)


def _is_worse(last: Verdict, best: Verdict) -> bool:
    """Beyond noise, so that keeping the better of two adds next to no bias to its figure."""
    if last.excess or best.excess:
        return last.excess > best.excess
    return last.risk - best.risk > _noise(last, best) + _SETBACK * (best.risk - best.zero)


def _advice(reason: str) -> str:
    if reason == "tol":  # the user has accepted the gap
        return ""
    if reason == "no_gain":
        return (
            "More rounds gained nothing. To aim at the worst case alone, and play every stage, "
            "pass solver=SoftBestResponse(tol=0, tie_break=0)."
        )
    return f"Raise {reason}."
