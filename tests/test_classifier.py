"""Decisions, against rules whose minimax risk is known."""

import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog
from sklearn.base import clone, is_classifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import get_scorer
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skgamma import GammaMinimaxClassifier, audit
from skgamma.constraints import PriorMean, PriorProbability
from skgamma.estimands import Prediction
from skgamma.plots import HistoryDisplay, PriorDisplay, RiskDisplay
from skgamma.solvers import SoftBestResponse
from skgamma.spaces import MultinomialSpace, SampledSpace

from .problems import (
    COIN,
    QUICK,
    first,
    named_regret,
    normal,
    normal_mean,
    regret,
    symmetric,
    treatment,
)
from .seeds import SEED

X = np.array([[-1.5, -0.9, -1.1, -0.8], [0.9, 1.3, 0.7, 1.1]] * 3)
THETAS = np.linspace(-1, 1, 41)[:, None]
STOYE = 0.16997 / 2  # the minimax regret is this many standard deviations, for n = 4
SPACE = SampledSpace(symmetric, normal, bounds=(-1, 1))


@pytest.mark.accuracy
def test_the_sign_of_the_mean_is_found_for_minimax_regret():
    rule = treatment(model_space=SPACE, max_iter=None, max_simulations=None).fit()
    noise = stats.norm.ppf(stats.qmc.Sobol(4, seed=0).random(4096))
    chances = np.array([rule.predict_proba(theta + noise).mean(axis=0) for theta in THETAS])
    worst = (chances * regret(THETAS)[:, ::-1]).sum(axis=1).max()
    assert worst < 1.05 * STOYE
    assert rule.worst_case_risk_ == pytest.approx(worst, rel=0.06)
    assert rule.predict(X[:2]).tolist() == ["wait", "treat"]
    assert rule.score(X[:2], ["wait", "wait"]) == 0.5
    assert -rule.score() == pytest.approx(worst, rel=0.06)


@pytest.mark.accuracy
@pytest.mark.parametrize(
    "cost",
    [lambda p: regret(p - 0.4), lambda p: np.hstack([p >= 0.6, p <= 0.2]) * [1.0, 1.5]],
    ids=["regret", "a test, whose costs jump"],
)
def test_discrete_data_gets_a_randomised_rule(cost):
    """A linear program over the chance of action 1 after each number of heads gives the value."""
    thetas = np.linspace(0, 1, 201)[:, None]
    chances, costs = stats.binom.pmf(np.arange(4), 3, thetas), cost(thetas)
    slopes = np.c_[chances * np.diff(costs), -np.ones(201)]
    value = linprog([0, 0, 0, 0, 1], slopes, -costs[:, 0], bounds=(0, 1)).fun
    rule = GammaMinimaxClassifier(COIN.space, cost, sample_size=3, random_state=SEED).fit()
    actions = rule.predict_proba(np.tri(4, 3, -1))
    assert ((chances @ actions) * costs).sum(axis=1).max() < 1.05 * value
    assert 0.05 < actions[1, 1] < 0.95
    assert 0.9 * value < rule.minimax_lower_bound_ < value + 3 * rule.minimax_lower_std_error_


@pytest.mark.accuracy
def test_two_arms_of_a_trial_get_the_least_regret():
    """Choosing the arm with more successes is minimax (Stoye 2009)."""
    chances, counts = np.linspace(0, 1, 301), np.arange(81)
    odds, gain = stats.binom.pmf(counts, 80, chances[:, None]), chances - chances[:, None]

    def worst_regret(second):
        return (np.maximum(gain, 0) - gain * (odds @ second @ odds.T)).max()

    space = SampledSpace(
        [stats.uniform()] * 2, lambda p, n, rng: rng.binomial(80, p)[:, None], bounds=(0, 1)
    )
    rule = GammaMinimaxClassifier(
        space, lambda p: p.max(axis=1, keepdims=True) - p, sample_size=1, random_state=SEED
    ).fit()
    tables = np.dstack(np.meshgrid(counts, counts, indexing="ij")).reshape(-1, 1, 2)
    worst = worst_regret(rule.predict_proba(tables)[:, 1].reshape(81, 81))
    assert worst < 1.06 * worst_regret((1 + np.sign(counts - counts[:, None])) / 2)
    assert rule.worst_case_risk_ == pytest.approx(worst, rel=0.08)


