"""The packaged weights, the code that runs them, and a fit that loads them."""

import pickle
import pickletools
import subprocess
import sys

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats
from sklearn.base import clone

from pretraining.__main__ import build
from pretraining.cases import typical_outcomes
from pretraining.judging import RATIO, ends_of, knot_of, worst_ratio
from pretraining.judging import ratios as risk_ratios
from pretraining.networks import Perceptron
from pretraining.saving import fingerprint, matches, save
from pretraining.terms import GAMES, Terms
from pretraining.worlds import world_of
from skgamma import (
    CoverageRegressor,
    DiversityRegressor,
    EntropyRegressor,
    NewCategoriesRegressor,
    SurveyRegressor,
    audit,
    baselines,
)
from skgamma._counts.incidence.model import assemble
from skgamma._counts.packaged import curves, store, targets
from skgamma._counts.packaged.rule import forward
from skgamma._counts.packaged.targets import KNOTS, TARGETS
from skgamma._counts.statistics.tables import read_table
from skgamma.constraints import Contamination
from skgamma.estimands import Entropy
from skgamma.spaces import MultinomialSpace

from .problems import zipf
from .seeds import RNG, SEED

COUNTS = RNG(0).multinomial(200, zipf(300, 1), 40)
PLOTS = [RNG(0).random((12, 90)) < zipf(90, 1) * 4]
MODELS = [
    (NewCategoriesRegressor(ratio=[1, 3], realized=True), COUNTS),
    (EntropyRegressor(base=2), COUNTS),
    (CoverageRegressor(), COUNTS),
    (DiversityRegressor(0, size=[50, 500]), COUNTS),
    (SurveyRegressor(5), PLOTS),
]
IDS = [type(model).__name__ for model, _ in MODELS]
WORST_SURVEY_RATIO = 40  # four times the cap, which leaves room for a lucky search


@pytest.mark.parametrize("name", TARGETS)
def test_the_weights_match_the_features(name):
    with np.load(store.FOLDER / f"{TARGETS[name].estimator}.npz") as arrays:
        stored = arrays[f"fingerprint of {name}"]
    guard = GAMES[TARGETS[name].estimator].guard
    assert matches(TARGETS[name], stored, guard), "Run `make pretrained`."


def test_a_fingerprint_tells_other_features(monkeypatch):
    stored, features = fingerprint(TARGETS["entropy"]), targets.count_features
    monkeypatch.setattr(targets, "count_features", lambda profiles: 1.001 * features(profiles))
    assert not matches(TARGETS["entropy"], stored)


def test_saved_weights_are_the_packaged_file(monkeypatch, tmp_path):
    rules, packaged = [store.load(name) for name in ("new", "realized", "richness")], store.FOLDER
    monkeypatch.setattr(store, "FOLDER", tmp_path)
    save(rules)
    with np.load(tmp_path / "new.npz") as ours, np.load(packaged / "new.npz") as theirs:
        assert set(ours) == set(theirs)
        for key in ours:
            np.testing.assert_allclose(ours[key], theirs[key], rtol=1e-6, atol=1e-9)


def test_the_weights_are_small():
    assert sum(file.stat().st_size for file in store.FOLDER.iterdir()) < 3e6


def test_the_starts_are_the_classical_estimates():
    profiles, more = read_table(COUNTS).profiles, np.full((len(COUNTS), 1), 400.0)
    start = {name: target.start(profiles, more)[0][:, 0] for name, target in TARGETS.items()
             if name != "survey"}  # fmt: skip
    assert start["new"] == pytest.approx(baselines.inext(COUNTS, 400))
    assert start["entropy"] == pytest.approx(baselines.chao_wang_jost(COUNTS), abs=1e-4)
    assert start["coverage"] == pytest.approx(baselines.inext_coverage(COUNTS, 400))
    for order, name in (1, "shannon"), (2, "simpson"):
        theirs = baselines.inext_diversity(COUNTS, order, size=600)
        assert np.exp(start[name]) == pytest.approx(theirs, rel=1e-4)


