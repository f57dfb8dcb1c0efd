"""Dozens of parameters, against the best linear rule: python benchmarks/applied.py

Each model is a regression with unit noise whose coefficients lie in a box, and the target is the
first coefficient. The least worst case of a linear rule is then a convex program.
"""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from common import report
from scipy import optimize, stats

from skgamma import GammaMinimaxRegressor
from skgamma.spaces import SampledSpace

Array = np.ndarray
STARTS, DRAWS, FINAL_DRAWS = 4, 500, 100_000
SWEEPS, LEVELS = 2, np.linspace(-1, 1, 5)


def biased_studies() -> tuple[Array, Array]:
    """Twenty studies of one effect. The more precise a study is, the more biased it may be."""
    precision = np.linspace(0.5, 3, 20)
    columns = np.column_stack([np.ones(20), np.eye(20)]) * precision[:, None]
    return columns, np.r_[5, 0.04 * precision**2]


def interrupted_series() -> tuple[Array, Array]:
    """A jump halfway through 30 months, on a trend whose slope may drift in each of them."""
    month = np.arange(30) - 14.5
    kinks = [np.maximum((month - at) * np.sign(at), 0) for at in month[1:-1]]
    return np.column_stack([month > 0, month**0, month, *kinks]), np.r_[10, 10, 1, [0.05] * 28]


def many_controls() -> tuple[Array, Array]:
    """A treatment, and nearly as many controls as subjects, each with a small effect."""
    rng = np.random.default_rng(0)
    controls = rng.normal(size=(70, 59))
    treatment = controls[:, :10].mean(axis=1) * 2 + rng.normal(size=70)
    return np.column_stack([treatment, controls]), np.r_[3, 0.3 / np.arange(1, 60) ** 0.5]


def simulate(columns: Array, theta: Array, n: int, rng: np.random.Generator) -> Array:
    return rng.normal(theta @ columns.T)


def best_linear(columns: Array, radii: Array) -> float:
    """The least variance plus squared worst bias. `slack` bounds each coefficient's share."""
    n, width = columns.shape
    aim, loads = np.eye(width)[0] * radii, (columns * radii).T

    def worst_case(x: Array) -> tuple[float, Array]:
        weights, slack = x[:n], x[n:]
        slopes = np.r_[2 * weights, np.full(width, 2 * slack.sum())]
        return weights @ weights + slack.sum() ** 2, slopes

    sides = np.block([[loads, np.eye(width)], [-loads, np.eye(width)]])
    return optimize.minimize(
        worst_case,
        np.r_[np.zeros(n), aim],
        jac=True,
        constraints=optimize.LinearConstraint(sides, np.r_[aim, -aim]),
        options={"maxiter": 2000, "ftol": 1e-12},
    ).fun


def searched(predict: Callable[[Array], Array], columns: Array, radii: Array) -> float:
    """The worst risk that moves of one coefficient at a time reach. It is not the fit's search."""
    rng = np.random.default_rng(1)

    def risks(points: Array, noise: Array) -> Array:
        data = (points @ columns.T)[:, None] + noise
        estimates = predict(data.reshape(-1, len(columns))).reshape(len(points), -1)
        return np.mean((estimates - points[:, :1]) ** 2, axis=1)

    found = []
    for point in radii * rng.choice([-1, 1], (STARTS, len(radii))):
        noise = rng.normal(size=(DRAWS // 2, len(columns)))
        for index in list(range(len(radii)))[::-1] * SWEEPS:
            moved = np.tile(point, (len(LEVELS), 1))
            moved[:, index] = LEVELS * radii[index]
            point[:] = moved[risks(moved, np.r_[noise, -noise]).argmax()]
        found.append(risks(point[None], rng.normal(size=(FINAL_DRAWS, len(columns))))[0])
    return max(found)


def measure(columns: Array, radii: Array) -> list[object]:
    sampler = [stats.uniform(-radius, 2 * radius) for radius in radii]
    space = SampledSpace(
        sampler, partial(simulate, columns), bounds=(-radii, radii), exchangeable=False
    )
    model = GammaMinimaxRegressor(
        space, lambda theta: theta[:, 0], sample_size=len(columns), random_state=0
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.process_time()
        model.fit()
        seconds = round(time.process_time() - start)
    worst = searched(model.predict, columns, radii)
    ratios = worst / best_linear(columns, radii), worst / model.worst_case_risk_
    return [len(radii), *(f"{ratio:.2f}" for ratio in ratios), len(caught), seconds]


if __name__ == "__main__":
    models = {
        "Meta-analysis of biased studies": biased_studies,
        "Interrupted time series": interrupted_series,
        "Regression with many controls": many_controls,
    }
    header = ["Parameters", "Over the best linear rule's", "Over the claim", "Warnings"]
    rows = [[name, *measure(*model())] for name, model in models.items()]
    report("applied", ["Model", *header, "CPU seconds"], rows)
