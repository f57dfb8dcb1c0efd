"""The search, and the intervals that it calibrates."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, special, stats
from sklearn.exceptions import NotFittedError

from skgamma import GammaMinimaxRegressor, audit
from skgamma._game.knowledge.priors import least_favourable
from skgamma.baselines import inext
from skgamma.constraints import Contamination, PriorMean
from skgamma.estimands import Entropy, Mean, NewCategories
from skgamma.spaces import BoundedSpace, MultinomialSpace, SampledSpace

from .problems import COIN, QUICK, STRONG, first, new_categories, normal, normal_mean, symmetric
from .seeds import RNG, SEED

PAPER = {
    "model_space": MultinomialSpace(1000),
    "estimand": NewCategories(200),
    "constraints": STRONG,
    "sample_size": 100,
    "random_state": SEED,
}


def test_finds_the_exact_worst_case_of_the_sample_mean():
    result = audit(
        lambda X: X.mean(axis=1),
        model_space=BoundedSpace(0, 1),
        estimand=Mean(),
        constraints=[PriorMean(0.3, 0.3)],
        sample_size=10,
        random_state=SEED,
    )
    assert result.std_error < 0.0003
    variances = result.prior.support.expect(np.square) - result.prior.estimand**2
    exact = result.prior.weights @ variances / 10
    assert result.risk == pytest.approx(exact, abs=4 * result.std_error)
    # The search ranks priors by risks with a standard error of 2%, so it stops that far short.
    assert 0.96 * 0.021 < exact <= 0.021 + 1e-9
    assert "Worst Bayes risk found: 0.02" in str(result)


def test_contamination_mixes_the_typical_risk_with_the_worst():
    result = audit(
        lambda X: np.zeros(len(X)),
        model_space=SampledSpace(symmetric, normal),
        estimand=first,
        constraints=[Contamination(0.25)],
        sample_size=1,
        random_state=SEED,
    )
    assert result.risk == pytest.approx(0.75 / 3 + 0.25, rel=0.015)


def remeasured(predict, prior):
    """The Bayes risk under a reported prior, and its points' targets, on NumPy's own draws."""
    rng, risks, phi = RNG(0), [], []
    for chances in prior.support.probabilities():
        counts = rng.multinomial(100, chances[chances > 0], 10_000)
        truth = new_categories(chances[chances > 0], counts, 200)
        risks.append(np.mean((predict(counts) - truth) ** 2))
        phi.append(truth.mean())
    return prior.weights @ risks, phi


@pytest.mark.accuracy
def test_the_reported_prior_really_causes_the_risk():
    result = audit(partial(inext, n_new=200), **PAPER)
    risk, phi = remeasured(partial(inext, n_new=200), result.prior)
    assert risk == pytest.approx(result.risk, rel=0.04)
    assert result.prior.estimand == pytest.approx(phi, rel=0.01)
    assert result.risk > 0.97 * 266
    assert "categories" in str(result.prior)


@pytest.mark.accuracy
def test_our_estimator_halves_that_by_either_path(strong):
    """Two searches may end on different peaks, so each is checked at its own."""
    for result in audit(strong, **PAPER), audit(lambda X: strong.predict(X), **PAPER):
        assert remeasured(strong.predict, result.prior)[0] == pytest.approx(result.risk, rel=0.04)
        assert 0.9 * result.risk <= strong.worst_case_risk_
        assert result.risk < 115
    assert -strong.score() < 115


@pytest.mark.accuracy
def test_another_kind_of_adversary_finds_nothing_worse(strong):
    """SciPy's differential evolution climbs over dense probability vectors, for the risk less a
    price on leaving the knowledge. A linear program then mixes all that it met."""
    ranks, met = np.log(np.arange(1, 1001)), {aim: [] for aim in (0, 42, 53, 100)}

    def risk_and_target(chances, count, seed):
        counts = RNG(seed).multinomial(100, chances, count)
        errors = strong.predict(counts) - new_categories(chances, counts, 200)
        return np.mean(errors**2), (1 - chances) ** 100 @ (1 - (1 - chances) ** 200)

    def loss(knots, aim):
        logs = np.interp(ranks, np.sort(knots[:4]), -np.cumsum(np.r_[0, knots[4:] ** 2 / 4]))
        risk, target = risk_and_target(special.softmax(logs), 60, 0)
        met[aim].append((risk - 40 * max(abs(target - aim) - 1, 0), special.softmax(logs)))
        return -met[aim][-1][0]

    for aim in met:
        optimize.differential_evolution(
            loss, [(0, 7)] * 7, (aim,), maxiter=12, popsize=3, polish=False, seed=0
        )
    best = [p for tries in met.values() for _, p in sorted(tries, key=lambda t: -t[0])[:8]]
    risks, targets = np.transpose([risk_and_target(chances, 3000, 1) for chances in best])
    rows = [targets, -targets, (targets < 40) | (targets > 55)]
    worst = -optimize.linprog(-risks, rows, [50, -45, 0.05], [np.ones(len(best))], [1]).fun
    assert 0.5 * strong.worst_case_risk_ < worst < 1.05 * strong.worst_case_risk_


def test_risks_that_span_twenty_decades_still_have_a_worst_prior():
    """A tenth of the prior may go to the points of the first kind, and the rest to the others."""
    for seed in range(20):
        rng = RNG(seed)
        free, risks = np.arange(200) < 90, 10 ** rng.normal(0, 2, 200)
        risks[free] *= 10 ** rng.uniform(0, 13, 90)
        weights = least_favourable(risks, np.where(free, 1, -1 / 9)[:, None])[0]
        assert weights @ risks == pytest.approx(0.1 * risks[free].max() + 0.9 * risks[~free].max())


@pytest.mark.rough
def test_simulated_tables_draw_no_warnings_about_their_layout():
    """The estimate is always 0, from a table that has a single column."""
    problem = {"model_space": MultinomialSpace(5), "estimand": Entropy(), "sample_size": 2}
    found = audit(lambda X: 0 * inext(X.sum(axis=1)[:, None], 1), **problem, max_simulations=20_000)
    assert found.risk == pytest.approx(np.log(5) ** 2, rel=0.05)


@pytest.mark.rough
def test_an_unfitted_estimator_is_refused():
    with pytest.raises(NotFittedError):
        audit(normal_mean(), **PAPER)


@pytest.mark.accuracy
def test_intervals_cover_under_the_worst_prior(strong):
    def miss(ends, target):
        return ((target < ends[:, 0]) | (target > ends[:, 1])).double()

    result = audit(strong.predict_interval, **{**PAPER, "random_state": SEED + 1}, loss=miss)
    assert 0.07 < result.risk < 0.115


@pytest.mark.accuracy
def test_coin_intervals_cover_everywhere_and_adapt():
    model = GammaMinimaxRegressor(
        COIN.space, first, sample_size=30, confidence_level=0.9, random_state=SEED
    ).fit()
    X, thetas = np.tri(31, 30, -1), np.linspace(0, 1, 201)[:, None]
    (lower, upper), estimates = model.predict_interval(X).T, model.predict(X)
    assert (np.diff([0 * lower, lower, estimates, upper, 0 * upper + 1], axis=0) >= 0).all()
    chances = stats.binom.pmf(np.arange(31), 30, thetas)
    assert (chances * ((lower <= thetas) & (thetas <= upper))).sum(axis=1).min() > 0.88
    assert upper[0] - lower[0] < upper[15] - lower[15] < 0.42


@pytest.mark.rough
def test_a_subclass_is_judged_by_its_own_predict():
    class Shifted(GammaMinimaxRegressor):
        def predict(self, X):
            return super().predict(X) + 10

    problem = {"model_space": MultinomialSpace(5), "estimand": Entropy(), "sample_size": 20}
    model = Shifted(**problem, **QUICK).fit()
    assert audit(model, **problem, max_simulations=5000).risk > 80
