"""Default fits against textbook estimators on statisticians' models: python benchmarks/models.py"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from common import report
from scipy import signal, special, stats

from skgamma import GammaMinimaxRegressor
from skgamma.spaces import SampledSpace

Array, Rng = np.ndarray, np.random.Generator
POINTS, DRAWS = 80, 500  # inside the box, and as many on its faces; data sets at each
FINALISTS, FINAL_DRAWS = 6, 10_000
CALLS = [1, 200] * 200  # the data sets in each call that might raise a false alarm


def leading(theta: Array) -> Array:
    return theta[:, 0]


@dataclass(frozen=True)
class Model:
    simulator: Callable[[Array, int, Rng], Array]
    textbook: Callable[[Array], Array]
    box: list[tuple[float, float]]
    n: int
    tuned: bool = True
    estimand: Callable[[Array], Array] = leading
    series: bool = False

    def space(self) -> SampledSpace:
        sampler = [stats.uniform(low, high - low) for low, high in self.box]
        bounds = tuple(np.transpose(self.box))
        return SampledSpace(sampler, self.simulator, bounds=bounds, exchangeable=not self.series)

    def risk(self, predict: Callable[[Array], Array], point: Array, draws: int) -> float:
        theta, seed = np.tile(point, (draws, 1)), [draws, *np.abs(1e6 * point).astype(int)]
        data = self.simulator(theta, self.n, np.random.default_rng(seed))
        return np.square(predict(data) - self.estimand(theta)).sum() / draws


def counts(theta: Array, n: int, rng: Rng) -> Array:
    return rng.poisson(10**theta, (len(theta), n))


def heavy_tails(theta: Array, n: int, rng: Rng) -> Array:
    return theta + rng.standard_t(2, (len(theta), n))


def many_means(theta: Array, n: int, rng: Rng) -> Array:
    return rng.normal(theta[:, None], size=(len(theta), n, theta.shape[1]))


def doses(theta: Array, n: int, rng: Rng) -> Array:
    dose = rng.uniform(-2, 2, (len(theta), n))
    return np.dstack([dose, theta[:, :1] * dose + theta[:, 1:] > rng.logistic(size=dose.shape)])


def likeliest_slope(X: Array) -> Array:
    """Fisher scoring for a slope and an intercept, with a trace of a ridge."""
    terms, fit = np.dstack([X[..., 0], np.ones(X.shape[:2])]), np.zeros((len(X), 2, 1))
    for _ in range(10):
        fitted = special.expit(terms @ fit)
        information = terms.swapaxes(1, 2) @ (terms * fitted * (1 - fitted)) + 0.01 * np.eye(2)
        fit += np.linalg.solve(
            information, terms.swapaxes(1, 2) @ (X[..., 1:] - fitted) - 0.01 * fit
        )
    return fit[:, 0, 0]


def persistent(theta: Array, n: int, rng: Rng) -> Array:
    series = rng.normal(size=(len(theta), n + 30))
    for step in range(1, n + 30):
        series[:, step] += theta[:, 0] * series[:, step - 1]
    return theta[:, 1:] + series[:, 30:]


def yule_walker(X: Array) -> Array:
    centred = signal.detrend(X, type="constant")
    return (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / np.square(centred).sum(axis=1)


def hum(theta: Array, n: int, rng: Rng) -> Array:
    turns = theta * np.arange(n) + rng.random((len(theta), 1))
    return rng.normal(2 * np.cos(2 * np.pi * turns))


def strongest_frequency(X: Array) -> Array:
    frequencies, power = signal.periodogram(X, nfft=4096)
    return frequencies[power.argmax(axis=1)]


def rainfall(theta: Array, n: int, rng: Rng) -> Array:
    return rng.gamma(np.exp(theta[:, :1]), np.exp(theta[:, 1:]), (len(theta), n))


def thom_log_shape(X: Array) -> Array:
    gap = np.log(X.mean(axis=1)) - np.log(X).mean(axis=1)
    return np.log((1 + np.sqrt(1 + 4 * gap / 3)) / (4 * gap))


def serial_numbers(theta: Array, n: int, rng: Rng) -> Array:
    return rng.uniform(0, theta, (len(theta), n))


def incomes(theta: Array, n: int, rng: Rng) -> Array:
    return theta[:, 1:] * (1 + rng.pareto(1 / theta[:, :1], (len(theta), n)))


def hill(X: Array) -> Array:
    return np.log(X / X.min(axis=1, keepdims=True)).sum(axis=1) / (X.shape[1] - 1)


def median(X: Array) -> Array:
    return np.median(X, axis=1)


MODELS = {
    "Poisson log rate; log of the mean": Model(
        counts, lambda X: np.log10(X.mean(axis=1) + 1 / 30), [(-0.5, 3)], 15
    ),
    "Centre of Student's t; median": Model(heavy_tails, median, [(-10, 10)], 20),
    "12 normal means; the observations": Model(
        many_means, lambda X: X[:, 0], [(-2.5, 2.5)] * 12, 1, estimand=np.copy
    ),
    "Logistic slope; maximum likelihood": Model(doses, likeliest_slope, [(-2, 2), (-1, 1)], 120),
    "Autoregression; Yule-Walker": Model(
        persistent, yule_walker, [(-0.9, 0.9), (-5, 5)], 60, series=True
    ),
    "Frequency; periodogram": Model(hum, strongest_frequency, [(0.05, 0.45)], 48, series=True),
    "Gamma log shape; Thom's": Model(rainfall, thom_log_shape, [(-0.5, 2.5), (-2, 2)], 25, False),
    "End of a uniform; scaled maximum": Model(
        serial_numbers, lambda X: X.max(axis=1) * 12 / 11, [(1, 100)], 10, False
    ),
    "Pareto tail; Hill's": Model(incomes, hill, [(0.2, 1), (1, 10)], 30, False),
}


def worst_and_each(model: Model, predict: Any, points: Array) -> tuple[float, Array]:
    """The worst points are measured again, since the highest of noisy risks is too high."""
    risks = np.array([model.risk(predict, point, DRAWS) for point in points])
    finalists = points[np.argsort(risks)[-FINALISTS:]]
    return max(model.risk(predict, point, FINAL_DRAWS) for point in finalists), risks


def false_alarms(model: Model, predict: Any, rng: Rng) -> int:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for count in CALLS:
            predict(model.simulator(model.space().typical(count, rng), model.n, rng))
    return len(caught)


def measure(model: Model) -> list[Any]:
    rng, (low, high) = np.random.default_rng(0), np.transpose(model.box)
    fitted = GammaMinimaxRegressor(
        model.space(), model.estimand, sample_size=model.n, random_state=0
    )
    start = time.process_time()
    fitted.fit()
    seconds = time.process_time() - start
    places = np.vstack([rng.random((POINTS, len(low))), rng.uniform(-1, 2, (POINTS, len(low)))])
    points = low + (high - low) * places.clip(0, 1)
    ends = model.estimand(np.array([low, high]))
    rules = fitted.predict, lambda X: model.textbook(X).clip(*ends)
    ours, theirs = (worst_and_each(model, rule, points) for rule in rules)
    ratios = ours[1] / theirs[1]
    inside, peak = ratios[:POINTS], points[ratios.argmax()]
    highest = np.divide(*(model.risk(rule, peak, FINAL_DRAWS) for rule in rules))
    figures = ours[0] / theirs[0], stats.gmean(inside), np.quantile(inside, 0.9), highest
    alarms = false_alarms(model, fitted.predict, rng)
    shown = [f"{figure:.2f}" for figure in figures]
    return [model.n, "tuned" * model.tuned, *shown, round(seconds), alarms]


if __name__ == "__main__":
    header = [
        "Target; textbook",
        "n",
        "Kind",
        "Worst case",
        "Typical",
        "90th percentile",
        "Highest",
        "CPU seconds",
    ]
    rows = [[name, *measure(model)] for name, model in MODELS.items()]
    report("models", [*header, "False alarms"], rows)
