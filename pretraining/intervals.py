"""Intervals about a packaged estimate.

They are quantile regressions on typical samples, under a constraint: on no simple community may
they miss much more often than their level allows.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import torch

from skgamma._counts.estimands.diversity import Diversity
from skgamma._counts.estimators.answers import Seen
from skgamma._counts.estimators.sized_answers import HILL_TARGETS, DiversityAnswers
from skgamma._counts.packaged import store
from skgamma._counts.packaged.rule import LEVELS, Layers, Rule
from skgamma._counts.packaged.targets import TARGETS

from .cases import simple_outcomes, typical_outcomes
from .networks import Perceptron, descend
from .terms import Terms
from .worlds import Outcome, World

Residuals = tuple[torch.Tensor, torch.Tensor]  # features, and how far the truth lies above

_HIDDEN = (96, 96)
_MORE_POINTS, _SAMPLES = 2, 2  # intervals learn more from many points than from many samples
_BATCH = 1024
_NEAR = 0.01  # a truth within so many spreads of its limit is covered only by reaching the limit
_PAST = 0.3  # how far past its limit such a truth is put, on the scale of the outputs
# Samples from each simple community at its size, and such communities in a step.
_REPEATS, _COMMUNITIES = 192, 16
# One community may miss twice as often as the level says. Training aims so many standard errors
# lower, which leaves room for other communities and for the horizons between knots.
_OWN_MISSES, _MARGIN = 2, 1.3
_UNIFORM = 0.4  # the share of communities that are picked without regard to their last shortfall


def train_intervals(
    name: str, estimator: Layers, world: World, terms: Terms, rng: np.random.Generator
) -> list[Rule]:
    """A rule for each target that uses the estimator of this name."""
    targets = [target for target in TARGETS.values() if target.estimator == name]
    rules = [Rule(target, estimator, [], terms.guard) for target in targets]
    drawn = typical_outcomes(world, _MORE_POINTS * terms.points, _SAMPLES, rng)
    typical = _residuals(rules, (outcome for outcome, _ in drawn), None)
    outcomes = simple_outcomes(world, terms.communities, _REPEATS, rng)
    simple = _residuals(rules, outcomes, terms.held_knots)
    return [
        replace(rule, intervals=_train(usual, own, terms, rng))
        for rule, usual, own in zip(rules, typical, simple, strict=True)
    ]


def _residuals(
    rules: list[Rule], outcomes: Iterable[Outcome], knots: int | None
) -> list[Residuals]:
    """For each rule, at its first so many knots."""
    parts = [[_residuals_of(rule, outcome, knots) for rule in rules] for outcome in outcomes]
    return [
        (torch.cat([part[0] for part in own]), torch.cat([part[1] for part in own]))
        for own in zip(*parts, strict=True)
    ]


def _residuals_of(rule: Rule, outcome: Outcome, knots: int | None) -> Residuals:
    """On the scale of the network's outputs."""
    target, profiles = rule.target, outcome.profiles
    truth = outcome.covered[target.name][:, :knots]
    draws = target.sizes(profiles) * target.knots[:knots]
    spread, (low, high) = target.spread(profiles, draws), target.limits(profiles, draws)
    # A quantile that sat right on a limit, where truths pile up, would miss half of them.
    beyond = 1.0 * (high - truth < _NEAR * spread) - (truth - low < _NEAR * spread)
    errors = (truth - estimates_of(rule, profiles, draws)) / spread
    arrays = target.features(profiles), np.arcsinh(errors) + _PAST * beyond
    features, residuals = (torch.from_numpy(array.astype(np.float32)) for array in arrays)
    return features, residuals


def estimates_of(rule: Rule, profiles: np.ndarray, draws: np.ndarray) -> np.ndarray:
    """As users get them: a Hill number is bounded by the packaged ones of lower orders."""
    if rule.target.name not in HILL_TARGETS[1:]:
        return rule.at_knots(profiles)[:, : draws.shape[1]]
    estimand = Diversity(HILL_TARGETS.index(rule.target.name), size=1)
    own, *others = DiversityAnswers.targets(estimand)
    rules = {own: rule} | {name: store.load(name) for name in others}
    sizes = profiles[:, :1] + draws
    return np.log(DiversityAnswers(estimand, rules).at_sizes(Seen(profiles, None), sizes))


def _train(typical: Residuals, simple: Residuals, terms: Terms, rng: np.random.Generator) -> Layers:
    shape = (2, typical[1].shape[1], len(LEVELS))
    network = Perceptron(typical[0], _HIDDEN, int(np.prod(shape)))
    tails = torch.tensor(terms.typical_misses * (1 - LEVELS) / 2, dtype=torch.float32)
    sides, sums = torch.tensor([-1.0, 1.0])[:, None, None], torch.ones(shape[2], shape[2]).triu()
    communities = [part.unflatten(0, (-1, _REPEATS)) for part in simple]
    latest, weights = np.zeros(len(communities[0])), _quantile_weights()

    def shortfalls(features: torch.Tensor, residuals: torch.Tensor) -> Residuals:
        """How far the truth lies beyond each end, and the arms. The last axes are `shape`."""
        outputs = network(features).unflatten(-1, shape)[..., : residuals.shape[-1], :]
        arms = torch.nn.functional.softplus(outputs) @ sums
        return sides * residuals[..., None, :, None] - arms, arms

    def loss_at(step: int) -> torch.Tensor:
        rows = rng.integers(len(typical[0]), size=_BATCH)
        short, arms = shortfalls(*(part[rows] for part in typical))
        pinball = ((short.relu() + tails * arms) / tails.sqrt()).mean()
        lacking = np.sqrt(latest) + 1e-9
        chances = _UNIFORM / len(latest) + (1 - _UNIFORM) * lacking / lacking.sum()
        picked = rng.choice(len(latest), _COMMUNITIES, p=chances)
        short = shortfalls(*(part[picked] for part in communities))[0].amax(dim=2)
        ranked = short.permute(0, 2, 3, 1).sort(descending=True).values
        excess = (ranked * weights).sum(dim=3).relu().mean(dim=(1, 2))
        latest[picked] = excess.detach().numpy()
        odds = torch.from_numpy(len(latest) * chances[picked]).float()
        return pinball + terms.miss_price * (excess / odds).mean()

    descend(network, loss_at, terms.interval_steps)
    return network.export()


def _quantile_weights() -> torch.Tensor:
    """For each level, weights on the falling shortfalls that give the first which must be covered.

    They are a binomial's, which spreads the gradient over the neighbours of that one.
    """
    promised = np.minimum(_OWN_MISSES * (1 - LEVELS[:, None]), 0.9)
    allowed = promised - _MARGIN * np.sqrt(promised * (1 - promised) / _REPEATS)
    law = torch.distributions.Binomial(_REPEATS - 1, torch.from_numpy(allowed).float())
    return law.log_prob(torch.arange(_REPEATS)).exp()
