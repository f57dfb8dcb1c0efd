"""Risk relative to a reference, and tests with a level."""

import numpy as np
import pytest
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from skgamma import GammaMinimaxClassifier, GammaMinimaxRegressor, audit
from skgamma.solvers import SGDmax
from skgamma.spaces import SampledSpace

from .problems import first, normal, normal_mean, sample_mean, treatment
from .seeds import RNG, SEED

LIFETIMES = SampledSpace(
    stats.loguniform(1, 100), lambda t, n, rng: rng.exponential(t, (len(t), n)), bounds=(1, 100)
)
MEANS = SampledSpace(stats.uniform(-1, 3), normal, bounds=(-1, 2))
Z_TEST = {"model_space": MEANS, "null": lambda theta: theta[:, 0] <= 0, "sample_size": 4}


def missed(theta):
    return np.column_stack([theta[:, 0] >= 1, np.zeros(len(theta))])


def mean_risk(theta):
    return theta[:, 0] ** 2 / 5


@pytest.mark.parametrize(
    "reference", [{"relative_to": mean_risk}, {"relative_to": "baseline", "baseline": sample_mean}]
)
def test_audit_finds_a_ratio_of_risks(reference):
    """At every mean, 5/6 of the sample mean of 5 lifetimes has 5/6 of its risk."""
    found = audit(
        lambda X: X.sum(axis=1) / 6, model_space=LIFETIMES, estimand=first, sample_size=5,
        random_state=SEED, **reference,
    )  # fmt: skip
    assert found.risk == pytest.approx(5 / 6, rel=0.06)


@pytest.mark.accuracy
@pytest.mark.parametrize("reference", [mean_risk, "baseline"])
def test_the_worst_ratio_is_below_that_of_the_best_multiple_of_the_mean(reference):
    model = GammaMinimaxRegressor(
        LIFETIMES,
        first,
        sample_size=5,
        baseline=sample_mean,
        relative_to=reference,
        random_state=SEED,
    ).fit()
    noise, thetas = RNG(0).exponential(size=(40_000, 5)), np.geomspace(1, 100, 15)
    worst = max(np.mean((model.predict(theta * noise) / theta - 1) ** 2) * 5 for theta in thetas)
    assert worst < 5 / 6
    assert model.worst_case_risk_ == pytest.approx(worst, rel=0.07)


def test_audit_finds_the_size_of_a_test():
    problem = Z_TEST | {"costs": missed, "max_simulations": 600_000, "random_state": SEED}
    found = audit(lambda X: 1 * (X.mean(axis=1) > 1.645 / 2), **problem)
    assert found.size == pytest.approx(0.05, abs=0.005)
    assert found.risk == pytest.approx(stats.norm.cdf(1.645 - 2), abs=0.02)
    with pytest.warns(UserWarning, match=r"size, 0\.1\d*, is above level=0\.05"):
        audit(lambda X: 1 * (X.mean(axis=1) > 0.5), **problem)


@pytest.mark.accuracy
def test_a_level_gives_the_test_of_neyman_and_pearson():
    test = GammaMinimaxClassifier(**Z_TEST, costs=missed, level=0.05, random_state=SEED).fit()
    noise = stats.norm.ppf(stats.qmc.Sobol(4, seed=0).random(2**15))
    size, power = (test.predict_proba(theta + noise)[:, 1].mean() for theta in (0, 1))
    assert size < 0.055
    assert test.size_ == pytest.approx(size, abs=0.004)
    assert power > stats.norm.sf(1.645 - 2) - 0.04
    assert "level 0.05" in str(test.summary())


@pytest.mark.accuracy
def test_an_equivalence_test_has_the_power_of_two_one_sided_tests():
    space = SampledSpace(stats.uniform(-2, 4), normal, bounds=(-2, 2))
    test = GammaMinimaxClassifier(
        space, lambda t: {"keep": abs(t[:, 0]) <= 0.25, "reject": 0},
        null=lambda t: abs(t[:, 0]) >= 1, level=0.05, sample_size=12, random_state=SEED,
    ).fit()  # fmt: skip
    noise = RNG(0).normal(size=(40_000, 12))
    size, power = (np.mean(test.predict(noise + mean) == "reject") for mean in (1, 0.25))
    assert size < 0.056
    assert power > stats.norm.cdf(0.75 * 12**0.5 - 1.645) - 0.05


@pytest.mark.rough
def test_a_test_that_training_spoils_goes_back_to_its_start():
    settings = Z_TEST | {"costs": missed, "level": 0.05, "max_simulations": 100_000}
    start, spoilt = (treatment(**settings, learning_rate=rate).fit() for rate in (0, 5))
    assert spoilt.worst_case_risk_ < start.worst_case_risk_ + 0.15


@pytest.mark.rough
@pytest.mark.accuracy
def test_even_an_untrained_test_keeps_its_level():
    test = treatment(**Z_TEST, costs=missed, level=0.01, learning_rate=0)
    with pytest.warns(ConvergenceWarning) as caught:
        test.fit()
    assert test.predict_proba(RNG(0).normal(size=(50_000, 4)))[:, 1].mean() < 0.02
    assert any("Raise max_iter" in str(warning.message) for warning in caught)


@pytest.mark.rough
@pytest.mark.parametrize(
    ("null", "mean"), [(lambda t: t[:, 0] <= -1, -1), (lambda t: t[:, 0] == 0.25, 0.25)]
)
def test_a_null_may_be_a_face_or_one_value(null, mean):
    settings = {"null": null, "level": 0.1, "max_iter": 20, "max_simulations": 200_000}
    test = treatment(**Z_TEST | settings, costs=missed).fit()
    rejects = test.predict_proba(RNG(0).normal(mean, 1, (50_000, 4)))[:, 1]
    assert 0.06 < rejects.mean() < 0.11


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (normal_mean(relative_to="oracle"), "function of the points"),
        (normal_mean(relative_to="baseline"), "needs baseline="),
        (normal_mean(relative_to=first), "positive risk"),
        (normal_mean(relative_to=np.exp, solver=SGDmax(), max_simulations=None), "relative_to"),
        (
            treatment(
                **Z_TEST,
                classes=None,
                costs=lambda t: {"retain": t[:, 0] > 1, "reject": 0},
                level=0.05,
            ),
            "'retain', is taken to reject",
        ),
        (treatment(level=0.05), "both null="),
        (treatment(level=5, null=lambda t: t[:, 0] < 0), "level must be"),
        (treatment(level=0.05, null=first), "True or False"),
        (treatment(level=0.05, null=lambda t: t[:, 0] == 0), "inequality"),
        (treatment(**Z_TEST, costs=missed, level=3e-7), "too small to be measured"),
    ],
)
def test_a_bad_aim_is_named(model, message):
    with pytest.raises((TypeError, ValueError), match=message):
        model.fit()
