"""Our 95% intervals beside the textbook's: python benchmarks/intervals.py

Each problem is fitted with two seeds. The miss rate is the highest at random points of the box
and its faces.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from common import report
from scipy import stats

from skgamma import GammaMinimaxRegressor
from skgamma.spaces import SampledSpace

Array, Rng = np.ndarray, np.random.Generator
TAILS = np.array([0.025, 0.975])
POINTS, DRAWS = 150, 400  # typical ones, and the data sets at each
TRIED, SIFTING, MEASURING = 225, 3000, 100_000  # points, and data sets: at each, and at the worst


class Problem(NamedTuple):
    low: list[float]
    high: list[float]
    n: int
    simulator: Callable[[Array, int, Rng], Array]
    textbook: Callable[[Array], Array]  # for the first parameter
    tuned: bool
    exchangeable: bool = True


def clopper_pearson(X: Array) -> Array:
    ends = stats.beta.ppf(
        TAILS, np.maximum(np.add(X, [0, 1]), 1e-9), np.maximum(np.subtract([21, 20], X), 1e-9)
    )
    return np.nan_to_num(ends)


def student(X: Array) -> Array:
    return X.mean(axis=1)[:, None] + stats.sem(X, axis=1)[:, None] * stats.t.ppf(TAILS, 4)


def normal(theta: Array, n: int, rng: Rng) -> Array:
    return rng.normal(theta[:, :1], theta[:, 1:], (len(theta), n))


def two_arms(theta: Array, n: int, rng: Rng) -> Array:
    """Lifetimes whose log means differ by the first parameter."""
    return rng.exponential(np.exp(theta @ [[1, 0], [1, 1]])[:, None], (len(theta), n, 2))


def regression(matrix: Array, low: list[float], high: list[float]) -> Problem:
    """Student's interval for the first coefficient. The fit is not told the matrix."""
    inverse, freedom = np.linalg.pinv(matrix), len(matrix) - matrix.shape[1]

    def textbook(X: Array) -> Array:
        spread = np.linalg.norm(X - X @ (matrix @ inverse), axis=1, keepdims=True) / freedom**0.5
        return X @ inverse[:1].T + spread * np.linalg.norm(inverse[0]) * stats.t.ppf(TAILS, freedom)

    def simulator(theta: Array, n: int, rng: Rng) -> Array:
        return rng.normal(theta[:, :-1] @ matrix.T, theta[:, -1:])

    return Problem(low, high, len(matrix), simulator, textbook, False, False)


def two_drifts(theta: Array, n: int, rng: Rng) -> Array:
    """Two instruments, each with a level and a drift. Their log spreads differ by the first."""
    means = theta[:, None, 2:4] + LINE[:, 1:] * theta[:, None, 4:]
    return rng.normal(means, np.exp(theta[:, :2] @ [[1, 0], [1, 1]])[:, None])


def variance_ratio(X: Array) -> Array:
    logs = np.log(np.linalg.norm(X - LINE @ np.linalg.pinv(LINE) @ X, axis=1))
    return logs @ [[1], [-1]] - np.log(stats.f.isf(TAILS, 7, 7)) / 2