@pytest.mark.rough
@pytest.mark.accuracy
def test_knowledge_moves_the_threshold():
    doubt = [PriorProbability(None, -0.2, at_least=0.9, of=first)]
    rule = treatment(constraints=doubt, max_iter=60, max_simulations=400_000).fit()
    assert rule.predict([[-0.8, 0.4, 0.1, 1.1], [1.2, 2.4, 0.9, 1.5]]).tolist() == ["wait", "treat"]
    assert rule.worst_case_risk_ < 0.6 * STOYE


@pytest.mark.rough
@pytest.mark.parametrize(
    "rule",
    [lambda X: 1 * (X.mean(axis=1) > 0), lambda X: np.c_[X.mean(axis=1) <= 0, X.mean(axis=1) > 0]],
    ids=["actions", "chances"],
)
def test_audit_finds_the_regret_of_any_rule(rule):
    problem = {"model_space": SPACE, "costs": regret, "sample_size": 4, "random_state": SEED}
    assert audit(rule, **problem, max_simulations=400_000).risk == pytest.approx(STOYE, rel=0.05)
    with pytest.raises(ValueError, match="an action from 0 to 1"):
        audit(lambda X: X.mean(axis=1), **problem)


def test_audit_matches_another_classifiers_actions_by_name():
    rule = LogisticRegression(C=1e4).fit([[-1.0] * 4, [1.0] * 4], ["wait", "treat"])
    problem = {"model_space": SPACE, "sample_size": 4, "max_simulations": 200_000}
    found = audit(rule, costs=regret, classes=["wait", "treat"], **problem, random_state=SEED)
    assert found.risk == pytest.approx(STOYE, rel=0.15)
    with pytest.raises(ValueError, match="Pass classes="):
        audit(rule, costs=regret, **problem)
    rule.fit([[-1.0] * 4, [1.0] * 4], [0, 1])  # with an estimand, its labels are estimates
    found = audit(
        rule, estimand=lambda theta: 1.0 * (theta[:, 0] > 0), **problem, random_state=SEED
    )
    assert found.risk == pytest.approx(0.5, rel=0.1)


@pytest.mark.rough
def test_costs_by_name_give_the_order_that_scorers_expect():
    rule = pickle.loads(pickle.dumps(treatment(max_iter=20, max_simulations=40_000).fit()))
    assert rule.classes_.tolist() == ["treat", "wait"]
    assert get_scorer("roc_auc")(rule, X, ["wait", "treat"] * 3) == 1
    np.testing.assert_array_equal(rule.prior_.estimand, regret(rule.prior_.support)[:, ::-1])


@pytest.mark.rough
def test_unsorted_classes_keep_their_order_with_a_warning():
    rule = treatment(costs=regret, classes=["wait", "treat"], max_iter=20, max_simulations=40_000)
    with pytest.warns(UserWarning, match="not sorted.*dict"):
        rule.fit()
    assert rule.classes_.tolist() == ["wait", "treat"]
    assert rule.predict_proba(X[:2]).argmax(axis=1).tolist() == [0, 1]
    problem = {"model_space": SPACE, "sample_size": 4, "max_simulations": 20_000}
    for costs in (regret, named_regret):  # with its actions swapped, the regret would be about 1
        assert audit(rule, costs=costs, **problem).risk < 0.4


@pytest.mark.rough
@pytest.mark.parametrize(
    "costs",
    [
        named_regret,
        lambda theta: {"wait": first(theta), "treat": 0},
        Prediction(lambda theta, data: named_regret(theta)),
    ],
    ids=["columns", "a constant", "with data"],
)
def test_a_dict_fits_as_its_sorted_columns_do(costs):
    def columns(theta, data=None):
        named = costs(theta) if data is None else costs.function(theta, data)
        return np.column_stack([np.resize(named[name], len(theta)) for name in sorted(named)])

    plain = columns if callable(costs) else Prediction(columns)
    chances = treatment(costs=plain, classes=["treat", "wait"]).fit().predict_proba(X)
    np.testing.assert_array_equal(treatment(costs=costs).fit().predict_proba(X), chances)


@pytest.mark.rough
@pytest.mark.parametrize("of", [None, named_regret])
def test_a_constraint_on_costs_by_name_follows_the_classes(of):
    prior = treatment(constraints=[PriorMean([0.5, 0], [1, 0.1], of=of)]).fit().prior_
    assert prior.weights @ first(prior.support) < -0.39  # it is treating that is dear


