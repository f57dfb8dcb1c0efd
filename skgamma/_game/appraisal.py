"""How good a fitted estimator is: its worst case, and how far that is from the minimax risk."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from .._encoding.rows import Rows
from .._utils import warn
from .bands import Band
from .bounds import Bound
from .draws import Payoff, Weighted
from .figures import Figure
from .game import Game
from .knowledge import priors
from .knowledge.gamma import Gamma
from .knowledge.grid import Grid
from .losses import Loss
from .rule import Head
from .search import DRAWS, Found, bayes_risk, search
from .training.learner import Learner

Played = tuple[Grid, np.ndarray]  # an adversary's points and weights
_WIDE = 0.35  # a gap that calls for a warning; with several parameters, 0.3 is usual
_COSTLY = 0.35  # a search gives up less than training does when data sets are large
_STARTS = 100  # of the fitted prior's heaviest points, from which a search also sets out
_BAYES_DRAWS, _POSTERIOR_DRAWS = 100_000, 30_000  # data sets behind a Bayes risk
_LIKELIHOODS = 2e8  # of single observations, at most, in a posterior's risk
# A trained response: a short, gentle descent from the fitted network.
_RESPONSE_RATE, _RESPONSE_ROUNDS, _RESPONSE_ROWS, _RESPONSE_STEPS = 0.0015, 10, 6144, 8
_FEWEST_ROWS = 256  # in a round of it, short of which it would only add noise
_SAMPLED = 512  # points of a typical prior in one posterior
_REPEATS, _DRAWS_PER_REPEAT = (2, 48), 8  # such samples, at least and at most
_FEWEST_POSTERIORS = 2000  # data sets, however costly the likelihood is
_ERRORS, _SLIP = 5, 0.01  # by which a right likelihood may seem wrong: in errors, and of the risk


@dataclass(frozen=True)
class Penalty:
    """A bound's term in the Lagrangian: `mass` times the mean excess under `prior`."""

    bound: Bound
    band: int
    prior: Weighted
    mass: float


@dataclass(frozen=True)
class Appraisal:
    found: list[Found]
    band_risks: list[Figure]
    bayes: Figure  # of the estimator, under the fitted prior
    lower: Figure  # of a best response to that prior, with the terms of any bounds
    bound: Figure | None  # of the posterior's response, if there is one
    zero: float  # the least possible risk
    is_constrained: bool  # whether a bound holds the estimator back

    @property
    def worst(self) -> Figure:
        return Figure.across(self.band_risks)

    def gap(self, errors: float = 0.0) -> float:
        """The share of the worst case that may be avoidable, less some standard errors."""
        worst, noise = self.worst.value, errors * math.hypot(self.worst.error, self.lower.error)
        return (worst - self.lower.value - noise) / (abs(worst - self.zero) or 1.0)

    def is_wide(self) -> bool:
        return self.gap(2) > _WIDE


def appraise(
    game: Game,
    head: Head,
    played: Sequence[Played],
    respond: Callable[[list[Weighted]], Head],
    share: float = 1.0,
    penalties: Sequence[Penalty] = (),
) -> Appraisal:
    """Search from fresh starts and from the fitted prior; then answer that prior.

    The search spends `share` of its full effort.
    """
    ours, draws = (
        game.payoff(head),
        game.afford("search", share * DRAWS / game.fresh_share**_COSTLY),
    )
    pairs = list(zip(game.gammas, played, strict=True))
    found = [
        search(game, gamma, game.aim.judged(ours), draws, grid[np.argsort(-weights)[:_STARTS]])
        for gamma, (grid, weights) in pairs
    ]
    whole = [gamma.whole(grid.points, weights) for gamma, (grid, weights) in pairs]
    exact = _posterior_risks(game, played)
    payoffs = [ours] if exact and not penalties else [ours, game.payoff(respond(whole))]
    count = game.afford("bayes", int(share * _BAYES_DRAWS)) // (1 + bool(penalties))
    figures = [
        _bayes_risks(game, *pair, count, payoffs) for pair in zip(game.bands, whole, strict=True)
    ]
    bayes = [own[0] for own in figures]
    for penalty in penalties:
        band, held = penalty.band, penalty.bound
        rows = game.draws.independent(game.bands[band], penalty.prior, count)
        for k, (payoff, risk) in enumerate(zip(payoffs, figures[band], strict=True)):
            term = Figure.of(penalty.mass * (held.payoff(payoff, band)(rows)[0] @ [1, -held.limit]))
            figures[band][k] = Figure(risk.value + term.value, math.hypot(risk.error, term.error))
    # The estimator is a response too, and the fitted prior is in Gamma too.
    lower = Figure.across([min(own) for own in figures])
    bound = Figure.across(exact) if exact else None
    if bound and not (penalties and lower.value > bound.value):
        lower = bound
    lower = replace(lower, value=max(lower.value, game.zero)) if penalties else lower
    worst = [max(a.risk, b) for a, b in zip(found, bayes, strict=True)]
    return Appraisal(found, worst, Figure.across(bayes), lower, bound, game.zero, bool(penalties))


