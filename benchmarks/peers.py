"""Our 95% intervals beside the bootstrap's and sbi's: python benchmarks/peers.py

It needs ``pip install sbi``. None of these models has an exact interval. All three methods know
the parameters' ranges, and their intervals are cut to the target's. The target is the first
parameter.

- The parametric bootstrap gives the percentiles of the usual estimate, over data sets simulated at
  the usual estimates of all parameters.
- sbi's neural posterior estimator has a uniform prior on the ranges. It reads the usual estimates
  and the data, and gives the central credible interval.
"""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from contextlib import chdir, redirect_stdout
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import torch
from common import report, timed
from scipy import special, stats

from skgamma import GammaMinimaxRegressor
from skgamma.spaces import SampledSpace

Array, Rng = np.ndarray, np.random.Generator
Interval = Callable[[Array], Array]
TAILS = [0.025, 0.975]
RESAMPLES, TRAINING = 399, 30_000  # draws behind a peer's interval; data sets on which sbi trains
POINTS, DRAWS = 60, 50  # typical ones, and the data sets at each
TRIED, SIFTING, FINALISTS, MEASURING = 60, 200, 3, 3000  # points, and the data sets at each


class Problem(NamedTuple):
    low: tuple[float, ...]
    high: tuple[float, ...]
    simulator: Callable[[Array, int, Rng], Array]
    n: int
    estimates: Callable[[Array], Array]  # the usual ones, of all parameters
    exchangeable: bool = True


VARIANCES = np.array([0.15, 0.25, 0.5]) ** 2


def trials(theta: Array, n: int, rng: Rng) -> Array:
    return rng.normal(theta[:, :1], np.sqrt(VARIANCES + theta[:, 1:] ** 2))


def dersimonian_laird(X: Array) -> Array:
    fixed = 1 / VARIANCES
    scatter = (X - np.average(X, 1, fixed, keepdims=True)) ** 2 @ fixed
    between = np.maximum(scatter - len(fixed) + 1, 0) / (fixed.sum() - fixed @ fixed / fixed.sum())
    return np.c_[np.average(X, 1, 1 / (VARIANCES + between[:, None])), np.sqrt(between)]


def parasites(theta: Array, n: int, rng: Rng) -> Array:
    """Negative binomial counts. The parameters are the log of the mean, and the dispersion."""
    mean, dispersion = np.exp(theta[:, :1]), theta[:, 1:]
    return rng.poisson(rng.gamma(1 / dispersion, mean * dispersion, (len(theta), n)))


def moments(X: Array) -> Array:
    mean = np.maximum(X.mean(axis=1), 0.5 / X.shape[1])
    return np.c_[np.log(mean), (X.var(axis=1, ddof=1) - mean) / mean**2]


def gev_quantile(chance: Any, shape: Array) -> Array:
    return -special.boxcox(-np.log(chance), -shape)


def floods(theta: Array, n: int, rng: Rng) -> Array:
    """Yearly maxima. The parameters are the 50-year level, the scale and the shape."""
    level, scale, shape = theta.T[..., None]
    reduced = gev_quantile(rng.random((len(theta), n)), shape)
    return level + scale * (reduced - gev_quantile(0.98, shape))


def l_moments(X: Array) -> Array:
    """By the approximation of Hosking, Wallis and Wood (1985)."""
    ranks, n = np.arange(X.shape[1]), X.shape[1]
    weights = [ranks**0, ranks / (n - 1), ranks * (ranks - 1) / (n - 1) / (n - 2)]
    b0, b1, b2 = weights @ np.sort(X).T / n
    c = (2 * b1 - b0) / (3 * b2 - b0) - np.log(2) / np.log(3)
    k = 7.859 * c + 2.9554 * c**2
    scale = (2 * b1 - b0) * k / special.gamma(1 + k) / (1 - 2.0**-k)
    location = b0 + scale * (special.gamma(1 + k) - 1) / k
    return np.c_[location + scale * gev_quantile(0.98, -k), scale, -k]


VISITS = 3


def occupancy(theta: Array, n: int, rng: Rng) -> Array:
    """Detections at each site. The parameters are the chances of presence and of detection."""
    return rng.binomial(VISITS * (rng.random((len(theta), n)) < theta[:, :1]), theta[:, 1:])


def likeliest(X: Array) -> Array:
    chances, found = np.linspace(0.01, 0.999, 200), np.count_nonzero(X, axis=1)
    means = VISITS * chances / (1 - (1 - chances) ** VISITS)  # at a site with any detection
    chance = np.interp(X.sum(axis=1) / np.maximum(found, 1), means, chances)
    present = found / X.shape[1] / (1 - (1 - chance) ** VISITS)
    return np.c_[np.minimum(present, 1), np.where(present > 1, X.mean(axis=1) / VISITS, chance)]


def series(theta: Array, n: int, rng: Rng) -> Array:
    """A stationary AR(1) series. The parameters are its mean, autocorrelation and noise."""
    X, rho = rng.normal(0, theta[:, 2:], (len(theta), n)), theta[:, 1]
    X[:, 0] /= np.sqrt(1 - rho**2)
    for step in range(1, n):
        X[:, step] += rho * X[:, step - 1]
    return theta[:, :1] + X


