"""A fit beside the estimator that a user already has: ties, baselines and caps."""

import pickle

import numpy as np
import pytest
import torch
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

from skgamma import GammaMinimaxRegressor, NewCategoriesRegressor
from skgamma.constraints import PriorMean, PriorMoment
from skgamma.estimands import NewCategories
from skgamma.solvers import SGDmax, SoftBestResponse
from skgamma.spaces import MultinomialSpace, SampledSpace

from .problems import first, normal, normal_mean, normal_risks, sample_mean, wide
from .seeds import RNG, SEED


def risks(predict, simulator, points, n, estimand=first, draws=2000):
    found = []
    for point in points:
        theta = np.tile(point, (draws, 1))
        errors = predict(simulator(theta, n, RNG(0))) - estimand(theta)
        found.append(np.sum(errors**2) / draws)
    return np.array(found)


@pytest.mark.accuracy
@pytest.mark.rough
def test_risk_follows_the_textbooks_over_three_decades():
    """A Poisson log rate has risk 1 / (n rate) at best, and only the lowest rates are the worst."""

    def poisson(theta, n, rng):
        return rng.poisson(np.exp(theta), (len(theta), n))

    space, thetas = SampledSpace(stats.uniform(0, 7), poisson, bounds=(0, 7)), np.arange(1.0, 7)
    model = GammaMinimaxRegressor(space, first, sample_size=8, random_state=SEED).fit()
    ratios = risks(model.predict, poisson, thetas, 8) * 8 * np.exp(thetas)
    assert stats.gmean(ratios) < 1.3
    assert model.worst_case_risk_ < 1 / 8
    assert model.gap_ == pytest.approx(1 - model.minimax_lower_estimate_ / model.worst_case_risk_)
    assert model.stop_reason_ in {"tol", "no_gain", "max_iter"}


@pytest.mark.rough
def test_the_plain_game_can_be_asked_for():
    X, longer = RNG(0).normal(size=(5, 5)), {"max_iter": 8, "max_simulations": 20_000}
    plain, usual = (
        normal_mean(solver=SoftBestResponse(tie_break=value), **longer).fit() for value in (0, None)
    )
    assert not np.array_equal(plain.predict(X), usual.predict(X))
    with pytest.raises(ValueError, match="tie_break"):
        normal_mean(solver=SoftBestResponse(tie_break=-1)).fit()


@pytest.mark.accuracy
@pytest.mark.rough
def test_many_means_share_their_weights():
    """Each mean within 1 has the minimax risk 0.4496, and the game is a sum of such games."""

    def means(theta, n, rng):
        return rng.normal(theta[:, None], 1, (len(theta), n, 12))

    space = SampledSpace([stats.uniform(-1, 2)] * 12, means, bounds=(-1, 1))
    model = GammaMinimaxRegressor(
        space, np.copy, sample_size=1, max_iter=120, random_state=SEED
    ).fit()
    corners = RNG(0).choice([-1.0, 1.0], (5, 12))
    assert risks(model.predict, means, corners, 1, np.copy).max() < 1.1 * 12 * 0.4496


@pytest.mark.accuracy
@pytest.mark.rough
def test_a_series_shows_its_frequency():
    def tone(theta, n, rng):
        phase = rng.uniform(0, 2 * np.pi, (len(theta), 1))
        return 2 * np.sin(theta * np.arange(n) + phase) + rng.normal(size=(len(theta), n))

    space = SampledSpace(stats.uniform(0.5, 2), tone, exchangeable=False)
    model = normal_mean(model_space=space, sample_size=40, max_iter=40, max_simulations=150_000)
    bound = 24 / (4 * 40**3)  # of Cramér and Rao
    assert risks(model.fit().predict, tone, [0.8, 1.3, 2.2], 40).max() < 3 * bound


@pytest.mark.rough
def test_a_fit_starts_from_its_baseline():
    X, model = RNG(0).normal(size=(9, 5)), normal_mean(model_space=SampledSpace(wide, normal))
    model.set_params(baseline=sample_mean, learning_rate=0, max_simulations=100_000).fit()
    assert model.predict(X) == pytest.approx(sample_mean(X), abs=1e-6)
    assert model.baseline_worst_case_risk_ == pytest.approx(0.2, rel=0.2)
    assert normal_mean().fit().worst_risk_ratio_ is None


@pytest.mark.rough
def test_a_fitted_baseline_survives_clone_and_pickle():
    X = RNG(0).normal(size=(30, 5))
    model = clone(normal_mean(baseline=LinearRegression().fit(X, sample_mean(X)))).fit()
    loaded = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(loaded.predict(X), model.predict(X))
    assert loaded.worst_risk_ratio_ == model.worst_risk_ratio_


