"""Intervals and p-values, against exact ones."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from skgamma import EntropyRegressor, GammaMinimaxRegressor, audit
from skgamma.constraints import PriorMoment
from skgamma.spaces import SampledSpace

from .problems import coin, coin_likelihood, first, normal, normal_columns, normal_mean
from .seeds import RNG, SEED

ROUGH = {"confidence_level": 0.95, "max_iter": 20, "max_simulations": 300_000}
ALTERNATIVES = ["two-sided", "greater", "less"]
X = RNG(0).normal(RNG(1).uniform(-3, 3, (2000, 1)), 1, (2000, 4))


def effects(theta, n, rng):
    return normal(theta["effect"][:, None], n, rng)


@pytest.fixture(scope="module")
def effect():
    space = SampledSpace({"effect": stats.uniform(-10, 20)}, effects)
    return normal_mean(model_space=space, estimand="effect", sample_size=4, **ROUGH).fit()


@pytest.mark.rough
def test_intervals_are_nested_about_the_estimate_and_near_the_exact_ones(effect):
    levels = [0.5, 0.8, 0.95, 0.99]
    ends = np.array([effect.predict_interval(X, confidence_level=level) for level in levels])
    assert (np.diff([*ends[::-1, :, 0], effect.predict(X), *ends[:, :, 1]], axis=0) >= 0).all()
    ratios = np.diff(ends).mean(axis=(1, 2)) / stats.norm.ppf(np.add(levels, 1) / 2)
    assert ((ratios > 0.97) & (ratios < 1.5)).all()


@pytest.mark.rough
@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_a_pvalue_is_the_level_at_which_the_interval_lets_go(effect, alternative):
    p = effect.pvalue(X, 0.5, alternative=alternative)
    for level in 0.6, 0.95:
        lower, upper = effect.predict_interval(X, confidence_level=level, alternative=alternative).T
        clear = np.abs(p / (1 - level) - 1) > 1e-3
        assert ((p < 1 - level) == ((lower > 0.5) | (upper < 0.5)))[clear].all()
    assert (upper == 10).all() == (alternative == "greater")
    assert (lower == -10).all() == (alternative == "less")
    null = effect.pvalue(RNG(2).normal(0.5, 1, (20_000, 4)), 0.5, alternative=alternative)
    assert 0.01 < np.mean(null < 0.05) < 0.06


@pytest.mark.rough
def test_the_summary_begins_with_the_table(effect):
    lines = str(effect.summary([[5.1, 6.2, 4.4, 5.9]])).splitlines()
    name, estimate, lower, upper, p = lines[1].translate(str.maketrans("(),", "   ")).split()
    exact = effect.predict_interval([[5.1, 6.2, 4.4, 5.9]])[0]
    assert (lines[0].split(), name, p[0]) == (
        ["Estimate", "95%", "interval", "p-value"],
        "effect",
        "<",
    )
    assert float(estimate) == pytest.approx(5.4, abs=0.3)
    assert exact[0] - 0.1 < float(lower) <= exact[0] < exact[1] <= float(upper) < exact[1] + 0.1
    assert all(
        part in "".join(lines)
        for part in ("effect from -10 to 10", "no misfit shows", f"random_state={SEED}")
    )


@pytest.mark.rough
def test_data_beyond_the_range_get_a_warning_and_no_sharp_interval(effect):
    with pytest.warns(UserWarning, match="contradict|far outside") as caught:
        ends = effect.predict_interval([[17, 16, 18, 17]])
    assert any("contradict the model's ranges" in str(warning.message) for warning in caught)
    assert ends.tolist() == [[-10, 10]]
    assert np.diff(effect.predict_interval([[11.5, 10.2, 11.8, 10.9]])) > 0.2


@pytest.mark.rough
@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.predict_interval(X, confidence_level=95), "confidence_level must"),
        (lambda m: m.predict_interval(X, alternative="bigger"), "alternative must"),
        (lambda m: m.pvalue(X, [0, 1]), "broadcasts"),
        (lambda m: m.pvalue(X, np.nan), "finite"),
        (lambda m: normal_mean().fit().pvalue(X[:, [0] * 5]), "Set confidence_level"),
    ],
)
def test_a_bad_question_is_named(effect, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(effect)


@pytest.mark.rough
@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_pvalues_agree_with_intervals_for_outputs_that_rise(alternative):
    model = pickle.loads((Path(__file__).parent / "fixtures" / "format4_joint.pickle").read_bytes())
    model._model.target_range.order = np.array([2, 0, 1])
    data, values = RNG(0).normal(size=(300, 4, 3)), RNG(1).uniform(-1, 1, (300, 3))
    p = model.pvalue(data, values, alternative=alternative)
    ends = model.predict_interval(data, alternative=alternative)
    left_out = (values < ends[..., 0]) | (values > ends[..., 1])
    assert ((p < 0.1) == left_out).all()
    assert 0 < left_out.mean() < 1


def test_an_older_pickle_has_only_its_own_level():
    path = Path(__file__).parent / "fixtures" / "format3_table.pickle"
    old, data = pickle.loads(path.read_bytes()), np.zeros((1, 6)) + np.arange(-2.5, 3) / 2
    assert (old.predict_interval(data, confidence_level=0.9) == old.predict_interval(data)).all()
    for call in old.pvalue, lambda data: old.predict_interval(data, confidence_level=0.8):
        with pytest.raises(ValueError, match="Fit it again"):
            call(data)


def test_packaged_weights_take_the_levels_that_they_have():
    counts = [[30, 12, 5, 2, 1, 1, 1]]
    one, other = (EntropyRegressor(confidence_level=level).fit(counts) for level in (0.9, 0.8))
    assert (
        one.predict_interval(counts, confidence_level=0.8) == other.predict_interval(counts)
    ).all()
    with pytest.raises(ValueError, match=r"levels up to 0\.99"):
        one.predict_interval(counts, confidence_level=0.999)
    with pytest.raises(ValueError, match="only two-sided"):
        one.pvalue(counts, 1)


def test_audit_finds_the_worst_miss_rate_of_anyones_interval():
    """One standard error about half the mean misses most at an end of the range."""
    found = audit(
        lambda X: (X.mean(axis=1) / 2 - 0.5, X.mean(axis=1) / 2 + 0.5),
        model_space=SampledSpace(stats.uniform(-1, 2), normal, bounds=(-1, 1)),
        estimand=first, sample_size=4, loss="miss", max_simulations=100_000, random_state=SEED,
    )  # fmt: skip
    assert found.risk == pytest.approx(0.5, abs=0.02)


@pytest.mark.accuracy
def test_a_proportion_matches_clopper_and_pearson():
    space = SampledSpace(stats.uniform(), coin, bounds=(0, 1), log_likelihood=safe_likelihood)
    model = GammaMinimaxRegressor(
        space, first, sample_size=20, confidence_level=0.95, baseline=lambda X: X.mean(axis=1),
        random_state=SEED,
    ).fit()  # fmt: skip
    chances, heads = np.linspace(0, 1, 2001)[:, None], np.arange(21)
    for level in 0.8, 0.95, 0.99:
        lower, upper = model.predict_interval(np.tri(21, 20, -1), confidence_level=level).T
        misses = stats.binom.pmf(heads, 20, chances) * ((chances < lower) | (chances > upper))
        exact = [np.diff(stats.binomtest(k, 20).proportion_ci(level))[0] for k in heads]
        assert misses.sum(axis=1).max() < 1.1 * (1 - level)
        assert np.mean(upper - lower) < 1.12 * np.mean(exact)


def safe_likelihood(theta, data):
    return coin_likelihood(theta.clip(1e-300, 1 - 1e-16), data)


@pytest.mark.accuracy
def test_a_mean_matches_student():
    def simulator(theta, n, rng):
        return rng.normal(theta[:, :1], theta[:, 1:], (len(theta), n))

    space = SampledSpace(
        stats.uniform([-10, 0.3], [20, 2.7]), simulator, bounds=([-10, 0.3], [10, 3])
    )
    model = GammaMinimaxRegressor(
        space, first, sample_size=6, confidence_level=0.95, random_state=SEED
    )
    noise, ratios = RNG(0).normal(size=(40_000, 6)), []
    model.fit()
    for mean, spread in [(0, 0.3), (3, 1), (-5, 2), (2, 3), (10, 3), (-9.8, 0.3)]:
        lower, upper = model.predict_interval(mean + spread * noise).T
        assert np.mean((lower > mean) | (upper < mean)) < 0.057
        ratios.append(np.mean(upper - lower) / (2 * 2.571 * spread * stats.sem(noise, 1).mean()))
    assert stats.gmean(ratios[:4]) < 1.15


@pytest.mark.accuracy
def test_knowledge_of_a_bias_gives_the_least_width():
    """With a mean square of at most 1 it is 6.518 (Armstrong, Kolesar and Plagborg-Moller)."""
    space = SampledSpace(
        [stats.uniform(-50, 100), stats.uniform(-8, 16)],
        lambda theta, n, rng: normal(theta[:, :1] + theta[:, 1:], n, rng),
    )
    space.set_params(bounds=([-50, -8], [50, 8]))
    known = [PriorMoment(2, high=1, of=lambda theta: theta[:, 1])]
    model = GammaMinimaxRegressor(
        space, first, known, sample_size=1, confidence_level=0.95, random_state=SEED
    ).fit()
    width = np.diff(model.predict_interval(np.linspace(-30, 30, 61)[:, None])).mean()
    assert 0.98 < width / 6.518 < 1.12
    assert "If the knowledge is wrong" in " ".join(str(model.summary([[3.0]])).split())


@pytest.mark.accuracy
@pytest.mark.rough
def test_simultaneous_intervals_cover_together():
    space = SampledSpace([stats.uniform(-20, 40)] * 3, normal_columns, bounds=(-20, 20))
    model = GammaMinimaxRegressor(
        space, np.copy, sample_size=1, confidence_level=0.9, max_iter=40, random_state=SEED
    )
    ends = model.fit().predict_interval(RNG(0).normal(size=(40_000, 1, 3)), simultaneous=True)
    assert 0.04 < np.mean((np.prod(ends, axis=2) > 0).any(axis=1)) < 0.11


@pytest.mark.accuracy
def test_two_proportions_cover_where_one_arm_has_no_events():
    """There one outcome has much of the chance. The misses are summed over all 169 outcomes."""
    space = SampledSpace(
        [stats.uniform()] * 2, lambda p, n, rng: rng.binomial(12, p)[:, None], bounds=(0, 1)
    )
    model = GammaMinimaxRegressor(
        space, lambda p: p[:, 1] - p[:, 0], sample_size=1, confidence_level=0.95, random_state=SEED
    ).fit()
    outcomes = np.reshape(np.indices((13, 13)).T, (-1, 1, 2))
    points = np.reshape(np.indices((101, 101)).T, (-1, 1, 2)) / 100
    chances = stats.binom.pmf(outcomes[:, 0], 12, points).prod(axis=2)
    targets = np.diff(points[:, 0])
    for alternative in ALTERNATIVES:
        lower, upper = model.predict_interval(outcomes, alternative=alternative).T
        missed = (targets < lower - 1e-9) | (targets > upper + 1e-9)
        assert (chances * missed).sum(axis=1).max() < 0.065