def _bayes_risks(
    game: Game, band: Band, prior: Weighted, count: int, payoffs: list[Payoff]
) -> list[Figure]:
    rows = game.draws.independent(band, prior, count)
    risks = [bayes_risk(game.aim.judged(payoff)(rows)[0]) for payoff in payoffs]
    # A table's draws repeat its rows, whose own noise no number of draws removes.
    repeats = game.backend.is_table * count / priors.effective_size(prior[1])
    return [Figure(f.value, f.error * math.sqrt(1 + repeats)) for f in risks]


def train_response(
    game: Game, learner: Learner, whole: list[Weighted], penalties: Sequence[Penalty] = ()
) -> Head:
    """A copy of the learner, trained on a fixed prior and fixed multipliers."""
    learner, rounds = learner.fork(_RESPONSE_RATE), _RESPONSE_ROUNDS
    count = game.afford("response", _RESPONSE_ROWS * rounds) // rounds // (1 + bool(penalties))
    if count < _FEWEST_ROWS // len(whole):
        return learner

    for done in range(rounds):
        parts = [game.draws.rows(zip(game.bands, whole, strict=True), count, "pooled")]
        parts += [
            p.bound.for_training(game.draws.rows([(game.bands[p.band], p.prior)], count, "pooled"))
            for p in penalties
        ]
        weights = np.repeat([1, *(p.mass for p in penalties)], list(map(len, parts)))
        pace = min(done + 0.5, (rounds - done) / (rounds - 1), 1)
        learner.descend(game, Rows.join(parts), weights, _RESPONSE_STEPS, pace)
    return learner


def _posterior_risks(game: Game, played: Sequence[Played]) -> list[Figure] | None:
    """Each band's least Bayes risk, given the adversary's part, if there is a posterior."""
    unusual = callable(game.loss.rule) or game.target.simulated or not game.aim.is_plain
    if unusual or not game.backend.has_likelihood:
        return None
    count = game.afford("response", _POSTERIOR_DRAWS)
    tried = [_posterior_risk(game, *pair, count) for pair in zip(game.gammas, played, strict=True)]
    if None in tried:
        warn(
            "log_likelihood does not agree with the simulator, so it is not used, and the lower "
            "figure is only an estimate. It must describe the observed data, after coarsen."
        )
        return None
    return list(filter(None, tried))


def _posterior_risk(game: Game, gamma: Gamma, played: Played, count: int) -> Figure | None:
    """A typical prior has too many points for a posterior, so it is sampled, afresh many times.

    The least Bayes risk is concave in the prior, so its mean over the samples is still a bound.
    """
    part = played[0].points, played[1]
    if gamma.typical is None:
        expected, excess = _posterior_losses(game, gamma, part, count)
    else:
        repeats, means = int(np.clip(count // _DRAWS_PER_REPEAT, *_REPEATS)), []
        for _ in range(repeats):
            typical = gamma.typical.draw(_SAMPLED, game.rng), np.full(_SAMPLED, 1 / _SAMPLED)
            losses = _posterior_losses(game, gamma, gamma.mix(part, typical), count, repeats)
            means.append([values.mean() for values in losses])
        expected, excess = np.transpose(means)
    # Under the right likelihood, the loss that the posterior expects is the loss that is met.
    risk, check = Figure.of(expected), Figure.of(excess)
    slip = _SLIP * (risk.value - game.zero)
    return risk if abs(check.value) <= _ERRORS * check.error + slip else None


def _posterior_losses(
    game: Game, gamma: Gamma, prior: Weighted, count: int, parts: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """On each data set, the loss that the posterior expects, and the excess of the loss met."""
    points, weights = prior[0][prior[1] > 0], prior[1][prior[1] > 0]
    most = max(_LIKELIHOODS / len(points) / (gamma.band.high + 8), _FEWEST_POSTERIORS)
    count = int(min(count, most)) // parts
    values, expected, excess = gamma.targets(points), [], []
    orders = game.draws.orders(gamma.band, (points, weights), count, "own")
    for sample, targets in game.draws.samples(orders):
        logs = game.backend.log_likelihood(points, sample.data) + priors.log(weights)
        with np.errstate(invalid="ignore"):  # impossible data give NaN, which fails the check
            posterior = softmax(logs, axis=1)
            best = _bayes_estimates(game.loss, posterior, values)
            losses = game.loss(best[:, None], values[None]).sum(axis=2)
            expected.append((posterior * losses).sum(axis=1))
            excess.append(game.loss(best, targets).sum(axis=1) - expected[-1])
    return np.concatenate(expected), np.concatenate(excess)


def _bayes_estimates(loss: Loss, posterior: np.ndarray, values: np.ndarray) -> np.ndarray:
    if loss.squared:
        return posterior @ values
    if loss.decides:
        costs = posterior @ values
        return np.where(costs == costs.min(axis=1, keepdims=True), 0, -np.inf)
    columns = []
    for column in values.T:
        order = np.argsort(column)
        # Under absolute error, that quantile is the median.
        reached = np.cumsum(posterior[:, order], axis=1) >= loss.quantile
        columns.append(column[order][reached.argmax(axis=1)])
    return np.column_stack(columns)