@pytest.mark.rough
def test_a_warm_start_uses_the_baseline_that_it_is_given():
    X = RNG(0).normal(size=(30, 5))
    model = normal_mean(baseline=LinearRegression().fit(X, sample_mean(X)), warm_start=True).fit()
    model.set_params(
        baseline=LinearRegression().fit(X, 0.9 * sample_mean(X)), learning_rate=0
    ).fit()
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))
    model = normal_mean(baseline=lambda X: X.mean(axis=1), warm_start=True).fit()
    with pytest.raises(ValueError, match="baseline changed"):
        model.set_params(baseline=lambda X: X.max(axis=1)).fit()


@pytest.mark.rough
@pytest.mark.parametrize("family", [stats.uniform, torch.distributions.Uniform])
def test_a_warm_start_knows_a_distribution_again(family):
    model = normal_mean(model_space=SampledSpace([family(0.0, 1.0)], normal), warm_start=True)
    model.fit().fit()
    with pytest.raises(ValueError, match="space changed"):
        model.set_params(model_space__sampler=[family(0.0, 2.0)]).fit()


@pytest.mark.rough
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sample_size": 100}, r"Fit it with sample_size=\(100, 100\)"),
        ({"estimand": NewCategories([10, 100])}, "1 output.*the target has 2"),
        ({"model_space": SampledSpace(wide, normal), "estimand": first}, "MultinomialSpace only"),
    ],
)
def test_a_packaged_baseline_must_suit_the_problem(settings, message):
    baseline = NewCategoriesRegressor(10, sample_size=5).fit()
    counts = {"model_space": MultinomialSpace(50), "estimand": NewCategories(10)}
    with pytest.raises(ValueError, match=message):
        normal_mean(baseline=baseline, **counts | settings).fit()


@pytest.mark.accuracy
def test_a_cap_holds_where_the_knowledge_is_wrong():
    """With no cap, the estimator is 0.5 x, whose risk at 5 is 6.5 times the baseline's."""
    space, thetas = SampledSpace(wide, normal, bounds=(-5, 5)), np.linspace(-5, 5, 41)
    model = GammaMinimaxRegressor(
        space, first, [PriorMoment(2, high=1)], sample_size=1, baseline=sample_mean,
        max_risk_ratio=1.3, random_state=SEED,
    ).fit()  # fmt: skip
    ratios = normal_risks(model.predict, 1, thetas)
    assert ratios.max() < 1.04 * 1.3
    assert model.worst_risk_ratio_ == pytest.approx(ratios.max(), rel=0.05)
    assert 0.5 < model.worst_case_risk_ < 0.75
    assert model.baseline_worst_case_risk_ == pytest.approx(1, rel=0.04)


@pytest.mark.rough
def test_a_cap_out_of_reach_gives_the_ratio_reached():
    """No estimator has a risk below 0.85 of the sample mean's all over so wide a range."""
    model = normal_mean(
        model_space=SampledSpace(wide, normal), baseline=sample_mean, max_risk_ratio=0.5,
        max_iter=10, max_simulations=100_000,
    )  # fmt: skip
    with pytest.warns(UserWarning) as caught:
        model.fit()
    assert model.worst_risk_ratio_ > 0.85
    reached = f"reached is {model.worst_risk_ratio_:.3g}"
    assert any("was not met" in str(w.message) and reached in str(w.message) for w in caught)


@pytest.mark.rough
def test_a_worst_case_above_the_baselines_draws_a_warning():
    model = normal_mean(
        model_space=SampledSpace(wide, normal), baseline=sample_mean, learning_rate=1,
        max_simulations=50_000,
    )  # fmt: skip
    with pytest.warns(UserWarning, match="is above the baseline's"):
        model.fit()


@pytest.mark.rough
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_risk_ratio": 1.2}, "needs baseline="),
        ({"baseline": sample_mean, "max_risk_ratio": 0}, "max_risk_ratio must be"),
        ({"baseline": sample_mean, "loss": lambda a, b: (a - b) ** 2 - 1}, "never negative"),
        ({"baseline": "mean"}, "function of X or a fitted estimator"),
        ({"baseline": np.mean}, "returned shape"),
        ({"baseline": lambda X: np.where(X[:, 0] > 2, np.nan, 0)}, "NaN"),
        ({"baseline": LinearRegression()}, "not fitted"),
        (
            {
                "baseline": sample_mean,
                "max_risk_ratio": 1.2,
                "solver": SGDmax(),
                "max_simulations": None,
                "constraints": [PriorMean(0, 0.1)],
            },
            "cannot keep to max_risk_ratio",
        ),
    ],
)
def test_a_bad_baseline_or_cap_is_named(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        normal_mean(**settings).fit()