LINE, MONTHS = np.c_[np.ones(9), np.linspace(-1, 1, 9)], np.arange(16)
SEASONS = np.c_[MONTHS / 12, MONTHS**0, np.sin(MONTHS * np.pi / 6), np.cos(MONTHS * np.pi / 6)]
BLOCKS = np.c_[np.tile([1, 0], 6), np.eye(6).repeat(2, axis=0)]
PROBLEMS = {
    "A proportion of 20; Clopper-Pearson": Problem(
        [0], [1], 1, lambda t, n, rng: rng.binomial(20, t), clopper_pearson, True
    ),
    "A mean of 5; Student": Problem([-10, 0.1], [10, 3], 5, normal, student, True),
    "A mean of 6 lifetimes; chi-squared": Problem(
        [1],
        [100],
        6,
        lambda t, n, rng: rng.exponential(t, (len(t), n)),
        lambda X: X.sum(axis=1)[:, None] / stats.gamma.isf(TAILS, 6),
        True,
    ),
    "A Poisson rate; Garwood": Problem(
        [0],
        [40],
        1,
        lambda t, n, rng: rng.poisson(t),
        lambda X: np.nan_to_num(stats.gamma.ppf(TAILS, X + np.array([0, 1]))),
        False,
    ),
    "A standard deviation of 8, with an unknown mean; chi-squared": Problem(
        [0.5, -10],
        [10, 10],
        8,
        lambda t, n, rng: normal(t[:, ::-1], n, rng),
        lambda X: X.std(axis=1)[:, None] * np.sqrt(8 / stats.chi2.isf(TAILS, 7)),
        False,
    ),
    "A log ratio of mean lifetimes, 7 in each arm; F": Problem(
        [-3, -1],
        [3, 2],
        7,
        two_arms,
        lambda X: np.log(X.mean(axis=1)) @ [[1], [-1]] - np.log(stats.f.isf(TAILS, 14, 14)),
        False,
    ),
    "A trend beside a seasonal cycle, 5 parameters; Student": regression(
        SEASONS, [-8, -10, -5, -5, 0.3], [8, 10, 5, 5, 2]
    ),
    "An effect in 6 pairs with levels of their own, 8 parameters; Student": regression(
        BLOCKS, [-10, *[0] * 6, 0.5], [10, *[30] * 6, 3]
    ),
    "A log ratio of the spreads of two drifting series, 6 parameters; F": Problem(
        [-2, -1, -5, -5, -3, -3], [2, 1, 5, 5, 3, 3], 9, two_drifts, variance_ratio, False, False
    ),
}


def fit(problem: Problem, seed: int) -> Any:
    sampler = stats.uniform(problem.low, np.subtract(problem.high, problem.low))
    space = SampledSpace(
        sampler,
        problem.simulator,
        bounds=(problem.low, problem.high),
        exchangeable=problem.exchangeable,
    )
    return GammaMinimaxRegressor(
        space, lambda t: t[:, 0], sample_size=problem.n, confidence_level=0.95, random_state=seed
    ).fit()


def worst_miss(problem: Problem, model: Any, rng: Rng) -> float:
    def miss(point: Array, draws: int) -> float:
        ends = model.predict_interval(problem.simulator(np.tile(point, (draws, 1)), problem.n, rng))
        return float(np.mean((point[0] < ends[:, 0]) | (point[0] > ends[:, 1])))

    places = rng.uniform(-0.25, 1.25, (TRIED, len(problem.low))).clip(0, 1)
    tried = np.unique(problem.low + places * np.subtract(problem.high, problem.low), axis=0)
    points = sorted(tried, key=lambda point: -miss(point, SIFTING))
    return max(miss(point, MEASURING) for point in points[:4])


def measure(problem: Problem) -> list[Any]:
    model, other, rng = fit(problem, 0), fit(problem, 1), np.random.default_rng(0)
    points = rng.uniform(problem.low, problem.high, (POINTS, len(problem.low))).repeat(DRAWS, 0)
    X = problem.simulator(points, problem.n, rng)
    ours, again = model.predict_interval(X), other.predict_interval(X)
    theirs = problem.textbook(X).clip(problem.low[0], problem.high[0])
    widths = [np.diff(ends).reshape(POINTS, DRAWS).mean(axis=1) for ends in (ours, theirs)]
    moves = np.abs(ours - again).max(axis=1) / (np.diff(ours + again)[:, 0] / 4)
    ratio, missed = stats.gmean(widths[0] / widths[1]), worst_miss(problem, model, rng)
    return [
        f"{ratio:.2f}",
        f"{missed:.3f}",
        f"{np.median(moves):.0%}",
        "Yes" if problem.tuned else "No",
    ]


if __name__ == "__main__":
    header = ["Width / the textbook's", "Worst miss rate", "Move with the seed", "Tuned on it?"]
    rows = [[name, *measure(problem)] for name, problem in PROBLEMS.items()]
    report("intervals", ["Problem; textbook interval", *header], rows)