@pytest.mark.parametrize("n", [3, 30, 1000, 20_000])
@pytest.mark.parametrize("mean_count", [0.3, 1, 3, 8])
def test_the_cap_holds_on_even_populations(n, mean_count):
    """There the classical estimators are at their best."""
    rng, size = RNG(0), max(round(n / mean_count), 2)
    repeats = int(np.clip(2e6 // n, 100, 500))
    counts = [np.bincount(rng.integers(size, size=n), minlength=size) for _ in range(repeats)]
    counts = sparse.vstack([sparse.csr_array(row[None]) for row in counts])
    seen = (counts > 0).sum(axis=1) / size
    for model, classical, truth, trivial in (
        (EntropyRegressor(), baselines.chao_wang_jost, np.log(size), 1e-3),
        (CoverageRegressor(), baselines.inext_coverage, seen, 0.05 / n + 5e-4 * (1 - seen.mean())),
    ):
        ours, theirs = (
            np.mean((estimates - truth) ** 2) + trivial**2
            for estimates in (model.fit(counts).predict(counts), classical(counts))
        )
        assert ours < 5 * theirs


def test_a_population_of_one_category_is_estimated_exactly():
    counts = np.arange(2, 200)[:, None] * [1, 0]
    assert EntropyRegressor().fit(counts).predict(counts) == pytest.approx(0, abs=1e-4)
    assert CoverageRegressor().fit(counts).predict(counts) == pytest.approx(1)


@pytest.mark.accuracy
@pytest.mark.parametrize("name", ["entropy", "coverage"])
def test_a_fresh_search_finds_no_population_far_above_the_cap(name):
    """The bar leaves room for the noise in the highest of some hundred ratios."""
    assert worst_ratio(store.load(name), RNG(0)) < 6


def survey_ratios(points, units, repeats):
    rule, rng = store.load("survey"), np.random.default_rng(0)
    outcome = world_of("survey").simulate(points, repeats, units, rng)
    return risk_ratios(rule, outcome, len(points), knot_of(rule, RATIO))


def test_an_extreme_community_gets_no_absurd_estimate():
    """A billion species are in nearly every unit, and a million are all but never seen."""
    sizes = np.array([[998_671_503, 1_328_171, 248, 75]])
    point = assemble(sizes, [17.45, 2e-9, 2.3e-5, 1.25e-4], [0.466, 0.057, 0.171, 0.123], 1.109)
    assert survey_ratios(point, 2, 2000) < WORST_SURVEY_RATIO


@pytest.mark.accuracy
def test_a_fresh_search_finds_no_community_above_the_stated_ratio():
    assert worst_ratio(store.load("survey"), np.random.default_rng(0)) < WORST_SURVEY_RATIO


@pytest.mark.parametrize("units", [5, 8, 20, 60])
def test_even_communities_of_ordinary_size_lose_little(units):
    """The manual says about 3, and the bar leaves room for the noise in the highest ratio."""
    grid = np.meshgrid([10, 100, 1000, 10_000], np.geomspace(0.02, 32, 40) / units)
    sizes, rates = (values.reshape(-1, 1) for values in grid)
    assert survey_ratios(assemble(sizes, rates, 0, 0), units, 300).max() < 3.5


def test_curves_between_the_knots_are_precise():
    ratios, rates = np.tile(np.geomspace(1e-9, 0.25, 200), (3, 1)), np.array([[1e-6], [0.5], [2]])
    values = -np.expm1(-rates * KNOTS)
    assert curves.rising(KNOTS, values, ratios) == pytest.approx(-np.expm1(-rates * ratios), 2e-3)
    wanted = values[:, :1] + np.linspace(0.1, 0.9, 5) * np.ptp(values, axis=1, keepdims=True)
    assert curves.rising(KNOTS, values, curves.inverse(KNOTS, values, wanted)) == pytest.approx(
        wanted
    )


@given(st.lists(st.integers(1, 3) | st.integers(1, 10**6), min_size=2, max_size=60))
def test_curves_never_fall_and_do_not_depend_on_the_list(counts):
    horizons = np.unique(np.r_[0, np.geomspace(1, 1e15, 150).astype(np.int64)])
    curve = NewCategoriesRegressor(horizons, sample_size=sum(counts)).fit().predict([counts])[0]
    assert curve[0] == 0
    assert (np.diff(curve) >= -1e-12 * curve[1:]).all()
    alone = NewCategoriesRegressor(horizons[20], sample_size=sum(counts)).fit()
    assert alone.predict([counts])[0] == pytest.approx(curve[20])


@pytest.mark.accuracy
@pytest.mark.parametrize("name", TARGETS)
def test_intervals_keep_their_level_on_the_typical_prior(name):
    rule, rng = store.load(name), RNG(0)
    outcomes = [one for one, _ in typical_outcomes(world_of(rule.target.estimator), 1600, 1, rng)]
    profiles = np.concatenate([one.profiles for one in outcomes])
    truths = np.concatenate([one.covered[name] for one in outcomes])
    draws, widths = rule.target.sizes(profiles) * rule.target.knots, []
    whole = rule.target.knots % 1 == 0 if name == "realized" else slice(None)  # numbers of draws
    for level in 0.3, 0.5, 0.85, 0.9, 0.99:
        lower, upper = ends_of(rule, profiles, draws, level)
        missed = ((truths < lower - 1e-9) | (truths > upper + 1e-9)).mean(axis=0)
        assert missed[whole].max() < 1 - level + 4 * np.sqrt(level * (1 - level) / len(truths))
        widths.append(upper - lower)
    assert (np.diff(widths, axis=0) >= 0).all()


@pytest.mark.parametrize("realized", [False, True])
def test_intervals_cover_at_a_horizon_far_below_the_total(realized):
    rng, chances = RNG(0), zipf(20_000, 1)
    counts = rng.multinomial(20_000, chances, 200)
    gains = rng.multinomial(40, chances, 200) > 0 if realized else 1 - (1 - chances) ** 40
    truth = (gains * (counts == 0)).sum(axis=1)
    model = NewCategoriesRegressor(40, realized=realized, confidence_level=0.9).fit(counts)
    lower, upper = model.predict_interval(counts).T
    assert 0.82 < np.mean((lower <= truth) & (truth <= upper)) < 0.99


def test_a_default_fit_loads_no_torch_and_compiles_nothing():
    code = """
import sys, numpy, skgamma as g
from numba.core import event
table = numpy.random.default_rng(0).poisson(1, (5, 40))
models = g.NewCategoriesRegressor(), g.EntropyRegressor(), g.CoverageRegressor(size=[9, 99])
with event.install_recorder("numba:compiler_lock") as compiled:
    for model in *models, g.DiversityRegressor(coverage=[0.5, 0.99]):
        repr(model.set_params(confidence_level=0.9).fit(table).predict_interval(table))
    g.SurveyRegressor(confidence_level=0.9).fit([table]).predict_interval([table])
print("torch" in sys.modules, len(compiled.buffer))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == [
        "False",
        "0",
    ]


@pytest.mark.parametrize(("model", "X"), MODELS, ids=IDS)
def test_a_pickle_holds_its_weights_and_names_nothing_private(model, X, monkeypatch):
    model = clone(model).set_params(confidence_level=0.8).fit(X)
    saved = pickle.dumps(model)
    names = [name for _, name, _ in pickletools.genops(saved) if str(name).startswith("skgamma")]
    assert names
    assert not any("._" in name for name in names)
    monkeypatch.setattr(store, "load", None)
    np.testing.assert_array_equal(
        pickle.loads(saved).predict_interval(X), model.predict_interval(X)
    )


@pytest.mark.rough
@pytest.mark.parametrize(("model", "X"), MODELS, ids=IDS)
def test_training_starts_at_the_packaged_estimate(model, X):
    size = len(X[0]) if X is PLOTS else 200
    still = {"learning_rate": 1e-12, "max_iter": 1, "max_simulations": 3000, "random_state": SEED}
    trained = clone(model).set_params(sample_size=size, **still).fit()
    assert trained.n_iter_ == 1
    answers = pickle.loads(pickle.dumps(trained)).predict(X)
    assert answers == pytest.approx(clone(model).fit(X).predict(X), rel=1e-4)


@pytest.mark.accuracy
@pytest.mark.rough
def test_figures_wait_until_they_are_wanted_and_are_the_audits(monkeypatch):
    monkeypatch.setattr("skgamma._game.appraisal.DRAWS", 60_000)
    model = EntropyRegressor(sample_size=20).fit()
    assert (model.n_iter_, model.n_simulations_, model.stop_reason_) == (0, 0, "packaged")
    assert not hasattr(model, "no_such_")
    found = audit(
        model,
        model_space=MultinomialSpace(10**9),
        estimand=Entropy(),
        constraints=[Contamination()],
        sample_size=20,
        max_simulations=60_000,
        random_state=SEED + 1,
    )
    assert model.worst_case_risk_ == pytest.approx(found.risk, rel=0.15)
    assert model.prior_.weights.sum() == pytest.approx(1)
    trained = clone(model).set_params(max_iter=1, max_simulations=3000).fit()
    assert all(hasattr(model, name) for name in vars(trained))
    assert not hasattr(clone(model), "prior_")


def test_a_level_beyond_the_packaged_ones_is_trained():
    assert EntropyRegressor(confidence_level=0.99)._weights_suffice()
    assert not EntropyRegressor(confidence_level=0.995)._weights_suffice()
    with pytest.raises(ValueError, match="confidence_level must be"):
        EntropyRegressor(confidence_level=0).fit(COUNTS)


def test_an_exported_network_gives_the_same_outputs():
    features = 3 + 2 * torch.randn(50, 4)
    network = Perceptron(features, (6, 5), 3)
    torch.nn.init.normal_(network.linears[-1].weight)
    expected = network(features).detach().numpy()
    assert forward(network.export(), features.numpy()) == pytest.approx(expected, abs=1e-5)


@pytest.mark.accuracy
def test_a_short_build_improves_on_the_classical_estimate():
    (rule,) = build("entropy", Terms(points=3000, communities=200, steps=100, interval_steps=50))
    chances = zipf(5000, 1)
    counts = RNG(0).multinomial(300, chances, 300)
    ours = rule.estimates(read_table(counts).profiles, np.zeros((300, 1)))[:, 0]
    errors = np.array([ours, baselines.chao_wang_jost(counts)]) - stats.entropy(chances)
    assert np.divide(*np.mean(errors**2, axis=1)) < 0.9
