"""The packaged weights on fresh simulations: typical gain, worst loss found, and misses.

PYTHONPATH=. python benchmarks/packaged.py
"""

from __future__ import annotations

import numpy as np
from common import report
from scipy import stats

from pretraining.cases import typical_outcomes
from pretraining.judging import RATIO, ends_of, knot_of, typical_ratios, worst_ratio
from pretraining.worlds import world_of
from skgamma._counts.packaged import store
from skgamma._counts.packaged.rule import Rule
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
FAR = 512  # a horizon, as a multiple of the sample
SEARCHES = 4  # each has sample sizes of its own


def misses(rule: Rule, rng: np.random.Generator) -> list[float]:
    """At three levels near the sample, and at 0.9 far beyond it."""
    target = rule.target
    outcomes = [one for one, _ in typical_outcomes(world_of(target.estimator), 30_000, 1, rng)]
    profiles = np.concatenate([one.profiles for one in outcomes])
    truths = np.concatenate([one.covered[target.name] for one in outcomes])
    rates = []
    for level, ratio in (0.5, RATIO), (0.9, RATIO), (0.99, RATIO), (0.9, FAR):
        low, high = ends_of(rule, profiles, ratio * target.sizes(profiles), level)[..., 0]
        truth = truths[:, knot_of(rule, ratio)]
        rates.append(float(np.mean((truth < low - 1e-9) | (truth > high + 1e-9))))
    return rates


def main() -> None:
    rng, risks, missed = np.random.default_rng(1), [], []
    for name, label in NAMES.items():
        rule = store.load(name)
        if name == "survey":  # its own stream, so that its rows can be measured without the others
            rng = np.random.default_rng(1)
        missed.append([label, *misses(rule, rng)])
        if TARGETS[name].estimator == name:
            usual = typical_ratios(rule, rng)
            worst = max(worst_ratio(rule, rng) for _ in range(SEARCHES))
            figures = stats.gmean(usual), np.quantile(usual, 0.99), worst
            risks.append([label, *map(float, figures)])
    report("packaged_risks", ["Target", "Typical", "99th percentile", "Worst found"], risks)
    report("packaged_misses", ["Target", "50%", "90%", "99%", f"90%, at {FAR}n"], missed)


if __name__ == "__main__":
    main()
