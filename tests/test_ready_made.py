import numpy as np
import pytest
from scipy import stats

from skgamma import EntropyRegressor, NewCategoriesRegressor
from skgamma.baselines import chao_wang_jost, inext
from skgamma.constraints import Contamination, PriorMean, PriorMoment, PriorProbability
from skgamma.datasets import load_appalachian_plants
from skgamma.estimands import Evenness, Richness

from .problems import STRONG, new_categories, zipf
from .seeds import RNG, SEED

PLANTS = load_appalachian_plants()[0] / 1008
CASES = [(p, n) for p in (PLANTS, zipf(5000, 1), zipf(60, 1.4)) for n in (60, 300)]
ROUGH = {"max_iter": 20, "max_simulations": 200_000, "random_state": SEED}


def error(estimates, truth):
    return np.mean((estimates - truth) ** 2)


def test_they_beat_the_classical_estimators_and_cover(curve, entropy):
    rng, ratios, misses = RNG(0), [], []
    for chances, n in CASES:
        counts = rng.multinomial(n, chances, 500)
        new, nats = new_categories(chances, counts, 2 * n), stats.entropy(chances)
        ratios.append(
            [
                error(curve.predict(counts)[:, 0], new) / error(inext(counts, 2 * n), new),
                error(entropy.predict(counts), nats) / error(chao_wang_jost(counts), nats),
            ]
        )
        ends = curve.predict_interval(counts)[:, 0], entropy.predict_interval(counts)
        pairs = zip(ends, (new, nats), strict=True)
        misses.append([np.mean((t < e[:, 0]) | (t > e[:, 1])) for e, t in pairs])
    assert (stats.gmean(ratios) < [0.7, 0.8]).all()
    assert (np.mean(misses, axis=0) < 0.12).all()


def test_estimates_make_sense_on_extreme_rows(curve, entropy):
    rows = [[2], [1, 1], [1] * 5000, [10**9], [10**9 - 3, 1, 1, 1], [5, 5], [1] * 9 + [10**6]]
    draws = np.floor(np.outer([sum(row) for row in rows], [2, 0.5, 1]))
    new, ends = curve.predict(rows), curve.predict_interval(rows)
    assert (np.diff(np.stack([0 * new, ends[..., 0], new, ends[..., 1], draws]), axis=0) >= 0).all()
    assert (np.diff(new[:, [1, 2, 0]]) >= 0).all()
    assert (np.diff(ends[:, [1, 2, 0]], axis=1) >= 0).all()
    nats, ends = entropy.predict(rows), entropy.predict_interval(rows)
    assert (np.diff([0 * nats, ends[:, 0], nats, ends[:, 1]], axis=0) >= 0).all()


def test_estimates_approach_the_truth(curve, entropy):
    chances, rng = zipf(2000, 1), RNG(0)
    for n, tolerance in ((10**4, 0.08), (10**6, 0.008), (10**9, 0.0003)):
        counts = rng.multinomial(n, chances, 20)
        assert entropy.predict(counts) == pytest.approx(stats.entropy(chances), abs=tolerance)
    assert curve.predict(counts).max() < 0.5


@pytest.mark.accuracy
def test_each_band_has_its_figure(entropy):
    bands = sorted(entropy.band_risks_)
    assert (bands[0][0], bands[-1][1]) == (2, 10**9)
    assert entropy.worst_case_risk_ == pytest.approx(
        stats.gmean(list(entropy.band_risks_.values()))
    )


@pytest.mark.accuracy
def test_true_knowledge_halves_the_error(curve):
    informed = NewCategoriesRegressor(200, constraints=STRONG, sample_size=100, **ROUGH).fit()
    counts = RNG(0).multinomial(100, PLANTS, 2000)
    truth = new_categories(PLANTS, counts, 200)
    assert error(informed.predict(counts), truth) < 0.5 * error(curve.predict(counts)[:, 0], truth)


