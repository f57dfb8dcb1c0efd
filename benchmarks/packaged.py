"""The packaged weights on fresh simulations: typical gain, worst loss found, and misses.

python benchmarks/packaged.py
"""

from __future__ import annotations

import numpy as np
import torch
from common import report
from scipy import stats

from pretraining.adversary import Adversary
from pretraining.cases import typical_outcomes
from pretraining.worlds import Outcome, world_of
from skgamma._counts.packaged import store
from skgamma._counts.packaged.rule import Rule, forward
from skgamma._counts.packaged.targets import TARGETS

NAMES = {
    "entropy": "Entropy",
    "new": "New categories, expected",
    "realized": "New categories, realized",
    "richness": "Hill number, order 0",
    "shannon": "Hill number, order 1",
    "simpson": "Hill number, order 2",
    "coverage": "Coverage",
    "survey": "New species in a survey",
}
RATIO, FAR = 2, 512  # horizons, as multiples of the sample
ROUNDS, SAMPLES = 25, 1000


def knot_of(rule: Rule, ratio: float) -> int:
    return int(np.abs(rule.target.knots - ratio).argmin())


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
    adversary = Adversary(rule.target, world, np.array([knot]), rule.guarded, rng)

    def network(features: torch.Tensor) -> torch.Tensor:
        return torch.from_numpy(forward(rule.estimator, features.numpy()))

    for _ in range(ROUNDS):
        adversary.search(network)
    return max(
        ratios(rule, world.simulate(points, SAMPLES, n, rng), len(points), knot).max()
        for points, n in zip(adversary.points, adversary.sizes, strict=True)
    )


def misses(rule: Rule, rng: np.random.Generator) -> list[float]:
    """At three levels near the sample, and at 0.9 far beyond it."""
    target = rule.target
    outcomes = [one for one, _ in typical_outcomes(world_of(target.estimator), 30_000, 1, rng)]
    profiles = np.concatenate([one.profiles for one in outcomes])
    truths = np.concatenate([one.covered[target.name] for one in outcomes])
    rates = []
    for level, ratio in (0.5, RATIO), (0.9, RATIO), (0.99, RATIO), (0.9, FAR):
        low, high = rule.ends(profiles, ratio * target.sizes(profiles), level)[:, 0].T
        truth = truths[:, knot_of(rule, ratio)]
        rates.append(float(np.mean((truth < low - 1e-9) | (truth > high + 1e-9))))
    return rates


def main() -> None:
    rng, risks, missed = np.random.default_rng(1), [], []
    for name, label in NAMES.items():
        rule = store.load(name)
        missed.append([label, *misses(rule, rng)])
        if TARGETS[name].estimator == name:
            usual = typical_ratios(rule, rng)
            figures = stats.gmean(usual), np.quantile(usual, 0.99), worst_ratio(rule, rng)
            risks.append([label, *map(float, figures)])
    report("packaged_risks", ["Target", "Typical", "99th percentile", "Worst found"], risks)
    report("packaged_misses", ["Target", "50%", "90%", "99%", f"90%, at {FAR}n"], missed)


if __name__ == "__main__":
    main()
