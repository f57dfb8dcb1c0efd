"""The public contract of a solver: what it is given, and what it returns."""

from __future__ import annotations

import copy
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import torch
from skorch import NeuralNet

from .._game.appraisal import Appraisal, Played, appraise, train_response
from .._game.bounds import Bound
from .._game.draws import Weighted
from .._game.game import Game
from .._game.knowledge import priors
from .._game.knowledge.grid import Grid
from .._game.losses import Loss
from .._game.search import search
from .._game.training.criteria import Criterion
from .._game.training.learner import Learner
from .._game.training.mixture import Mixture
from .._parts import Part
from .._utils import check_number
from ..networks import MLP, Network
from ._soft.contest import Contest
from ._soft.effort import Effort

_ROWS, _FEWEST_ROWS = 4096, 8  # data sets in one call of `Match.train`
_SEARCH = 30_000  # data sets in `Match.worst_prior`
_SEARCH_POWER = 0.6  # of the share of a stage that was played, which a search then has
_TRAINED = 20  # rounds, short of which a fit is too rough to judge by its gap
_CUT_SHORT_GAP = 0.2  # that calls for a warning if the first stage was cut short
_UNLIMITED = 1e12
_COMPARING, _TO_COMPARE = 0.2, 1000  # the effort of judging a test's start; its fewest data sets


@dataclass(frozen=True)
class Solution:
    net: NeuralNet | None
    played: list[Played]  # the adversary's prior in each band of sample sizes
    history: list[dict[str, float]]
    appraisal: Appraisal
    mixture: Mixture | None = None
    advice: str = ""  # what to change, if the solver stopped short of its goal
    reason: str = "max_iter"  # for stopping


@dataclass(frozen=True)
class Verdict(Appraisal):
    """What `Match.judge` found, with all that is needed to return to that estimator."""

    excess: float
    has_peaks: bool
    is_near: bool  # whether the gap is narrow, with no peak or bound still to settle
    weights: dict[str, Any]
    thresholds: np.ndarray | None

    @property
    def risk(self) -> float:
        return self.worst.value

    @property
    def bayes_risk(self) -> float:
        return self.bayes.value

    @property
    def std_error(self) -> float:
        return self.worst.error


