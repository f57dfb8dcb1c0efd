"""Time, memory, simulation budgets and workers: python benchmarks/speed.py

Run it with nothing else running. It needs the "dask" extra, and reads memory as Linux reports it.
"""

from __future__ import annotations

import resource
import time
import tracemalloc
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from common import NEW, problem, recipe, report, timed, yardstick
from distributed import Client, LocalCluster
from joblib import parallel_config
from scipy import sparse, stats
from scipy.optimize import linprog
from sklearn.exceptions import ConvergenceWarning

from skgamma import EntropyRegressor, GammaMinimaxRegressor, NewCategoriesRegressor, audit
from skgamma.baselines import inext
from skgamma.constraints import PriorMoment
from skgamma.estimands import Entropy
from skgamma.spaces import MultinomialSpace, SampledSpace

warnings.simplefilter("ignore", ConvergenceWarning)  # some fits are cut short on purpose
STRONG = problem(NEW, "strong")


def uniform(low: float, high: float, count: int, rng: np.random.Generator) -> np.ndarray:
    return rng.uniform(low, high, (count, 1))


def normal(theta: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    return rng.normal(theta, 1, (len(theta), n))


def coin(theta: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    return 1.0 * (rng.random((len(theta), n)) < theta)


def costly(theta: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """Uses 1 ms of CPU time for each data set."""
    end = time.thread_time() + len(theta) / 1000
    while time.thread_time() < end:
        pass
    return normal(theta, n, rng)


def first(theta: np.ndarray) -> np.ndarray:
    return theta[:, 0]


def recipe_step() -> float:
    """Seconds a step at the paper's size: two fits that differ only in their number of steps."""
    model = recipe(NEW, "strong").set_params(grid_growth=0)
    short, long = (timed(model.set_params(solver__n_steps=steps).fit)[0] for steps in (10, 110))
    return (long - short) / 100


def main_jobs() -> None:
    model = GammaMinimaxRegressor(**STRONG).fit()  # also compiles the kernels
    counts = np.random.default_rng(0).multinomial(100, np.full(188, 1 / 188), 200_000)
    ready = {"sample_size": (30, 20_000), "random_state": 0, "n_jobs": -1}
    both = NewCategoriesRegressor(ratio=2, **ready), EntropyRegressor(**ready)
    unit, step = yardstick(), recipe_step()
    seconds = {
        "One yardstick": unit,
        "Fit, strong prior": timed(model.fit)[0],
        "The same with n_jobs=-1": timed(model.set_params(n_jobs=-1).fit)[0],
        "The same with intervals": timed(model.set_params(confidence_level=0.9).fit)[0],
        "Audit of that estimator": timed(partial(audit, model, **STRONG))[0],
        "Audit of iNEXT": timed(partial(audit, partial(inext, n_new=200), **STRONG))[0],
        "A million predictions": 5 * min(timed(partial(model.predict, counts))[0] for _ in "abc"),
        "Both ready-made estimators, n = 30 to 20,000": timed(lambda: [m.fit() for m in both])[0],
        "Paper's recipe, one step (2,000 points, 30 draws)": step,
        "Paper's recipe, its first 4,000 steps at that rate": round(4000 * step),
    }
    rows = [[name, value, value / unit] for name, value in seconds.items()]
    report("speed_main", ["Job", "Seconds", "Yardsticks"], rows)


def worst_case(model: GammaMinimaxRegressor, thetas: np.ndarray) -> float:
    """On a fine grid, by quasi-random numbers that are not the package's."""
    levels = stats.qmc.Sobol(model.sample_size, seed=0).random(2**14)
    data = [
        1.0 * (levels < theta)
        if model.model_space.simulator is coin
        else stats.norm.ppf(levels, theta)
        for theta in thetas
    ]
    risks = np.array(
        [np.mean((model.predict(X) - t) ** 2) for X, t in zip(data, thetas, strict=True)]
    )
    if not model.constraints:
        return risks.max()
    return -linprog(-risks, [thetas**2], [1], [np.ones(len(thetas))], [1]).fun


def budgets() -> None:
    games = {
        "Coin, n = 16": (coin, 0, 1, 16, None, 0.01),
        "Normal mean within 1, n = 1": (normal, -1, 1, 1, None, 0.4496),
        "Normal mean, E[θ²] ≤ 1, n = 4": (normal, -5, 5, 4, [PriorMoment(2, high=1)], 0.2),
    }
    rows = []
    for name, (simulator, low, high, n, constraints, value) in games.items():
        space, row = SampledSpace(partial(uniform, low, high), simulator), [name]
        for budget in (10**4, 10**5, 10**6, None):
            model = GammaMinimaxRegressor(
                space, first, constraints, sample_size=n, max_simulations=budget, random_state=0
            ).fit()
            row.append(f"{worst_case(model, np.linspace(low, high, 41)) / value:.3f}")
        rows.append([*row, f"{model.n_simulations_:,}"])
    header = ["Game", "10,000", "100,000", "1,000,000", "No cap", "Simulations with no cap"]
    report("speed_budgets", header, rows)


def workers() -> None:
    def seconds(simulator: Callable[..., np.ndarray], n_jobs: int) -> float:
        space = SampledSpace(partial(uniform, -1, 1), simulator)
        model = GammaMinimaxRegressor(
            space, first, sample_size=4, max_simulations=40_000, n_jobs=n_jobs, random_state=0
        )
        return timed(model.fit)[0]

    seconds(normal, 2)  # starts the workers
    times = {"One worker": seconds(costly, 1), "Two processes": seconds(costly, 2)}
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        LocalCluster(host="127.0.0.1", **local) as cluster,
        Client(cluster),
        parallel_config("dask"),
    ):
        seconds(normal, 2)
        times["Two Dask workers"] = seconds(costly, 2)
        times["Two Dask workers, free simulator"] = seconds(normal, 2)
    times["One worker, free simulator"] = seconds(normal, 1)
    rows = [[name, value, times["One worker"] / value] for name, value in times.items()]
    report("speed_workers", ["Run", "Seconds", "Speed-up"], rows)


def fit_alone(settings: dict[str, Any]) -> tuple[float, int]:
    usual = {"model_space": MultinomialSpace(1000), "sample_size": 100, "random_state": 0}
    model = GammaMinimaxRegressor(estimand=Entropy(), max_iter=200, **{**usual, **settings})
    return timed(model.fit)[0], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def growth() -> None:
    """Each fit has a process of its own, so that the peak memory is that fit's."""
    changes: dict[str, dict[str, Any]] = {
        "Fit: entropy, n = 100, 1,000 categories": {},
        "Ten times the grid": {"grid_size": 5000, "grid_growth": 1600},
        "Ten times the sample size": {"sample_size": 1000},
        "Ten times the categories": {"model_space": MultinomialSpace(10_000)},
        "A billion of both": {"model_space": MultinomialSpace(10**9), "sample_size": 10**9},
    }
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        rows = [[name, *pool.submit(fit_alone, each).result()] for name, each in changes.items()]
    model, rng = EntropyRegressor(sample_size=100, max_iter=10).fit(), np.random.default_rng(0)
    for count in (10_000, 100_000):
        cells = np.repeat(np.arange(count), 100), rng.zipf(1.3, 100 * count) % 10**6
        table = sparse.csr_array((np.ones(100 * count, int), cells), (count, 10**6))
        seconds = min(timed(partial(model.predict, table))[0] for _ in "ab")
        tracemalloc.start()
        model.predict(table)
        peak = tracemalloc.get_traced_memory()[1] // 2**20
        tracemalloc.stop()
        rows.append([f"Predict: {count:,} sparse rows, a million columns", seconds, peak])
    report("speed_growth", ["Job", "Seconds", "Peak MiB"], rows)


if __name__ == "__main__":
    growth()
    main_jobs()
    budgets()
    workers()
