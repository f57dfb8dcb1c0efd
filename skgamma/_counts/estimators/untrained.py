"""The fitted attributes of a network that is left at its start."""

from __future__ import annotations

from typing import Any

from ..._estimators.fitting import fit_model
from ..._estimators.settings import Settings
from ..._game.bands import Band
from ..._game.problem import Problem
from ...solvers import Match, Solver


class _NoTraining(Solver):
    def solve(self, match: Match) -> Any:
        # Advice to train for longer would make no sense here; `gap_` gives the same news.
        return match.finish(match.worst_prior(), advice="")


def appraise_untrained(
    problem: Problem, sizes: Band, random_state: Any, n_jobs: int | None
) -> dict[str, Any]:
    settings = Settings(None, None, None, None, None, n_jobs, 0, random_state)
    return fit_model(problem, sizes, _NoTraining(), settings, None, None).attributes()
