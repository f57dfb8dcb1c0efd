"""What is printed as 95% covers 95%, and a result says what it is."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logit

from skgamma import GammaMinimaxRegressor
from skgamma.constraints import Contamination, PriorMoment, PriorProbability
from skgamma.estimands import Prediction
from skgamma.spaces import SampledSpace, TableSpace

from .problems import first, normal
from .seeds import RNG, SEED

QUICK = {"max_iter": 12, "max_simulations": 100_000}
NOISE = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)[:, None]
MEAN = SampledSpace([stats.uniform(-8, 16)], normal)
pytestmark = pytest.mark.rough


def fit(space, target=first, knowledge=None, **settings):
    settings = {"sample_size": 1, "confidence_level": 0.95, "random_state": SEED} | settings
    return GammaMinimaxRegressor(space, target, knowledge, **settings).fit()


def misses(model, X, truth):
    lower, upper = model.predict_interval(X).T
    return np.mean((lower > truth + 1e-6) | (upper < truth - 1e-6))


@pytest.mark.parametrize(
    "knowledge",
    [PriorProbability(-1, 1, at_least=0.99), PriorMoment(2, high=0.25, of=first)],
    ids=["of the target", "of a function that is the target"],
)
def test_knowledge_of_the_target_costs_no_coverage_at_any_value(knowledge):
    model = fit(MEAN, knowledge=[knowledge], **QUICK)
    assert max(misses(model, mean + NOISE, mean) for mean in np.linspace(-6, 6, 25)) < 0.065
    assert np.mean(model.pvalue(3 + NOISE, 3) < 0.05) < 0.065


@pytest.mark.accuracy
@pytest.mark.parametrize(
    "knowledge",
    [
        PriorMoment(2, high=0.25),
        Contamination(0.05, sampler=lambda n, rng: rng.normal(0, 0.5, (n, 1))),
    ],
)
def test_knowledge_shortens_an_interval_where_it_is_right(knowledge):
    """Pratt's interval, the shortest that covers everywhere, has 0.85 of the usual width at 0."""
    model = fit(MEAN, knowledge=[knowledge])
    assert 0.85 < np.diff(model.predict_interval(NOISE)).mean() / 3.92 < 0.97
    assert max(misses(model, mean + NOISE, mean) for mean in np.linspace(-8, 8, 33)) < 0.056


def test_intervals_that_cover_on_average_test_nothing():
    known = [PriorProbability(-1, 1, at_least=0.99)]
    model = fit(MEAN, knowledge=known, calibration="average", **QUICK)
    assert np.diff(model.predict_interval([[0.0]])) < 0.95 * 3.92
    assert "p-value" not in model.summary([[0.0]], check=False).table
    with pytest.raises(ValueError, match='calibration="pointwise"'):
        model.pvalue([[0.0]])


@pytest.mark.filterwarnings("ignore:.*far outside")
def test_an_end_that_was_never_stated_cuts_nothing():
    model = fit(SampledSpace([stats.norm(0, 1)], normal), sample_size=10, **QUICK)
    X = RNG(0).normal(5, 1, (200, 10))
    assert model.predict(X) == pytest.approx(X.mean(axis=1), abs=0.8)
    assert (model.predict_interval(X)[:, 1] == np.inf).all()
    assert "inf*" in model.summary(X[:1], check=False).table
    with pytest.warns(UserWarning, match="not tested"):
        assert np.isnan(model.pvalue(X, 9)).all()


def test_supports_in_a_list_are_bounds():
    space = SampledSpace(
        [stats.uniform(-10, 20)] + [stats.uniform(-0.2, 0.4)] * 10,
        lambda theta, n, rng: normal(theta.sum(axis=1, keepdims=True), n, rng),
    )
    model = fit(space, sample_size=25, **QUICK)
    assert misses(model, RNG(0).normal(-2, 1, (2000, 25)), 0) < 0.07


def test_a_table_of_simulations_covers_in_a_corner_and_refuses_a_level_beyond_it():
    points = RNG(0).uniform([-3, 0.5, -0.5], [3, 3, 0.5], (10_000, 3))
    data = RNG(1).normal(points[:, :1] + points[:, 2:], points[:, 1:2], (10_000, 20))
    model = fit(TableSpace(points, data), sample_size=None, max_iter=20)
    for mean, spread, bias in (2.99, 0.5, -0.5), (-2.99, 0.5, 0.5), (0, 3, 0.5), (1, 0.5, -0.5):
        assert misses(model, RNG(2).normal(mean + bias, spread, (3000, 20)), mean) < 0.07
    with pytest.raises(ValueError, match="support a confidence_level of at most"):
        model.predict_interval(data[:1], confidence_level=0.999)


