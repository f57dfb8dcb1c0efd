"""Goodness of fit: false alarms under the model, and power against the textbook's tests."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

from skgamma import GammaMinimaxRegressor, goodness_of_fit
from skgamma.constraints import PriorProbability
from skgamma.plots import GoodnessOfFitDisplay
from skgamma.spaces import BoundedSpace, MultinomialSpace, SampledSpace, TableSpace
from skgamma.summaries import Learnt

from .seeds import RNG, SEED

QUICK = {"max_simulations": 20_000, "random_state": SEED}
CLUMPED = {"count": [1, 2, 14, 3, 17, 2, 1, 12, 15, 4, 19, 2, 1, 16, 3, 18]}


def poisson(theta, n, rng):
    return {"count": rng.poisson(theta["rate"][:, None], (len(theta["rate"]), n))}


def gaussian(theta, n, rng):
    return {"y": rng.normal(theta["mean"][:, None], theta["sd"][:, None], (len(theta["sd"]), n))}


COUNTS = SampledSpace({"rate": stats.uniform(1, 19)}, poisson)
NORMAL = {"mean": stats.uniform(-5, 10), "sd": stats.uniform(0.3, 2.7)}


def rejected(X, space, groups, **settings):
    found = goodness_of_fit(X, model_space=space, random_state=SEED, **settings)
    return (found.pvalue.reshape(groups, -1) < 0.05).mean(axis=1)


def test_a_misfit_is_named_by_its_column_and_drawn():
    found = goodness_of_fit(CLUMPED, model_space=COUNTS, **QUICK)
    assert found.pvalue[0] < 0.02
    assert "the spread of `count` is larger than the model allows" in str(found)
    display = GoodnessOfFitDisplay.from_result(pickle.loads(pickle.dumps(found)))
    assert display.ax_.get_yticklabels()[0].get_text() == "the spread of count"
    assert np.abs(display.observed).max() > display.limit > np.abs(display.simulated).mean()
    pyplot.close()


def test_data_sets_keep_their_order_and_may_differ_in_size():
    own = RNG(0).normal(size=30)
    X = [pd.DataFrame({"y": y}) for y in (own, 40 + own[:12], stats.norm.ppf(np.r_[1:20] / 20))]
    found = goodness_of_fit(X, model_space=SampledSpace(NORMAL, gaussian), **QUICK)
    assert found.pvalue[1] < 0.05 < found.pvalue[2]
    assert str(found).splitlines()[1].startswith("Row 1: p ")


def test_a_statistic_of_ones_own_joins_the_others():
    def evens(X):
        return (X["count"] % 2 == 0).sum(axis=1)

    X = {"count": 2 * np.rint(stats.poisson.ppf(np.r_[1:31] / 31, 10) / 2)}
    found = goodness_of_fit(X, model_space=COUNTS, summaries=evens, **QUICK)
    assert "`evens` is larger" in str(found)


def test_a_model_that_can_give_any_outcome_is_never_rejected():
    space = SampledSpace([stats.uniform(-9, 18)], lambda theta, n, rng: rng.normal(theta))
    assert rejected(np.linspace(-9, 9, 50)[:, None], space, 1, max_simulations=20_000) == 0


def test_missing_values_are_checked_too():
    def patchy(theta, n, rng):
        y = gaussian(theta, n, rng)["y"]
        return {"y": np.where(rng.random(y.shape) < 0.1, np.nan, y)}

    y = np.r_[stats.norm.ppf(np.r_[1:13] / 13), [np.nan] * 18]
    space = SampledSpace(NORMAL, patchy, allow_nan=True)
    assert "presence of `y`" in str(goodness_of_fit({"y": y}, model_space=space, **QUICK))


@pytest.mark.parametrize(
    ("X", "settings", "message"),
    [
        ([[3, 1]], {"model_space": MultinomialSpace(5)}, "no fit to test"),
        ([[0.3, 1]], {"model_space": BoundedSpace(0, 1)}, "no fit to test"),
        (CLUMPED, {"summaries": Learnt()}, "fixed summaries"),
        (CLUMPED, {"max_simulations": 100}, "max_simulations"),
        ({"cuont": [1, 2]}, {}, "count"),
    ],
)
def test_what_cannot_be_checked_is_refused(X, settings, message):
    with pytest.raises(ValueError, match=message):
        goodness_of_fit(X, **{"model_space": COUNTS} | settings)


@pytest.mark.rough
def test_the_summary_checks_the_model_and_the_knowledge():
    known = [PriorProbability(1, 4, at_least=0.99)]
    model = GammaMinimaxRegressor(
        COUNTS, "rate", known, sample_size=16, confidence_level=0.9, max_iter=10, **QUICK
    ).fit()
    text = " ".join(str(model.summary(CLUMPED, value=5)).split())
    assert "`count` is larger than the model allows" in text
    assert "knowledge allows a probability of at most 1.0%" in text
    usual = {"count": stats.poisson.ppf(np.r_[1:17] / 17, 3)}
    assert "knowledge allows" not in " ".join(str(model.summary(usual, value=5)).split())
    assert "Goodness" not in str(model.summary(CLUMPED, value=5, check=False))


@pytest.mark.rough
def test_a_summary_says_why_it_could_not_check():
    rates = RNG(0).uniform(1, 20, (1500, 1))
    space = TableSpace(rates, RNG(1).poisson(rates, (1500, 16)))
    model = GammaMinimaxRegressor(space, np.ravel, max_iter=3, random_state=SEED).fit()
    text = str(model.without_table().summary([CLUMPED["count"]]))
    assert "was not checked against the data: The table has no rows" in text


@pytest.mark.accuracy
@pytest.mark.parametrize("table", [False, True])
def test_overdispersion_is_found_nearly_as_often_as_by_its_own_test(table):
    rates = RNG(0).uniform(1, 20, 20_000)
    simulated = TableSpace(rates, poisson({"rate": rates}, 30, RNG(1)))
    wrong = RNG(2).negative_binomial(4, 0.4, (5000, 30))
    right = poisson({"rate": np.repeat([1, 2, 3, 6, 12, 20], 5000)}, 30, RNG(3))["count"]
    power, *alarms = rejected({"count": np.r_[wrong, right]}, simulated if table else COUNTS, 7)
    fisher = stats.chi2.sf(30 * wrong.var(axis=1) / wrong.mean(axis=1), 29) < 0.05
    assert power > fisher.mean() - 0.25
    assert max(alarms) < 0.07


@pytest.mark.accuracy
def test_a_curve_is_found_where_a_design_has_a_line():
    dose = np.linspace(0, 1, 40)

    def line(theta, n, rng):
        return rng.normal(theta[:, :1] + theta[:, 1:2] * dose, theta[:, 2:])

    ranges = [stats.uniform(-5, 10)] * 2 + [stats.uniform(0.3, 2.7)]
    space = SampledSpace(ranges, line, design=pd.DataFrame({"dose": dose}))
    points = np.repeat([[0, 0, 1], [5, 5, 0.3], [-5, 5, 3], [1, -2, 0.3]], 4000, axis=0)
    X = line(points, 40, RNG(0))
    X[:4000] += 10 * (dose - 0.5) ** 2  # the t test of a square has a power of 0.998
    power, *alarms = rejected(X, space, 4)
    assert power > 0.85
    assert max(alarms) < 0.065


def test_allowing_missing_values_leaves_a_designs_checks_as_they_are():
    dose = np.linspace(0, 1, 10)

    def names(allow_nan):
        space = SampledSpace(
            [stats.uniform(-2, 4)],
            lambda theta, n, rng: {"y": rng.normal(theta * dose)},
            design={"dose": dose},
            allow_nan=allow_nan,
        )
        settings = {"model_space": space, "max_simulations": 3000, "random_state": SEED}
        return goodness_of_fit({"y": RNG(0).normal(dose)}, **settings).names

    assert names(True) == names(False)
