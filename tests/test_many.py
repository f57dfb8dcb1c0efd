"""Dozens of parameters, where the worst case is one corner in billions."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import optimize, stats
from sklearn.exceptions import ConvergenceWarning

from skgamma import GammaMinimaxRegressor, audit
from skgamma.constraints import PriorMean
from skgamma.spaces import SampledSpace, Space

from .problems import first
from .seeds import RNG, SEED


@dataclass(frozen=True)
class Studies:
    """Each study measures one effect, with unit noise and a bias that is known to be bounded.

    The biases take turns in sign, so that the worst corner is no obvious one.
    """

    count: int

    @property
    def high(self):
        return np.r_[10, np.linspace(0.05, 1, self.count)]

    @property
    def signs(self):
        return (-1.0) ** (np.arange(self.count) // 3)

    def sampler(self, count, rng):
        return rng.uniform(-self.high, self.high, (count, self.count + 1))

    def simulator(self, theta, n, rng):
        return rng.normal(theta[:, :1] + self.signs * theta[:, 1:])

    def space(self, **settings):
        settings = {"bounds": (-self.high, self.high), "exchangeable": False, **settings}
        return SampledSpace(self.sampler, self.simulator, **settings)

    def problem(self, **settings):
        defaults = {"model_space": self.space(), "estimand": first, "sample_size": self.count}
        return {**defaults, "random_state": SEED, **settings}

    def linear_worst_case(self, weights):
        return (np.abs(weights) @ self.high[1:]) ** 2 + weights @ weights

    def best_linear(self):
        """Its weights fall with the bound on the bias, down to 0."""

        def weights(cut):
            return np.maximum(cut - self.high[1:], 0) / np.maximum(cut - self.high[1:], 0).sum()

        return weights(optimize.fminbound(lambda c: self.linear_worst_case(weights(c)), 0.06, 3))

    def at_corners(self, answer):
        """Errors where all biases point one way, for several effects."""
        for effect, sign in zip([-9.5, -4, 0, 0, 5, 10], [1, -1] * 3, strict=True):
            theta = np.tile(np.r_[effect, sign * self.signs * self.high[1:]], (20_000, 1))
            yield answer(self.simulator(theta, self.count, RNG(0))) - effect


def mean(X):
    return X.mean(axis=1)


def test_audit_finds_the_worst_corner_of_a_hundred_parameters():
    studies = Studies(99)
    found = audit(mean, **studies.problem(), max_simulations=300_000)
    assert found.risk == pytest.approx(studies.linear_worst_case(np.full(99, 1 / 99)), rel=0.04)


def test_audit_finds_that_corner_without_common_random_numbers():
    """Poisson draws use up random numbers unevenly, and the rule is not linear."""
    signs = Studies(60).signs

    def counts(theta, n, rng):
        return rng.poisson(20 * np.exp(theta[:, :1] + signs * theta[:, 1:]))

    high = np.r_[0.5, [0.2] * 60]
    space = SampledSpace(stats.uniform(-high, 2 * high), counts, bounds=(-high, high))
    found = audit(
        lambda X: np.log(mean(X) / 20), model_space=space, estimand=first, sample_size=60,
        max_simulations=300_000, random_state=SEED,
    )  # fmt: skip
    assert found.risk == pytest.approx(0.2**2 + np.exp(0.7) / 20 / 60, rel=0.08)


@pytest.mark.accuracy
def test_audit_shares_out_a_bounded_mean_square_among_many_biases():
    """By Cauchy and Schwarz, the mean's squared bias is at most the biases' mean square."""
    studies = Studies(40)
    bound = PriorMean(high=0.09, of=lambda theta: (theta[:, 1:] ** 2).mean(axis=1))
    found = audit(mean, **studies.problem(constraints=[bound]), max_simulations=400_000)
    radius = optimize.brentq(lambda c: np.mean(np.minimum(studies.high[1:], c) ** 2) - 0.09, 0, 1)
    least = np.minimum(studies.high[1:], radius).mean() ** 2
    assert 0.88 * (least + 1 / 40) < found.risk < 1.03 * (0.09 + 1 / 40)


def test_a_space_that_is_no_box_is_climbed_too():
    class Ball(Space):
        def draw(self, count, rng):
            return self.neighbours(np.zeros((count, 30)), np.ones(count), rng)

        def neighbours(self, points, steps, rng):
            points = points + 0.2 * steps[:, None] * rng.normal(size=points.shape)
            return points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1)

        def simulate(self, points, n, rng):
            return rng.normal(points.sum(axis=1, keepdims=True) / 30**0.5, 1, (len(points), n))

    problem = {"model_space": Ball(), "sample_size": 10, "random_state": SEED}
    found = audit(mean, estimand=lambda t: 0 * t[:, 0], **problem, max_simulations=200_000)
    assert found.risk == pytest.approx(1.1, rel=0.06)


def test_without_bounds_the_figure_is_doubted():
    studies = Studies(30)
    with pytest.warns(ConvergenceWarning, match="several times too low.*bounds="):
        audit(mean, **studies.problem(model_space=studies.space(bounds=None)), max_simulations=9000)


@pytest.mark.accuracy
def test_a_fit_matches_the_best_linear_rule_and_its_interval():
    studies = Studies(30)
    model = GammaMinimaxRegressor(**studies.problem(), confidence_level=0.95).fit()
    weights = studies.best_linear()
    linear, spread = studies.linear_worst_case(weights), np.linalg.norm(weights)
    worst = max(np.mean(errors**2) for errors in studies.at_corners(model.predict))
    assert worst < 1.1 * min(linear, model.worst_case_risk_)
    assert model.worst_case_risk_ < 1.1 * linear
    assert model.minimax_lower_estimate_ < 1.03 * linear
    width = 2 * spread * stats.foldnorm.ppf(0.95, weights @ studies.high[1:] / spread)
    for ends in studies.at_corners(model.predict_interval):
        assert np.mean(ends.prod(axis=1) > 0) < 0.065
        assert np.ptp(ends, axis=1).mean() < 1.15 * width


@pytest.mark.accuracy
def test_an_interval_beside_a_bending_trend_is_as_short_as_its_worst_case_allows():
    """With normal errors, 1.96 roots of the worst squared error cover 95%, whatever the bias."""
    month = np.arange(30) - 14.5
    kinks = [np.maximum((month - at) * np.sign(at), 0) for at in month[1:-1]]
    columns, high = (
        np.column_stack([month > 0, month**0, month, *kinks]),
        np.r_[15, 15, 2, [0.05] * 28],
    )

    def series(theta, n, rng):
        return rng.normal(theta @ columns.T)

    space = SampledSpace(
        stats.uniform(-high, 2 * high), series, bounds=(-high, high), exchangeable=False
    )
    model = GammaMinimaxRegressor(
        space, first, sample_size=30, confidence_level=0.95, random_state=SEED
    ).fit()
    theta = RNG(0).uniform(-high, high, (20_000, len(high)))
    X = series(theta, 30, RNG(1))
    assert (
        np.ptp(model.predict_interval(X), axis=1).mean() < 1.1 * 3.92 * model.worst_case_risk_**0.5
    )
    slopes = np.linalg.lstsq(theta, model.predict(X) - theta[:, 0])[0]
    for sign in (1, -1):
        corner = np.tile(np.r_[0, (sign * np.sign(slopes) * high)[1:]], (20_000, 1))
        assert np.mean(model.predict_interval(series(corner, 30, RNG(2))).prod(axis=1) > 0) < 0.06


@pytest.mark.accuracy
def test_a_cap_holds_at_the_corner_that_the_knowledge_rules_out():
    """The knowledge says that biases are small, which would favour the plain mean."""
    studies = Studies(20)
    weights = studies.best_linear()
    small = PriorMean(high=0.01, of=lambda theta: (theta[:, 1:] ** 2).mean(axis=1))
    model = GammaMinimaxRegressor(
        **studies.problem(constraints=[small]), baseline=lambda X: X @ weights, max_risk_ratio=1.3
    ).fit()
    worst = max(np.mean(errors**2) for errors in studies.at_corners(model.predict))
    assert worst / studies.linear_worst_case(weights) < 1.05 * min(model.worst_risk_ratio_, 1.3)
    assert model.worst_case_risk_ < model.baseline_worst_case_risk_