def test_the_misses_of_a_design_are_summed():
    sizes = np.array([12, 7])
    space = SampledSpace(
        [stats.uniform(0.01, 0.98)] * 2,
        lambda p, n, rng: rng.binomial(sizes, p),
        design=pd.DataFrame({"arm": ["treated", "placebo"]}),
        log_likelihood=lambda p, X: stats.binom.logpmf(X, sizes, p).sum(axis=1),
    )
    model = fit(space, lambda p: p[:, 0] - p[:, 1], sample_size=None, **QUICK)
    assert "exact sums" in " ".join(str(model.summary()).split())
    outcomes = np.reshape(np.indices(sizes + 1).T, (-1, 2))
    points = 0.01 + 0.98 * np.reshape(np.indices((50, 50)).T, (-1, 1, 2)) / 49
    (lower, upper), targets = model.predict_interval(outcomes).T, -np.diff(points[:, 0])
    missed = (targets < lower - 1e-9) | (targets > upper + 1e-9)
    assert (stats.binom.pmf(outcomes, sizes, points).prod(axis=2) * missed).sum(1).max() < 0.07


@pytest.mark.accuracy
def test_misses_that_gather_in_a_patch_are_covered_without_a_likelihood():
    """The miss rates of a log odds ratio, summed exactly over its 441 outcomes."""
    space = SampledSpace(
        [stats.uniform(0.01, 0.98)] * 2,
        lambda p, n, rng: rng.binomial(20, p),
        design=pd.DataFrame({"arm": ["treated", "placebo"]}),
    )
    model = fit(space, lambda p: logit(p[:, 0]) - logit(p[:, 1]), sample_size=None)
    outcomes = np.reshape(np.indices((21, 21)).T, (-1, 2))
    points = 0.01 + 0.98 * np.reshape(np.indices((60, 60)).T, (-1, 1, 2)) / 59
    chances, targets = stats.binom.pmf(outcomes, 20, points).prod(2), -np.diff(logit(points[:, 0]))
    for level, most in (0.95, 0.056), (0.99, 0.014):
        lower, upper = model.predict_interval(outcomes, confidence_level=level).T
        missed = (targets < lower - 1e-9) | (targets > upper + 1e-9)
        assert (chances * missed).sum(axis=1).max() < most


def readings(theta, n, rng):
    return rng.normal(theta["mean"][:, None], theta["sd"][:, None], (len(theta["sd"]), n))


READINGS = SampledSpace({"mean": stats.uniform(-5, 10), "sd": stats.uniform(0, 3)}, readings)


@pytest.mark.accuracy
def test_tied_readings_do_not_collapse_an_interval():
    """The chi-squared interval is from 0.18 to 0.89."""
    model = fit(READINGS, "sd", sample_size=5)
    lower, upper = model.predict_interval([[1.2, 1.2, 1.2, 1.5, 1.9]])[0]
    assert (lower, upper) == pytest.approx((0.18, 0.89), rel=0.4)
    assert misses(model, RNG(0).normal(1, 0.5, (4000, 5)).round(1), 0.5) < 0.065


def test_a_table_goes_by_name_and_can_be_handed_on():
    model, X = fit(READINGS, ["mean", "sd"], sample_size=5, **QUICK), [[0.3, 1.9, -0.4, 1.2, 2.2]]
    wanted, ends = model.pvalue(X, [0, 1])[0], model.predict_interval(X)[0]
    assert (model.pvalue(X, pd.Series({"sd": 1, "mean": 0})) == wanted).all()
    frame = model.summary(X, [0, 1], transform=np.negative, check=False).to_frame()
    assert (list(frame.index), list(frame)) == (
        ["mean", "sd"],
        ["estimate", "lower", "upper", "pvalue"],
    )
    assert frame.to_numpy() == pytest.approx(np.c_[-model.predict(X)[0], -ends[:, ::-1], wanted])
    assert "exp(sd)" in model.summary(X, [0, 1], transform=np.exp, check=False).table
    assert "untested" in model.summary(X, [0, -1], check=False).table
    data = RNG(0).normal(0.8, 1, (500, 5))
    joint = model.predict_interval(data, simultaneous=True)[:, 0]
    rejected = model.pvalue(data, [0, 1], simultaneous=True)[:, 0] < 0.05
    assert np.mean(rejected != (joint.prod(axis=1) > 0)) < 0.005


def test_a_prediction_keeps_its_sign():
    space = SampledSpace(
        [stats.uniform(-2, 4)],
        lambda theta, n, rng: np.exp(normal(theta, n, rng)),
        coarsen=lambda data: data[:, 1:2].repeat(data.shape[1], axis=1),
        exchangeable=False,
    )
    target = Prediction(lambda theta, data: data[:, 0])
    model = fit(space, target, sample_size=2, confidence_level=None, **QUICK)
    assert (model.predict(np.geomspace(0.01, 20, 200)[:, None].repeat(2, axis=1)) >= 0).all()


def test_a_lifetime_that_was_rounded_to_0_does_not_collapse_the_interval():
    def lifetimes(theta, n, rng):
        return theta[:, 1:] * rng.weibull(theta[:, :1], (len(theta), n))

    space = SampledSpace([stats.uniform(0.7, 2.3), stats.uniform(1, 19)], lifetimes)
    model = fit(space, sample_size=10, **QUICK)
    X = lifetimes(np.tile([1.0, 2], (3000, 1)), 10, RNG(0))
    rounded = np.round(2 * X) / 2
    given = rounded.copy()
    assert (rounded == 0).any(axis=1).mean() > 0.6
    assert misses(model, rounded, 1) < 0.08
    np.testing.assert_array_equal(rounded, given)
