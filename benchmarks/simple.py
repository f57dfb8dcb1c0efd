"""The least coverage of the packaged 95% intervals on simple communities, by kind and target.

python benchmarks/simple.py [TARGET...]
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from common import report
from scipy import sparse, stats

from skgamma import (
    CoverageRegressor,
    DiversityRegressor,
    EntropyRegressor,
    NewCategoriesRegressor,
    SurveyRegressor,
)
from skgamma.estimands import Diversity
from skgamma.spaces import Populations

COMMUNITIES = {
    "Even": [np.ones(k) for k in (10, 20, 100, 2000)],
    "Dominated": [[9, 1], [99, 1], [999, 1], [90, *[1] * 10], [950, *[1] * 50], [500, *[1] * 500]],
    "Few species": [[1], [1, 1], [7, 3], [5, 3, 2], [1] * 5, [40, 30, 20, 9, 1]],
    "Geometric": [ratio ** np.arange(k) for ratio, k in ((0.5, 30), (0.8, 60), (0.97, 400))],
    "Zipf": [
        np.arange(1.0, k + 1) ** -power for power, k in ((0.5, 200), (1, 50), (1, 2000), (2, 500))
    ],
    "Log-normal": [
        stats.lognorm(sd).ppf(np.arange(0.5, k) / k) for sd, k in ((0.5, 50), (1, 300), (2, 1000))
    ],
}
TOTALS = 2, 3, 5, 10, 20, 50, 100, 300, 1000, 10_000, 10**6
UNITS, PER_SPECIES = (2, 3, 5, 10, 30), (0.05, 0.7, 4)  # the mean individuals in a unit
HORIZONS, PARTS = np.array([0.5, 1, 3, 10]), np.array([0.1, 0.5, 0.9, 1])  # of the sample
COVERAGES = [0.5, 0.9]
SAMPLES, SURVEYS = 1000, 400
ROUNDING = 1e-9  # of a truth that lies on a limit
Case = tuple[str, Any, Any, np.ndarray]  # the target's name, an estimator, its data, the truth


def individuals(p: np.ndarray, n: int, rng: np.random.Generator) -> Iterator[Case]:
    counts = rng.multinomial(n, p, SAMPLES)
    X, unseen, population = sparse.csr_array(counts), counts == 0, Populations([p])
    further = np.ceil(n * HORIZONS).astype(int)
    sizes = np.unique(np.r_[np.ceil(n * PARTS).astype(int), n + further])
    absent = (1 - p[:, None]) ** further
    yield "Entropy", EntropyRegressor(), X, stats.entropy(p)
    yield "New, expected", NewCategoriesRegressor(further), X, unseen @ (1 - absent)
    later = np.cumsum([rng.multinomial(m, p, SAMPLES) for m in np.diff(further, prepend=0)], 0)
    found = (unseen & (later > 0)).sum(axis=2).T
    yield "New, realized", NewCategoriesRegressor(further, realized=True), X, found
    missing = (1 - p[:, None]) ** np.where(sizes < n, sizes, sizes - n) * p[:, None]
    covered = 1 - np.where(sizes < n, missing.sum(axis=0), unseen @ missing)
    yield "Coverage", CoverageRegressor(size=sizes), X, covered
    for order in range(3):
        for asked in [{"size": sizes}, {"coverage": COVERAGES}, {}][: 2 + (order > 0)]:
            model = DiversityRegressor(order, **asked)
            truth = Diversity(order, **asked).value(population, n).clip(1)
            if "coverage" in asked:  # only where it is reached within the farthest horizon
                truth = np.where(1 - missing[:, -1].sum() >= np.array(COVERAGES), truth, np.nan)
            yield f"Order {order}", model, X, truth


def surveys(p: np.ndarray, units: int, rng: np.random.Generator) -> Iterator[Case]:
    further = np.ceil(units * HORIZONS).astype(int)
    for each in PER_SPECIES:
        absent = np.exp(-max(each * len(p), 0.5) * p)
        X = rng.random((SURVEYS, units, len(p))) > absent
        found = rng.random((SURVEYS, len(p), 1)) > absent[:, None] ** further
        truth = (found & ~X.any(axis=1)[..., None]).sum(axis=1)
        yield "Survey", SurveyRegressor(further), list(X), truth


def coverages(model: Any, X: Any, truth: np.ndarray) -> np.ndarray:
    """At each size or horizon, among the data sets that get an answer."""
    lower, upper = np.moveaxis(model.fit(X).predict_interval(X), -1, 0)
    missed = (truth < lower - ROUNDING) | (truth > upper + ROUNDING)
    return np.atleast_1d(1 - missed.sum(axis=0) / np.isfinite(lower).sum(axis=0))


def cases(p: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[int, Case]]:
    for draw, sizes in (individuals, TOTALS), (surveys, UNITS):
        yield from ((size, case) for size in sizes for case in draw(p, size, rng))


def main(wanted: list[str]) -> None:
    warnings.simplefilter("ignore")  # even communities look denoised
    rng, least = np.random.default_rng(0), dict[str, dict[str, float]]()
    for kind, communities in COMMUNITIES.items():
        for weights in communities:
            p = np.divide(weights, np.sum(weights))
            for size, (name, model, X, truth) in cases(p, rng):
                if wanted and name not in wanted:
                    continue
                found = coverages(model.set_params(confidence_level=0.95), X, truth)
                row = least.setdefault(name, dict.fromkeys(COMMUNITIES, 1.0))
                row[kind] = min(row[kind], found.min())
                if found.min() < 0.9:
                    print(kind, len(p), f"{p.max():.3g}", size, name, found.round(2), flush=True)
    rows = [[name, *(f"{value:.1%}" for value in row.values())] for name, row in least.items()]
    report("simple_communities", ["Target", *COMMUNITIES], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