@pytest.mark.rough
@pytest.mark.accuracy
def test_knowledge_of_the_population_holds_in_every_band():
    knowledge = [PriorProbability(150, 250, 0.9, of=Richness()), PriorMean(0.8, 0.9, of=Evenness())]
    prior = EntropyRegressor(constraints=knowledge, sample_size=(30, 900), **ROUGH).fit().prior_
    kinds = prior.support.n_categories
    for n in np.unique(prior.sample_size):
        weights = np.where(prior.sample_size == n, prior.weights, 0)
        assert np.average((kinds >= 150) & (kinds <= 250), weights=weights) >= 0.9 - 1e-6
        evenness = np.where(kinds > 1, prior.estimand / np.log(np.maximum(kinds, 2)), 1)
        assert 0.8 - 1e-6 <= np.average(evenness, weights=weights) <= 0.9 + 1e-6


@pytest.mark.accuracy
def test_knowledge_that_depends_on_n_needs_similar_totals():
    rng, model = RNG(0), NewCategoriesRegressor(200, constraints=STRONG, **ROUGH)
    table = rng.multinomial([90, 100, 120], PLANTS)
    assert model.fit(table).predict(table) == pytest.approx(47.5, abs=10)
    with pytest.raises(ValueError, match=r"depends on the sample size.*of=Richness"):
        model.fit(rng.multinomial([20, 2000], PLANTS))


@pytest.mark.accuracy
def test_base_rescales_entropy():
    nats, bits = (EntropyRegressor(base=b, sample_size=50, **ROUGH).fit() for b in (None, 2))
    counts = RNG(0).multinomial(50, PLANTS, 20)
    assert bits.predict(counts) * np.log(2) == pytest.approx(nats.predict(counts), abs=0.1)


@pytest.mark.accuracy
def test_a_summary_promises_no_floor_under_the_coverage_of_packaged_intervals(entropy):
    assert "cover about 90% of the time, on average" in str(entropy.summary())


@pytest.mark.accuracy
def test_realized_intervals_are_wider_and_cover_the_realized_number():
    settings = {"sample_size": 100, "confidence_level": 0.9, **ROUGH}
    rng = RNG(0)
    counts = rng.multinomial(100, PLANTS, 2000)
    truth = ((counts == 0) & (rng.multinomial(50, PLANTS, 2000) > 0)).sum(axis=1)
    expected, realized = (
        NewCategoriesRegressor(50, realized=flag, **settings).fit().predict_interval(counts)
        for flag in (False, True)
    )
    assert np.ptp(realized, axis=1).mean() > 1.2 * np.ptp(expected, axis=1).mean()
    assert np.mean((realized[:, 0] <= truth) & (truth <= realized[:, 1])) > 0.88


@pytest.mark.rough
@pytest.mark.accuracy
def test_a_users_typical_prior_is_used():
    def even_hundred(count, rng):
        return np.ones((count, 100))

    known = Contamination(0, sampler=even_hundred)
    model = EntropyRegressor(constraints=[known], sample_size=20, **ROUGH).fit()
    counts = RNG(0).multinomial(20, np.full(100, 0.01), 50)
    assert np.median(model.predict(counts)) == pytest.approx(np.log(100), abs=0.05)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (NewCategoriesRegressor(10, ratio=2), "not both"),
        (NewCategoriesRegressor(0.5), "use ratio"),
        (NewCategoriesRegressor(ratio=-1), "ratio must be"),
        (EntropyRegressor(base=1), "base must be"),
        (EntropyRegressor(contamination=2), "contamination must be"),
    ],
)
def test_bad_arguments_are_refused(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit([[5, 3, 1]])


@pytest.mark.accuracy
@pytest.mark.rough
def test_a_true_moment_of_a_heavy_tailed_summary_does_no_harm():
    knowledge = [PriorMoment(2, high=7e4, of=Richness())]  # the plants have 188 species
    model = EntropyRegressor(constraints=knowledge, sample_size=100, max_iter=60, random_state=SEED)
    counts, truth = RNG(0).multinomial(100, PLANTS, 1000), stats.entropy(PLANTS)
    assert error(model.fit().predict(counts), truth) < 2 * error(chao_wang_jost(counts), truth)
    assert model.predict([[40, 30, 20, 10]]) == pytest.approx(stats.entropy([4, 3, 2, 1]), abs=0.15)
