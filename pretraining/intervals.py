"""Intervals about a packaged estimate, by quantile regression on typical samples."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import torch

from skgamma._counts.packaged.rule import LEVELS, Layers, Rule
from skgamma._counts.packaged.targets import TARGETS

from .cases import typical_outcomes
from .networks import Perceptron, descend
from .terms import Terms
from .worlds import Outcome, World

_HIDDEN = (64, 64)
_MORE_POINTS, _SAMPLES = 2, 2  # intervals learn more from many points than from many samples
_BATCH = 1024
_NEAR = 0.01  # a truth within so many spreads of its limit is covered only by reaching the limit
_PAST = 0.3  # how far past its limit such a truth is put, on the scale of the outputs


def train_intervals(
    name: str, estimator: Layers, world: World, terms: Terms, rng: np.random.Generator
) -> list[Rule]:
    """A rule for each target that uses the estimator of this name."""
    points = _MORE_POINTS * terms.points
    outcomes = [outcome for outcome, _ in typical_outcomes(world, points, _SAMPLES, rng)]
    targets = [target for target in TARGETS.values() if target.estimator == name]
    rules = [Rule(target, estimator, [], terms.guarded) for target in targets]
    return [
        replace(rule, intervals=_train(*_residuals(rule, outcomes), terms, rng)) for rule in rules
    ]


def _residuals(rule: Rule, outcomes: list[Outcome]) -> tuple[torch.Tensor, torch.Tensor]:
    """Features, and how far the truth lies above the estimate, on the scale of the outputs."""
    target = rule.target
    profiles = np.concatenate([outcome.profiles for outcome in outcomes])
    truth = np.concatenate([outcome.covered[target.name] for outcome in outcomes])
    draws = target.sizes(profiles) * target.knots
    spread, (low, high) = target.spread(profiles, draws), target.limits(profiles, draws)
    # A quantile that sat right on a limit, where truths pile up, would miss half of them.
    beyond = 1.0 * (high - truth < _NEAR * spread) - (truth - low < _NEAR * spread)
    errors = (truth - rule.at_knots(profiles)) / spread
    arrays = target.features(profiles), np.arcsinh(errors) + _PAST * beyond
    features, residuals = (torch.from_numpy(array.astype(np.float32)) for array in arrays)
    return features, residuals


def _train(
    features: torch.Tensor, residuals: torch.Tensor, terms: Terms, rng: np.random.Generator
) -> Layers:
    shape = (2, residuals.shape[1], len(LEVELS))
    network = Perceptron(features, _HIDDEN, int(np.prod(shape)))
    tails = torch.tensor(terms.typical_misses * (1 - LEVELS) / 2, dtype=torch.float32)
    sides, sums = torch.tensor([-1.0, 1.0])[:, None, None], torch.ones(shape[2], shape[2]).triu()

    def loss_at(step: int) -> torch.Tensor:
        rows = rng.integers(len(features), size=_BATCH)
        outputs = network(features[rows]).unflatten(1, shape)
        reach = torch.nn.functional.softplus(outputs) @ sums
        short = (sides * residuals[rows, None, :, None] - reach).relu()
        return ((short + tails * reach) / tails.sqrt()).mean()

    descend(network, loss_at, terms.steps // 2)
    return network.export()
