"""What the benchmarks share: clocks, tables, and the paper's problems and recipe."""

from __future__ import annotations

import csv
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from skgamma import GammaMinimaxRegressor, baselines
from skgamma.constraints import PriorMean, PriorProbability
from skgamma.estimands import Entropy, NewCategories
from skgamma.networks import KnowledgeNetwork
from skgamma.solvers import MCMCGrid, SGDmax
from skgamma.spaces import MultinomialSpace, Populations

RESULTS = Path(__file__).parents[1] / "doc" / "results"
NEW, ENTROPY = "new categories", "entropy"
# The bounds on the prior mean, and the interval that holds 95% of the prior.
PRIORS = {
    NEW: {
        "strong": ((45, 50), (40, 55)),
        "weak": ((40, 55), (30, 65)),
        "vague": ((35, 60), (20, 75)),
    },
    ENTROPY: {
        "strong": ((4.3, 4.7), (4, 5)),
        "weak": ((4, 5), (3.5, 5.5)),
        "vague": ((3.7, 5.3), (3, 6)),
    },
}
FURTHER = {100: 200, 1008: 2000}  # draws, by sample size
START = np.repeat([1, 2, 3, 4, 5, 6, 7, 9], [100, 25, 9, 5, 3, 2, 1, 1])


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def yardstick() -> float:
    """Seconds for NumPy to draw a million multinomial samples of 100 from 188 categories."""
    generator = np.random.default_rng(0)
    chances = generator.dirichlet(np.ones(188))
    times = [timed(lambda: generator.multinomial(100, chances, 100_000))[0] for _ in range(3)]
    return 10 * min(times)


def report(name: str, header: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Print a table, and write it where the manual reads it."""
    cells = [[f"{c:.3g}" if isinstance(c, float) else str(c) for c in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(header, *cells, strict=True)]
    print(f"\n{name}")
    for row in [header, *cells]:
        print("  ".join(map(str.ljust, row, widths)), flush=True)
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *cells])


def problem(target: str, prior: str, n: int = 100) -> dict[str, Any]:
    mean, interval = PRIORS[target][prior]
    return {
        "model_space": MultinomialSpace(1000),
        "estimand": NewCategories(FURTHER[n]) if target == NEW else Entropy(),
        "constraints": [PriorMean(*mean), PriorProbability(*interval, at_least=0.95)],
        "sample_size": n,
        "random_state": 0,
    }


def classical(target: str, n: int = 100) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    """The estimators that the paper builds on, with its number of terms for OSW."""
    if target == ENTROPY:
        return {"JVHW": baselines.jvhw}
    return {
        "OSW": partial(baselines.osw, n_new=FURTHER[n], terms=4 if n == 100 else 6),
        "SCL": partial(baselines.scl, n_new=FURTHER[n]),
    }


def summary(populations: Populations, target: str, n: int) -> np.ndarray:
    if target == ENTROPY:
        return populations.total(lambda p: -p * np.log(p))
    return populations.total(lambda p: (1 - p) ** n * (1 - (1 - p) ** FURTHER[n]))


def recipe(target: str, prior: str, n: int = 100) -> GammaMinimaxRegressor:
    """The paper's method and settings, unfitted."""
    mean, (low, high) = PRIORS[target][prior]
    normal = stats.norm(np.mean(mean), (high - low) / 2 / 1.96)
    kinds = stats.nbinom(2, 1 - 0.995)

    def log_pseudo_prior(populations: Populations) -> np.ndarray:
        values = summary(populations, target, n)
        return 30 * normal.logpdf(values) + 10 * kinds.logpmf(populations.n_categories)

    chain = MCMCGrid(START if n == 100 else np.tile(START, 2), log_pseudo_prior)
    return GammaMinimaxRegressor(
        **problem(target, prior, n),
        network=KnowledgeNetwork(list(classical(target, n).values()), 50, activation="relu"),
        solver=SGDmax(n_steps=4000 if target == NEW else 6000, grid=chain, atol=1e-4),
        learning_rate=0.005 if target == NEW else 0.001,
        grid_size=2000,
        grid_growth=1000,
    )