@dataclass(eq=False, repr=False)
class Match:
    """One fit's game, as `Solver.solve` is given it. It is not for users to construct.

    Its priors are all in Gamma. They are opaque: pass them from one method to another. Its methods
    keep to ``max_simulations``, and to any cap or level. Attributes that are not listed here serve
    the paper's solvers, and may change.

    Attributes
    ----------
    is_warm : bool
        Whether the network goes on from an earlier fit.
    max_iter, grid_size, grid_growth : int
        The estimator's arguments; by default 100, 200 and 100.
    rng : numpy.random.Generator
        The source of a solver's own random numbers.
    """

    game: Game
    network: Network
    module: torch.nn.Module
    warm: list[Weighted] | None  # an earlier fit's prior in each band
    net_settings: dict[str, Any]  # the user's, for skorch
    learning_rate: float = 0.005
    grid_size: int = 200
    grid_growth: int = 100
    max_iter: int = 100
    report: Callable[[float], None] = field(init=False)  # told the risk after each iteration

    def __post_init__(self) -> None:
        self.rng, self.is_warm = self.game.rng, self.warm is not None
        self.history: list[dict[str, float]] = []
        self._worst_points: dict[Bound, list[Grid]] = {}
        self._stages = self._stage_began = 0
        self._start = copy.deepcopy(self.module.state_dict())
        # An iteration of `train` and `worst_prior` has an even share of the budget for training.
        self._allowance = self.game.budget.allow("stage", _UNLIMITED) // self.max_iter

    @cached_property
    def _learner(self) -> Learner:
        criterion = Criterion(self.game.loss, even=self.game.gammas[0].mostly_typical)
        learner = Learner(self.module, criterion, self.learning_rate, True, self.net_settings)
        learner.net.notify("on_train_begin", X=None, y=None)
        return learner

    @cached_property
    def _contest(self) -> Contest:
        effort = Effort(self.game)
        effort.grid_size, effort.grid_growth = self.grid_size, self.grid_growth
        return Contest(self._learner, effort)

    def record(self, risk: float, **figures: float) -> None:
        """Count one iteration: add its Bayes `risk`, and any other figures, to ``history_``."""
        self.history.append({"risk": risk, **figures})
        self.report(risk)

    def play(self, tie_break: float | None = None) -> Any:
        """A stage of many iterations against a soft best response, on a grid that grows.

        The network ends on the average of its stages. `tie_break` is as in `SoftBestResponse`, and
        is read in the first call. Returns the prior that was played on average.
        """
        contest, learner, trained = self._contest, self._learner, bool(self.history) or self.is_warm
        if not contest.adversaries:
            self._seat(tie_break)
        earlier, self._stage_began = copy.deepcopy(self.module.state_dict()), self.game.budget.used
        rounds = contest.effort.later_rounds if trained else contest.effort.rounds
        for risk in contest.stage(max(min(rounds, self.max_iter - len(self.history)), 1), trained):
            self.record(risk, grid_size=sum(len(player.grid) for player in contest.adversaries))
        if self._stages:  # they differ mostly by noise
            learner.average_with(earlier, self._stages)
        self._stages += 1
        return [adversary.take_average() for adversary in contest.adversaries]

    def _seat(self, tie_break: float | None) -> None:
        game, contest = self.game, self._contest
        if tie_break and game.loss.decides:
            raise ValueError("A decision has no tie-break. Leave the solver's tie_break unset.")
        decays = game.gammas[0].typical is None and not self.network.convex
        self._learner.decay(decays * contest.effort.decay)
        contest.seat_adversaries(contest.effort.tie_break if tie_break is None else tie_break)
        for adversary, (points, weights) in zip(contest.adversaries, self.warm or [], strict=False):
            adversary.adopt(adversary.gamma.grid(points), weights)

    def limit_reached(self) -> str:
        """``"max_iter"`` or ``"max_simulations"`` if that forbids another stage; else empty."""
        if len(self.history) >= self.max_iter:
            return "max_iter"
        budget = self.game.budget
        return "max_simulations" * (budget.left < budget.used - self._stage_began)

    def judge(self, prior: Any, effort: float | None = 1.0) -> Any:
        """Take the last step to any cap or level, search all of Gamma, and answer `prior`.

        The search has a share of the full `effort`; with None, as much as suits the training so
        far. The next `play` takes in the points that it finds. The verdict has the worst-case
        ``risk``, its ``std_error``, the ``bayes_risk`` under `prior`, the least possible risk
        ``zero``, and the share by which a bound is broken, ``excess``. Its ``gap()`` gives what
        ``gap_`` would be, and ``is_wide()`` says if that calls for a warning. ``has_peaks`` says
        if, in a rugged space, the search found narrow peaks of risk that `prior` lacks.
        """
        verdict = self._verdict(prior, effort)
        if self.history:
            self.history[-1].update(upper=verdict.risk, lower=verdict.lower.value)
        return verdict

    def _verdict(self, prior: Any, effort: float | None) -> Verdict:
        game, learner, contest, excess = self.game, self._learner, self._contest, 0.0
        if effort is None:  # a short fit has faults that a short search finds
            done = 1 if self.is_warm else min(len(self.history) / contest.effort.rounds, 1)
            effort = contest.effort.search * done**_SEARCH_POWER
        penalties, game.target_range.thresholds = contest.penalties(), None
        for index, bound in enumerate(game.aim.bounds):
            worst = bound.enforce(learner, self._worst_points.get(bound))
            self._worst_points[bound], excess = worst.grids, excess + bound.excess(worst.ratio)
            for band, grid in zip(contest.multipliers, worst.grids, strict=True):
                band[index].adopt(grid)
        respond = partial(train_response, game, learner, penalties=penalties)
        found = appraise(
            game, learner, prior, respond, check_number("effort", effort, 0), penalties
        )
        for adversary, item in zip(contest.adversaries, found.found, strict=False):
            adversary.adopt(item.grid)
        peaks = contest.calm_down(found)
        weights = copy.deepcopy(self.module.state_dict())
        return Verdict(
            **vars(found),
            excess=excess,
            has_peaks=peaks,
            is_near=found.gap() <= contest.effort.near and not (peaks or excess or penalties),
            weights=weights,
            thresholds=game.target_range.thresholds,
        )

    def spread_prior(self) -> Any:
        """The prior on `grid_size` fresh points that is nearest to an even one."""
        grids = [gamma.core + gamma.fresh(self.grid_size, self.rng) for gamma in self.game.gammas]
        return [(g, priors.even(g.rows, exact=True)[0]) for g in grids]

    def worst_prior(self) -> Any:
        """The prior that hurts the present network most, by a short search of all of Gamma."""
        game, payoff = self.game, self.game.aim.judged(self.game.payoff(self._learner))
        draws = game.afford("all", min(_SEARCH, self._allowance // 2))
        found = [search(game, gamma, payoff, draws) for gamma in game.gammas]
        return [(item.grid[item.weights > 0], item.weights[item.weights > 0]) for item in found]

    def mix(self, first: Any, second: Any, share: float) -> Any:
        """The mixture of two priors that gives `share` to the second."""
        check_number("share", share, 0, 1)
        pairs = zip(first, second, strict=True)
        return [(a[0] + b[0], np.r_[(1 - share) * a[1], share * b[1]]) for a, b in pairs]

    def train(self, prior: Any, pace: float = 1.0) -> float:
        """One iteration: a few gradient steps against a prior, at `pace` times the learning rate.

        Returns the Bayes risk before them, which ``history_`` records.
        """
        rows = int(np.clip(self._allowance // 2, _FEWEST_ROWS * len(prior), _ROWS))
        risk = self._contest.step(prior, rows, pace)
        self.record(risk=risk, grid_size=sum(len(grid) for grid, _ in prior))
        return risk

    def finish(
        self,
        prior: Any,
        reason: str = "max_iter",
        *,
        verdict: Any = None,
        advice: str | None = None,
    ) -> Any:
        """Judge the network, or else return to the one on which `judge` gave a `verdict`.

        `prior` becomes ``prior_``, and `reason` becomes ``stop_reason_``. Any `advice` is given
        in a warning that the fit may be poor; by default there is one if the gap is wide.
        """
        verdict = self.judge(prior) if verdict is None else verdict
        if self.game.aim.level is not None and self.game.budget.left > _TO_COMPARE:
            self.module.load_state_dict(self._start)  # a test never ends weaker than it began
            start = self._verdict(prior, _COMPARING)
            verdict = start if start.risk + 2 * start.std_error < verdict.risk else verdict
        self.module.load_state_dict(verdict.weights)
        self.game.target_range.thresholds = verdict.thresholds
        self._learner.net.notify("on_train_end", X=None, y=None)
        if self._is_cut_short(verdict):
            advice = "Raise max_iter."
        elif advice is None:
            advice = "Raise max_iter, or use the default solver." * verdict.is_wide()
        return Solution(self._learner.net, prior, self.history, verdict, None, advice, reason)

    def _is_cut_short(self, verdict: Verdict) -> bool:
        """A response to a fit that was cut short is poor too, so its gap is wider than it looks."""
        done, effort = len(self.history), self._contest.effort
        if not self._stages or done >= (effort.later_rounds if self.is_warm else effort.rounds):
            return False
        return (done < _TRAINED and not self.is_warm) or verdict.gap(2) > _CUT_SHORT_GAP


class Solver(Part):
    """The base class of solvers. A subclass defines `solve`, and holds only settings."""

    def solve(self, match: Match) -> Any:
        """Play the game through `match`, and return the result of its `~Match.finish`."""
        self._lacks("solve")

    def check(self) -> None:
        """Raise ValueError if a setting is invalid. It is called before any simulation."""

    def _check(self, network: Network, loss: Loss) -> None:
        """Refuse parts that this solver cannot use."""

    def _defaults(self, game: Game) -> dict[str, Any]:
        """The tuning arguments that suit this solver better than those of a `Match`."""
        return {}

    def _default_network(self) -> Network:
        return MLP()