@pytest.mark.rough
def test_audit_matches_actions_to_costs_by_name():
    problem = {"model_space": SPACE, "sample_size": 4, "max_simulations": 200_000}
    for rule in (
        lambda X: np.where(X.mean(axis=1) > 0, "treat", "wait"),
        lambda X: 1 * (X.mean(axis=1) < 0),
        LogisticRegression(C=1e4).fit([[-1.0] * 4, [1.0] * 4], ["wait", "treat"]),
    ):
        found = audit(rule, costs=named_regret, **problem, random_state=SEED)
        assert found.risk == pytest.approx(STOYE, rel=0.15)
    with pytest.raises(ValueError, match="Pass classes="):  # the columns could be in any order
        audit(treatment().fit(), costs=regret, **problem)
    with pytest.raises(ValueError, match="Leave classes unset"):
        audit(rule, costs=named_regret, classes=["wait", "treat"], **problem)


@pytest.mark.rough
def test_a_warm_start_notices_names_that_changed_places():
    rule = treatment(costs=lambda theta: {"a": theta, "b": -theta}, warm_start=True).fit().fit()
    with pytest.raises(ValueError, match="changed"):
        rule.set_params(costs=lambda theta: {"b": theta, "a": -theta}).fit()


@pytest.mark.rough
def test_only_costs_may_be_a_dict():
    with pytest.raises(ValueError, match="only the costs"):
        normal_mean(estimand=named_regret).fit()


@pytest.mark.rough
def test_pipeline_grid_search_and_pickle():
    rule = treatment(sample_size=None, max_iter=20, max_simulations=20_000)
    assert is_classifier(rule)
    pipeline = make_pipeline(FunctionTransformer(np.negative), rule)
    grid, y = {"gammaminimaxclassifier__grid_size": [20, 40]}, ["treat", "wait"] * 3
    search = GridSearchCV(pipeline, grid, cv=ShuffleSplit(1, test_size=4), error_score="raise")
    assert search.fit(X, y).best_score_ == 1
    loaded = pickle.loads(pickle.dumps(search))
    np.testing.assert_array_equal(loaded.predict_proba(X), search.predict_proba(X))
    assert loaded.predict(X).tolist() == y
    assert not hasattr(clone(search.best_estimator_[-1]), "classes_")


@pytest.mark.rough
def test_a_decision_from_counts():
    def costs(populations):
        return regret(populations.total(np.square)[:, None] - 0.4)

    settings = {**QUICK, "max_iter": 30, "max_simulations": 100_000}
    rule = GammaMinimaxClassifier(MultinomialSpace(8), costs, sample_size=40, **settings).fit()
    assert rule.predict([[5] * 8, [38, 1, 1]]).tolist() == [0, 1]


@pytest.mark.rough
def test_displays_take_a_classifier():
    rule = treatment().fit()
    assert HistoryDisplay.from_estimator(rule).ax_.lines
    assert PriorDisplay.from_estimator(rule, output=1).ax_.get_xlabel() == "Cost of 'wait'"
    assert RiskDisplay.from_estimator(rule, along=first).ax_.has_data()


@pytest.mark.rough
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"costs": first}, r"shape \(count, actions\)"),
        ({"costs": lambda theta: regret(theta).T}, "returned shape"),
        ({"costs": lambda theta: np.where(theta > 0.9, np.inf, regret(theta))}, "NaN or infinity"),
        ({"costs": [[0, 1], [1, 0]]}, "costs must be a function"),
        ({"costs": regret, "classes": ["a", "b", "c"]}, "2 actions, but classes names 3"),
        ({"solver": SoftBestResponse(tie_break=1)}, "no tie-break"),
        ({"classes": ["a", "a"]}, "distinct names"),
        ({"classes": ["a", "b"]}, "names its own actions.*Leave classes unset"),
        ({"costs": lambda theta: {"a": theta}}, "at least 2 actions"),
        ({"costs": lambda theta: {}}, "names as keys"),
        ({"costs": lambda theta: {"a": theta, 1: -theta}}, "all strings or all numbers"),
        ({"costs": lambda theta: {"a": 0, "b": regret(theta)}}, "for 'b', returned shape"),
        ({"costs": lambda theta: {"a": np.nan, "b": theta}}, "for 'a', returned NaN"),
    ],
)
def test_bad_costs_and_classes_are_named(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        treatment(**settings).fit()
