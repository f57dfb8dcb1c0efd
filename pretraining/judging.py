"""A trained rule's risk over the classical estimator's, on fresh simulations."""

from __future__ import annotations

import numpy as np
import torch

from skgamma._counts.estimators.sized_answers import HILL_TARGETS
from skgamma._counts.packaged.rule import Rule, forward

from .adversary import Adversary
from .cases import typical_outcomes
from .intervals import estimates_of
from .worlds import Outcome, world_of

RATIO = 2  # the horizon, as a multiple of the sample
_ROUNDS, _SAMPLES = 25, 1000  # of a search; from each point that it ends with


def knot_of(rule: Rule, ratio: float) -> int:
    return int(np.abs(rule.target.knots - ratio).argmin())


def ends_of(rule: Rule, profiles: np.ndarray, draws: np.ndarray, level: float) -> np.ndarray:
    """As `Rule.ends`, but about the estimates that users get."""
    if rule.target.name not in HILL_TARGETS[1:]:
        return rule.ends(profiles, draws, level)
    estimates = estimates_of(rule, profiles, draws)
    below, above = rule.arms(profiles, draws, level)
    return np.clip([estimates - below, estimates + above], *rule.target.limits(profiles, draws))


def ratios(rule: Rule, outcome: Outcome, points: int, knot: int) -> np.ndarray:
    """Each point's risk over the classical estimator's, with trivial errors added to both."""
    profiles, target = outcome.profiles, rule.target
    start = target.start(profiles, target.sizes(profiles) * target.knots)[0]
    ours, theirs = (
        ((estimates - outcome.truth) ** 2 + outcome.floor)[:, knot].reshape(points, -1).mean(axis=1)
        for estimates in (rule.at_knots(profiles), start)
    )
    return ours / theirs


def typical_ratios(rule: Rule, rng: np.random.Generator) -> np.ndarray:
    outcomes = typical_outcomes(world_of(rule.target.estimator), 3000, 48, rng)
    return np.concatenate([ratios(rule, *pair, knot_of(rule, RATIO)) for pair in outcomes])


def worst_ratio(rule: Rule, rng: np.random.Generator) -> float:
    """The largest ratio at the points that a fresh adversary ends with, on fresh samples."""
    world, knot = world_of(rule.target.estimator), knot_of(rule, RATIO)
    adversary = Adversary(rule.target, world, np.array([knot]), rule.guard, rng)

    def network(features: torch.Tensor) -> torch.Tensor:
        return torch.from_numpy(forward(rule.estimator, features.numpy()))

    for _ in range(_ROUNDS):
        adversary.search(network)
    return max(
        ratios(rule, world.simulate(points, _SAMPLES, n, rng), len(points), knot).max()
        for points, n in zip(adversary.points, adversary.sizes, strict=True)
    )
