"""Sensitivity analyses and sample sizes, against closed forms."""

import pickle

import numpy as np
import pytest
from scipy import stats

from skgamma import GammaMinimaxClassifier, GammaMinimaxRegressor
from skgamma._planning.series import Series
from skgamma.planning import Sensitivity, sensitivity, smallest_sample
from skgamma.spaces import SampledSpace

from .problems import QUICK, first, normal, normal_mean
from .seeds import RNG, SEED


def biased(bound, **settings):
    """One observation, whose bias is at most `bound`."""
    space = SampledSpace(
        [stats.uniform(-30, 60), stats.uniform(-bound, 2 * bound)],
        lambda theta, n, rng: normal(theta[:, :1] + theta[:, 1:], n, rng),
        bounds=([-30, -bound], [30, bound]),
    )
    settings = {"sample_size": 1, "confidence_level": 0.95, "random_state": SEED} | settings
    return GammaMinimaxRegressor(space, first, **settings)


def wide_mean(size, **settings):
    space = SampledSpace(stats.uniform(-20, 40), normal, bounds=(-20, 20))
    short = {"max_iter": 5, "max_simulations": 60_000}
    return normal_mean(model_space=space, sample_size=size, **short | settings)


@pytest.mark.accuracy
def test_the_breakdown_of_a_bounded_bias():
    """The half-width is a quantile of a folded normal, which is 3 at a bound of 1.355."""
    bounds = np.array([0.5, 1, 2])
    curve = sensitivity(biased, bounds, [[3.0]])
    ratios = np.diff(curve.intervals)[:, 0] / (2 * stats.foldnorm.ppf(0.95, bounds))
    assert ((ratios > 0.98) & (ratios < 1.12)).all()
    assert 1.05 < curve.breakdown(0) < 1.42
    assert curve.pvalues[0] < 0.05 < curve.pvalues[-1]
    assert curve.estimators[1].n_iter_ < curve.estimators[0].n_iter_


def test_a_breakdown_is_interpolated_or_said_not_to_exist():
    values, ends = np.array([1, 2, 3, 4]), np.array([[3, 5], [2, 6], [np.nan] * 2, [-2, 10]])
    curve = Sensitivity(values, ends.mean(axis=1), ends, values, values, [None] * 4)
    assert (curve.breakdown(0), curve.breakdown(5.5)) == (3, 1.5)
    with pytest.warns(UserWarning, match="never takes in 20"):
        assert np.isnan(curve.breakdown(20))
    with pytest.warns(UserWarning, match="at once"):
        assert curve.breakdown(4) == 1


@pytest.mark.rough
@pytest.mark.parametrize(("fault", "said"), [(RuntimeError, "failed"), (KeyboardInterrupt, "kept")])
def test_finished_values_outlive_a_fault(fault, said):
    def broken(theta, n, rng):
        raise fault

    def make(bound):
        model = biased(bound, **QUICK)
        return model.set_params(model_space__simulator=broken) if bound == 2 else model

    with pytest.warns(UserWarning) as caught:
        curve = sensitivity(make, [1, 2, 3], [[3.0]])
    assert any(said in str(warning.message) for warning in caught)
    assert np.isnan(curve.to_frame()["lower"]).tolist() == [False, True, fault is KeyboardInterrupt]


@pytest.mark.rough
@pytest.mark.accuracy
def test_the_smallest_sample_for_a_mean():
    """Far from the ends of its range, the worst risk is 1 / n."""
    plan = pickle.loads(pickle.dumps(smallest_sample(wide_mean, (2, 200), risk=0.05)))
    assert 19 <= plan.size <= 30
    assert plan.estimator.worst_case_risk_ < 0.05
    assert plan.estimator.sample_size_ == (plan.size, plan.size)
    with pytest.raises(ValueError, match=r"No size up to 4 .* reaches 0\.[23]"):
        smallest_sample(wide_mean, (2, 4), risk=0.05)


@pytest.mark.accuracy
@pytest.mark.rough
def test_the_smallest_sample_for_a_width():
    """Student's would be 16, with a known spread."""
    settings = {"confidence_level": 0.95, "max_iter": 20, "max_simulations": 600_000}
    plan = smallest_sample(lambda n: wide_mean(n, **settings), (4, 100), width=1)
    assert 15 <= plan.size <= 25


@pytest.mark.accuracy
def test_a_power_calculation():
    """The z test needs 25 observations."""

    def make(size):
        return GammaMinimaxClassifier(
            SampledSpace(stats.uniform(-1, 3), normal, bounds=(-1, 2)),
            lambda theta: {"keep": theta[:, 0] >= 0.5, "reject": 0},
            null=lambda theta: theta[:, 0] <= 0, level=0.05, sample_size=size, random_state=SEED,
        )  # fmt: skip

    plan = smallest_sample(make, (10, 80), risk=0.2)
    noise = RNG(0).normal(size=(100_000, plan.size))
    assert 25 <= plan.size <= 29
    assert plan.estimator.predict_proba(0.5 + noise)[:, 1].mean() > 0.79


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sensitivity(biased(1), [1, 2], [[0]]), "make must be a function"),
        (lambda: sensitivity(biased, [1, 3, 2], [[0]]), "rising or falling"),
        (lambda: sensitivity(biased, [1, 2], [[0], [1]]), "one data set"),
        (lambda: sensitivity(wide_mean, [1, 2], [[0]]), "confidence_level"),
        (lambda: sensitivity(str, [1, 2], [[0]]), "make must"),
        (lambda: smallest_sample(wide_mean, (2, 9)), "either risk= or width="),
        (lambda: smallest_sample(wide_mean, (9, 2), risk=1), "most of sizes"),
        (lambda: smallest_sample(wide_mean, (2, 9), width=1), "confidence_level"),
    ],
)
def test_bad_arguments_are_refused_before_any_fit(call, message, monkeypatch):
    monkeypatch.delattr("skgamma._estimators.fitting.fit_model")
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.rough
def test_a_series_starts_afresh_even_if_make_asks_for_a_warm_start(monkeypatch):
    monkeypatch.setattr("skgamma._planning.series._LAGGING", -np.inf)  # every neighbour is too far
    series = Series(lambda size: wide_mean(size, warm_start=True), None, None)
    _, second = (series.fit(size, series.estimator(size)) for size in (10, 12))
    X = RNG(0).normal(size=(3, 12))
    np.testing.assert_array_equal(second.predict(X), wide_mean(12).fit().predict(X))


@pytest.mark.rough
def test_a_warm_start_takes_another_sample_size():
    model = wide_mean(10, warm_start=True).fit().set_params(sample_size=12).fit()
    assert model.sample_size_ == (12, 12)
    assert model.worst_case_risk_ == pytest.approx(1 / 12, rel=0.3)


@pytest.mark.rough
def test_a_warm_start_notices_an_array_in_a_closure():
    def weighted(weights):
        return lambda theta: theta @ weights

    model = normal_mean(estimand=weighted(np.ones(1)), warm_start=True).fit()
    model.set_params(estimand=weighted(np.ones(1))).fit()
    with pytest.raises(ValueError, match="estimand changed"):
        model.set_params(estimand=weighted(np.full(1, 9))).fit()
