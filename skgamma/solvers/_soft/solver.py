"""The default solver."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass
from typing import Any

from ..._game.appraisal import Appraisal
from ..._game.baseline import WorstRatio, risk_floors, worst_ratio
from ..._game.game import Game
from ..._game.surface import Basis
from ..._utils import check_number
from .._base import Match, Solution, Solver, Strategy
from .damping import CAP_SLACK, damp
from .effort import TIGHT, Effort
from .play import Play
from .rugged import BOLD, RuggedAdversary
from .smooth import Cap, SmoothAdversary
from .sources import GridSize, Player, Source, with_typical
from .tabular import TableAdversary
from .tie_break import TieBreak

_LATER_STAGES = 3  # at most, by default
_FAR = 1.5  # times the tolerance
# The least fall in the worst case for which another stage is played; and, in a smooth space with
# no cap, that fall over the tolerance, since the rest of a wide gap is the tie-break's price.
_PROGRESS, _PROGRESS_PER_TOL = 0.02, 0.2
# Rounds and spare data sets, short of which a fit is too rough to judge or to damp.
_TRAINED, _DAMPING_DRAWS = 20, 20_000


class SoftBestResponse(Solver):
    """Gradient descent against a soft best response, on a grid that grows where it hurts.

    This is the default. It plays a stage of rounds, then searches all of Gamma from fresh starts.
    While the worst case exceeds the lower estimate of the minimax risk by more than `tol`, and
    the last stage gained something, it takes in what the search found and plays a shorter one.

    Parameters
    ----------
    tol : float, optional
        The gap at which to stop, as a share of the worst case. By default it is the gap beyond
        which more stages help; see :ref:`defaults`. A fit that ends beyond it raises a
        ``ConvergenceWarning`` if its gap is above 0.3, or if `max_iter` cut its first stage.
    tie_break : float, optional
        How much the typical risk counts beside the worst case; see :ref:`tie-break`. 0 gives the
        plain game.
    """

    _keeps_to_budget = _keeps_to_cap = True
    tie_break: float | None = None  # also of a solver that was pickled without it

    def __init__(self, tol: float | None = None, *, tie_break: float | None = None) -> None:
        self.tol = tol
        self.tie_break = tie_break

    def check(self) -> None:
        """Raise ValueError if a setting is invalid."""
        if self.tol is not None:
            check_number("tol", self.tol, 0, 1)
        if self.tie_break is not None:
            check_number("tie_break", self.tie_break, 0)

    def _defaults(self, game: Game) -> dict[str, Any]:
        effort = Effort(game)
        return {
            "learning_rate": effort.preset.learning_rate,
            "grid_size": effort.grid_size,
            "grid_growth": round(effort.preset.growth * effort.grid_size),
            "max_iter": effort.rounds + _LATER_STAGES * effort.later_rounds,
        }

    def solve(self, match: Match) -> Solution:
        """Play stages until the gap closes, nothing is gained, or a limit is reached."""
        contest = _Contest(match, self.tie_break)
        tol = contest.effort.tol if self.tol is None else self.tol
        best = last = contest.stage(None)
        reason = _reason_to_stop(match, last, None, tol)
        while not reason:
            contest.adopt(last)
            last = contest.stage(best)
            reason = _reason_to_stop(match, last, best, tol)
            best = best if last.is_worse_than(best) else last
        contest.learner.net.module_.load_state_dict(best.weights)
        cut_short = len(match.history) < contest.effort.rounds
        advice = _advice(best.appraisal, reason, tol, cut_short)
        if cut_short and len(match.history) < _TRAINED:  # whatever so rough a gap says
            advice = "Raise max_iter."
        # A response to the prior need not keep a level, so a test's gap is no sign of a poor fit.
        advice *= cut_short or match.game.problem.level is None
        return match.finish(best.played, reason, verdict=best.appraisal, advice=advice)


@dataclass(frozen=True)
class _Stage:
    """Where a stage ended."""

    weights: dict[str, Any]
    played: Strategy
    appraisal: Appraisal
    ratios: WorstRatio | None
    excess: float  # of the worst ratio over the cap, beyond noise
    simulations: int
    averaged: int  # the stages that its weights are the average of

    def is_worse_than(self, other: _Stage) -> bool:
        if self.excess or other.excess:
            return self.excess > other.excess
        return self.appraisal.is_worse_than(other.appraisal)


def _reason_to_stop(match: Match, last: _Stage, best: _Stage | None, tol: float) -> str:
    # Noise alone can seem to meet a tight tolerance, so there it counts against the gap.
    if last.appraisal.gap(-2 if tol < TIGHT else 0) <= tol and not last.excess:
        return "tol"
    if len(match.history) >= match.max_iter:
        return "max_iter"
    if match.game.budget.left < last.simulations:
        return "max_simulations"
    if best is None or last.excess < best.excess:
        return ""
    if tol < TIGHT:
        return ""  # gains that small are lost in the noise of a search
    if match.game.problem.space.rugged and last.appraisal.gap(2) > _FAR * tol:
        return ""  # there, progress comes in fits
    before, after = best.appraisal.worst.value, last.appraisal.worst.value
    plain = not (match.game.problem.space.rugged or match.game.problem.cap)
    needed = max(_PROGRESS, _PROGRESS_PER_TOL * tol * plain)
    return "no_gain" if before - after < needed * abs(before) else ""


def _advice(appraisal: Appraisal, reason: str, tol: float, cut_short: bool) -> str:
    # A response to a fit that was cut short is poor too, so the gap is wider than it looks.
    if appraisal.gap(2) <= tol or not (cut_short or appraisal.is_wide()):
        return ""
    if reason in ("max_iter", "max_simulations"):
        return f"Raise {reason}."
    return (
        "More rounds gained nothing. To aim at the worst case alone, and play every stage, pass "
        "solver=SoftBestResponse(tol=0, tie_break=0)."
    )


class _Contest:
    """One run's players."""

    def __init__(self, match: Match, tie_break: float | None) -> None:
        self.match, self.game, self.effort = match, match.game, Effort(match.game)
        game, self.caps = match.game, list[Cap]()
        if tie_break and game.loss.decides:
            raise ValueError("A decision has no tie-break. Leave the solver's tie_break unset.")
        decays = game.gammas[0].typical is None and not match.network.convex
        self.learner = match.learner
        self.learner.decay(decays * self.effort.decay)
        self.floors = risk_floors(game) if game.problem.cap else []
        self.tie_break = self.effort.tie_break if tie_break is None else tie_break
        bands = [self._sources(index) for index in range(len(game.bands))]
        self.play = Play(game, self.learner, bands, game.payoff(self.learner))
        for adversary, (points, weights) in zip(
            self.play.adversaries, match.warm or [], strict=False
        ):
            adversary.adopt(adversary.gamma.grid(points), weights)

    def _sources(self, band: int) -> list[Source]:
        game, gamma, preset = self.game, self.game.gammas[band], self.effort.preset
        basis = Basis(gamma, game.rng, game.loss.decides)
        size = GridSize(self.match.grid_size, self.match.grid_growth)
        adversary: Player
        if game.backend.is_table:
            adversary = TableAdversary(game, gamma, basis, preset)
        elif self.effort.rugged:
            adversary = RuggedAdversary(
                gamma, gamma.fresh(size.kept, game.rng), BOLD, size, game.rng
            )
        else:
            adversary = SmoothAdversary(gamma, basis, preset, size, game.rng)
        sources = with_typical(adversary, game.rng)
        if self.tie_break:
            sources.append(TieBreak(game, adversary, basis, self.tie_break, preset))
        if self.floors:
            self.caps.append(Cap(game, band, adversary, self.learner, self.floors[band], preset))
            sources.append(self.caps[-1])
        return sources

    def stage(self, best: _Stage | None) -> _Stage:
        """Play, average with the best stage so far, and judge the result."""
        game, history, used = self.game, self.match.history, self.game.budget.used
        played, averaged = self._rounds(), 1
        if best is not None and self._has_spikes(best):
            played = self.match.mix(best.played, played, 0.5)  # which is harder to answer
        elif best is not None:  # the two differ mostly by noise
            self.learner.average_with(best.weights, best.averaged)
            averaged += best.averaged
        ratios = self._ratios()
        if ratios is not None and self._may_damp() and damp(game, self.learner, ratios):
            ratios = self._ratios()
        # A short fit has faults that a short search finds.
        share = self.effort.preset.search * min(len(history) / self.effort.rounds, 1) ** 0.6
        appraisal = self.match.judge(played, share)
        history[-1].update(upper=appraisal.worst.value, lower=appraisal.lower.value)
        limit = CAP_SLACK * (game.problem.cap or math.inf)
        excess = (
            0 if ratios is None else max(ratios.ratio.value - 2 * ratios.ratio.error - limit, 0)
        )
        weights = copy.deepcopy(self.learner.net.module_.state_dict())
        return _Stage(weights, played, appraisal, ratios, excess, game.budget.used - used, averaged)

    def _has_spikes(self, stage: _Stage) -> bool:
        return self.effort.rugged and stage.appraisal.gap() > self.effort.preset.rough

    def _rounds(self) -> Strategy:
        match, effort, adversaries = self.match, self.effort, self.play.adversaries
        rounds = effort.later_rounds if match.history else effort.rounds
        rounds, trained = (
            min(rounds, match.max_iter - len(match.history)),
            bool(match.history or match.warm),
        )
        schedule = effort.schedule(rounds, "stage", trained)
        for risk in self.play.rounds(schedule):
            match.record(risk=risk, grid_size=sum(len(adversary.grid) for adversary in adversaries))
        return [adversary.take_average() for adversary in adversaries]

    def _ratios(self) -> WorstRatio | None:
        ours = self.game.payoff(self.learner)
        return worst_ratio(self.game, ours, "ratio", self.floors) if self.floors else None

    def _may_damp(self) -> bool:
        enough = len(self.match.history) >= _TRAINED and self.game.budget.left >= _DAMPING_DRAWS
        return enough and not self.game.backend.is_table

    def adopt(self, last: _Stage) -> None:
        """Hand the players what the searches found."""
        for adversary, found in zip(self.play.adversaries, last.appraisal.found, strict=True):
            if isinstance(adversary, RuggedAdversary):
                adversary.style = BOLD if self._has_spikes(last) else self.effort.calm
            adversary.adopt(found.grid)
        for cap, grid in zip(self.caps, last.ratios.grids if last.ratios else [], strict=True):
            if len(grid):
                cap.adopt(grid)