def yule_walker(X: Array) -> Array:
    centred = X - X.mean(axis=1, keepdims=True)
    rho = (centred[:, 1:] * centred[:, :-1]).sum(axis=1) / (centred**2).sum(axis=1)
    return np.c_[X.mean(axis=1), rho, X.std(axis=1) * np.sqrt(1 - rho**2)]


PROBLEMS = {
    "Mean effect in 3 trials": Problem((-3, 0), (3, 1), trials, 3, dersimonian_laird, False),
    "Log mean of 15 clumped counts": Problem((0, 0.1), (4, 3), parasites, 15, moments),
    "50-year flood from 30 years": Problem((5, 0.5, -0.2), (35, 2, 0.3), floods, 30, l_moments),
    "Occupancy of 30 sites, 3 visits": Problem((0.1, 0.15), (1, 0.8), occupancy, 30, likeliest),
    "Mean of an AR(1) series of 30": Problem(
        (-10, 0, 0.5), (10, 0.9, 2), series, 30, yule_walker, False
    ),
}


def ours(problem: Problem) -> Interval:
    ranges = list(map(stats.uniform, problem.low, np.subtract(problem.high, problem.low)))
    space = SampledSpace(ranges, problem.simulator, exchangeable=problem.exchangeable)
    model = GammaMinimaxRegressor(space, lambda theta: theta[:, 0], sample_size=problem.n)
    return model.set_params(confidence_level=0.95, random_state=0).fit().predict_interval


def bootstrap(problem: Problem) -> Interval:
    rng = np.random.default_rng(0)

    def interval(X: Array) -> Array:
        points = problem.estimates(X).clip(problem.low, problem.high)
        again = (problem.simulator(points, problem.n, rng) for _ in range(RESAMPLES))
        return np.quantile([problem.estimates(data)[:, 0] for data in again], TAILS, axis=0).T

    return interval


def neural_posterior(problem: Problem) -> Interval:
    from sbi.inference import NPE
    from sbi.neural_nets import MDNConfig

    def inputs(X: Array) -> torch.Tensor:
        data = np.sort(X) if problem.exchangeable else X
        return torch.tensor(np.c_[problem.estimates(X), np.arcsinh(data)], dtype=torch.float32)

    rng, _ = np.random.default_rng(0), torch.manual_seed(0)
    points = rng.uniform(problem.low, problem.high, (TRAINING, len(problem.low)))
    pairs = torch.tensor(points[:, :1]).float(), inputs(problem.simulator(points, problem.n, rng))
    with tempfile.TemporaryDirectory() as logs, chdir(logs), redirect_stdout(None):
        inference = NPE(density_estimator=MDNConfig(), show_progress_bars=False)
        density = inference.append_simulations(*pairs).train()

    def interval(X: Array) -> Array:
        with torch.no_grad():
            draws = density.sample((RESAMPLES,), inputs(X))[..., 0].numpy()
        return np.quantile(draws, TAILS, axis=0).T

    return interval


def measure(problem: Problem, method: Callable[[Problem], Interval]) -> list[str]:
    """Every method meets the same data sets. The worst points are measured again on fresh ones."""
    rng, low, high = np.random.default_rng(1), np.array(problem.low), np.array(problem.high)
    seconds, interval = timed(partial(method, problem))

    def ends(points: Array, draws: int) -> Array:
        X = problem.simulator(points.repeat(draws, axis=0), problem.n, rng)
        return interval(X).clip(low[0], high[0]).reshape(len(points), draws, 2)

    def coverages(points: Array, draws: int) -> Array:
        lower, upper = np.moveaxis(ends(points, draws), 2, 0)
        return ((lower <= points[:, :1] + 1e-6) & (points[:, :1] - 1e-6 <= upper)).mean(axis=1)

    typical = ends(rng.uniform(low, high, (POINTS, len(low))), DRAWS)
    seconds += timed(lambda: ends(low[None], 1))[0]
    # A credible interval seldom reaches the very end of its prior, so the target stays off it.
    places = rng.uniform(-0.25, 1.25, (TRIED, len(low))).clip(0, 1)
    places[:, 0] = rng.uniform(0.1, 0.9, TRIED)
    tried = low + places * (high - low)
    worst = tried[np.argsort(coverages(tried, SIFTING))[:FINALISTS]]
    return [
        f"{coverages(worst, MEASURING).min():.0%}",
        f"{stats.gmean(np.diff(typical).mean(axis=(1, 2))):#.3g}",
        f"{seconds:.0f}" if seconds >= 1 else "under 1",
    ]


if __name__ == "__main__":
    torch.set_num_threads(1)
    methods = {"skgamma": ours, "Bootstrap": bootstrap, "sbi": neural_posterior}
    rows = [
        [name * (method is ours), label, *measure(problem, method)]
        for name, problem in PROBLEMS.items()
        for label, method in methods.items()
    ]
    report("peers", ["Problem", "Method", "Worst coverage", "Typical width", "Seconds"], rows)
