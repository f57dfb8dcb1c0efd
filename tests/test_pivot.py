"""The parts of an interval, one by one: statistics, scales, the reduction, the pivot and tables."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from skgamma import GammaMinimaxRegressor
from skgamma._encoding.rows import Rows
from skgamma._encoding.sparse import fitted, sparse_fit
from skgamma._intervals.neyman import shrunk
from skgamma._intervals.pivot import standard_nodes
from skgamma._intervals.reduction import learn_reduction
from skgamma._intervals.scales import Scale, evenest, evenly
from skgamma._intervals.tables import MARKS, SCORES, Table
from skgamma._intervals.training import widths_and_pivots
from skgamma._spaces.backend import Sample
from skgamma._summaries import residuals
from skgamma._summaries.observations import ObservationSummary
from skgamma.estimands import Entropy
from skgamma.spaces import MultinomialSpace, SampledSpace

from .problems import first, normal_columns
from .seeds import RNG, SEED

NAMES = "own", "root", "log", "arcsine", "logit"


def duplicates(theta, n, rng):
    """Two readings of each specimen. The first parameter is the noise, and the rest are levels."""
    return rng.normal(theta[:, 1:, None], theta[:, :1, None], (len(theta), n, 2))


def test_the_residual_size_of_duplicates_is_that_of_their_differences():
    rng = RNG(0)
    theta = rng.uniform([0.2, *[0] * 6], [5, *[20] * 6], (16_000, 7))
    directions = residuals.learn(duplicates(theta, 6, rng).reshape(-1, 12), theta)
    data = duplicates(theta[:2000], 6, rng)
    ratios = residuals.size(data.reshape(-1, 12), directions)[:, 0] / np.sqrt(
        (np.diff(data) ** 2).mean(axis=(1, 2))
    )
    assert len(directions) == 1 + 6
    assert stats.variation(ratios) < 0.05


def test_data_that_parameters_move_in_every_direction_have_no_residual():
    theta = RNG(0).uniform(-5, 5, (4000, 3))
    assert len(residuals.learn(theta + RNG(1).normal(size=theta.shape), theta)) == 1


def test_a_summary_computes_only_the_blocks_that_it_names():
    theta = RNG(0).uniform([0.2, *[0] * 4], [5, *[20] * 4], (2000, 5))
    sample = Sample(np.full(2000, 4), duplicates(theta, 4, RNG(1)), parameters=theta)
    summary = ObservationSummary(exchangeable=False)
    summary.learn([sample])
    whole, names = summary.features(sample), summary.arrays["names"]
    summary.arrays["names"] = names[names != "residual size"]
    assert (summary.features(sample) == whole[:, :-2]).all()


def test_a_named_statistic_keeps_its_meaning():
    """Saved weights rest on it. The older blocks are pinned by the released pickles."""
    found = residuals.size(np.array([[4.0, 6.0]]), np.array([[1.0, 2.0], [1, 0], [0, 1]]))
    assert found[0] == pytest.approx([np.sqrt(12.5), np.log(12.5)])


def test_a_sparse_fit_finds_the_few_terms_that_count():
    basis = RNG(0).normal(size=(2000, 40))
    values = 3 + basis[:, [5]] - 2 * basis[:, [7]] + 0.1 * RNG(1).normal(size=(2000, 1))
    found = sparse_fit(basis, values, np.ones(2000), 30)[:, 0]
    assert np.flatnonzero(found).tolist() == [0, 6, 8]
    assert found[[0, 6, 8]] == pytest.approx([3, 1, -2], abs=0.02)


def test_a_sparse_fit_does_not_learn_noise_from_fewer_rows_than_terms():
    basis, fresh = RNG(0).normal(size=(2, 60, 200))
    found = sparse_fit(basis, RNG(1).normal(size=(60, 1)), np.ones(60), 30)
    assert fitted(fresh, found).std() < 0.5


@pytest.mark.parametrize("name", NAMES)
def test_a_scale_rises_and_comes_back(name):
    scale, values = Scale(name, 1e-4), np.linspace(0, 1, 41)
    assert scale.back(scale.to(values)) == pytest.approx(values, abs=1e-9)
    assert (np.diff(scale.back(np.linspace(-4, 4, 81))) > 0).all()


@pytest.mark.parametrize(
    ("name", "high", "estimate"),
    [
        ("own", 100, lambda t, rng: rng.normal(t)),
        ("root", 400, lambda t, rng: rng.poisson(t)),
        ("log", 100, lambda t, rng: t * rng.lognormal(0, 0.2, len(t))),
        ("arcsine", 1, lambda t, rng: rng.binomial(500, t) / 500),
        ("logit", 1, lambda t, rng: special.expit(rng.normal(special.logit(t), 0.2))),
    ],
)
def test_the_even_scale_is_the_one_that_stabilises_the_variance(name, high, estimate):
    targets = high * RNG(0).beta(0.7, 0.7, 40_000).clip(1e-4, 1 - 1e-4)
    assert evenest(targets, estimate(targets, RNG(1))).name == name


def test_even_weights_count_a_face_once():
    targets = np.r_[np.linspace(0, 1, 640), np.ones(500)]
    weights = evenly(targets)
    assert np.average(targets, weights=weights) == pytest.approx(0.5, abs=0.01)


def test_a_reduction_leans_less_on_the_range_than_least_squares():
    """The noise is as wide as the range, so least squares would halve the observation."""
    rng, points = RNG(0), np.arange(4000).repeat(10)
    targets = rng.uniform(-(3**0.5), 3**0.5, (4000, 1))[points]
    statistics = np.hstack([rng.normal(targets), rng.normal(size=(40_000, 5))])
    rows = Rows(np.ones(40_000), statistics, *[targets] * 8)
    slopes = learn_reduction(rows, targets, points).coefficients[1:, 0]
    assert 0.8 < slopes[0] < 1
    assert not slopes[1:].any()


@given(st.lists(st.floats(-2, 2), min_size=4, max_size=4))
def test_the_pivot_passes_each_mark_at_its_node(outputs):
    outputs = torch.tensor(outputs).repeat(len(MARKS), 1)
    nodes = standard_nodes(outputs)[0][:, 0]
    pivots = widths_and_pivots(outputs, nodes, nodes - 99, nodes + 99)[1]
    assert pivots.numpy() == pytest.approx(MARKS, abs=1e-3)


def test_an_untrained_pivot_is_walds():
    targets, far = torch.linspace(-5, 5, 11), torch.full((11,), torch.inf)
    assert widths_and_pivots(torch.zeros(11, 4), targets, -far, far)[1] == pytest.approx(
        targets, abs=1e-5
    )


def test_critical_values_are_constant_where_noise_explains_them():
    noise, rise = np.full(len(SCORES), 0.02), np.r_[1, 0.6, np.zeros(18)][:, None]
    curves = SCORES + rise + RNG(0).uniform(-0.03, 0.03, (2, 20, len(SCORES)))
    found = np.array(shrunk(list(curves), noise, 0.08))
    assert np.ptp(found[:, 2:], axis=(0, 1)) == pytest.approx(0, abs=1e-12)
    assert found[:, 2:] - SCORES == pytest.approx(0, abs=0.03)
    assert found[:, :2] - SCORES - rise[:2] == pytest.approx(0.09, abs=0.07)


@pytest.mark.parametrize("side", [0, 1])
def test_a_table_reaches_a_value_at_the_score_whose_end_it_is(side):
    """Its critical values rise so steeply that the values which are kept have a gap."""
    values = np.tile(SCORES, (2, 1, 4, 1)) + np.array([0, 0, 3, 0])[:, None]
    table = Table(np.tile([-9.0, 1, 2, 3], (2, 1, 1)), values)
    nodes = RNG(0).uniform(-4, 4, (500, 1, 1)) + MARKS
    ends = table.end(nodes, side, np.array([1.7]))
    inside, outside = (ends + (-1) ** side * step for step in (-1e-5, 1e-5))
    assert (table.score(nodes, side, inside, filled=True) <= 1.7).all()
    assert (table.score(nodes, side, outside, filled=True) > 1.7).all()


@pytest.mark.rough
def test_a_pivot_is_saved_whole_and_trains_further():
    space = SampledSpace([stats.uniform(0, 5)] * 3, normal_columns, bounds=(0, 5))
    settings = {"max_iter": 4, "max_simulations": 20_000, "random_state": SEED}
    model = GammaMinimaxRegressor(
        space, np.copy, sample_size=(3, 4), confidence_level=0.9, warm_start=True, **settings
    ).fit()
    X, again = RNG(0).normal(2, 1, (20, 4, 3)), pickle.loads(pickle.dumps(model))
    assert (again.predict_interval(X) == model.predict_interval(X)).all()
    assert (again.pvalue(X, 1) == model.pvalue(X, 1)).all()
    assert np.isfinite(again.fit().predict_interval(X)).all()


@pytest.mark.rough
@pytest.mark.parametrize("origin", [0, 1e9])
def test_a_target_of_which_the_data_say_nothing_is_still_covered(origin):
    space = SampledSpace(
        [stats.uniform(-1, 2)] * 2, lambda t, n, rng: rng.normal(t[:, :1]), bounds=(-1, 1)
    )
    model = GammaMinimaxRegressor(
        space, lambda t: t[:, 1] + origin, sample_size=1, confidence_level=0.9, max_iter=3,
        max_simulations=10_000, random_state=SEED + 3,
    ).fit()  # fmt: skip
    ends = model.predict_interval(RNG(0).normal(size=(500, 1))) - origin
    assert np.mean((ends[:, 0] < -0.9) & (ends[:, 1] > 0.9)) > 0.8


@pytest.mark.rough
@pytest.mark.parametrize(
    "own",
    [{"summaries": [lambda X: X.max(axis=1)]}, {"baseline": lambda X: -np.log(X.max(1) / 20)}],
)
def test_counts_have_intervals_beside_a_function_that_reads_them(own):
    model = GammaMinimaxRegressor(
        MultinomialSpace(30), Entropy(), sample_size=20, confidence_level=0.8, max_iter=3,
        max_simulations=30_000, random_state=SEED, **own,
    ).fit()  # fmt: skip
    assert np.diff(model.predict_interval([[9, 6, 3, 1, 1]])) > 0


def test_heavy_tailed_copies_do_not_break_the_residual():
    theta = RNG(0).uniform(-1, 1, (4000, 1))
    data = np.cumsum(np.exp(4 * RNG(1).normal(theta)) * np.ones(20), axis=1)
    assert np.isfinite(residuals.learn(data, theta)).all()


@pytest.mark.rough
def test_intervals_of_format_4_give_way_to_a_pivot_on_a_warm_start():
    model = pickle.loads((Path(__file__).parent / "fixtures" / "format4_joint.pickle").read_bytes())
    model.set_params(warm_start=True, max_simulations=20_000).fit()
    ends = model.predict_interval(np.zeros((1, 4, 3)) + np.arange(-1.5, 2)[:, None])
    assert (np.prod(ends, axis=2) < 0).all()


@pytest.mark.accuracy
def test_the_noise_of_duplicates_matches_chi_squared_whatever_their_levels():
    low, high = np.r_[0.2, [0] * 6], np.r_[5, [20] * 6]
    space = SampledSpace(
        stats.uniform(low, high - low), duplicates, bounds=(low, high), exchangeable=False
    )
    model = GammaMinimaxRegressor(
        space, first, sample_size=6, confidence_level=0.95, random_state=SEED
    ).fit()
    for point in [0.5, 1, 19, 7, 12, 3, 16], [1, *[10] * 6], [0.3, 0, 20, 20, 0, 20, 0]:
        X = duplicates(np.tile(point, (20_000, 1)), 6, RNG(0))
        lower, upper = model.predict_interval(X).T
        squares = (np.diff(X) ** 2).sum(axis=1) / 2
        exact = np.sqrt(squares / stats.chi2.isf([0.025, 0.975], 6)).clip(0.2, 5)
        assert np.mean((lower > point[0]) | (upper < point[0])) < 0.058
        assert np.mean(upper - lower) < 1.3 * np.diff(exact).mean()


@pytest.mark.accuracy
def test_a_spread_that_may_be_0_does_not_widen_the_interval_of_a_mean():
    low, high = np.array([[-50, 0], [50, 10]])
    space = SampledSpace(
        stats.uniform(low, high - low),
        lambda t, n, rng: rng.normal(t[:, :1], t[:, 1:], (len(t), n)),
        bounds=(low, high),
    )
    model = GammaMinimaxRegressor(
        space, first, sample_size=5, confidence_level=0.95, random_state=SEED
    ).fit()
    X = RNG(0).normal(size=(2000, 5))
    students = 2 * stats.t.ppf(0.975, 4) * stats.sem(X, axis=1).mean()
    assert np.diff(model.predict_interval(X)).mean() < 1.35 * students


@pytest.mark.accuracy
def test_limits_after_few_events_are_near_clopper_and_pearsons():
    space = SampledSpace(stats.uniform(), lambda p, n, rng: rng.binomial(1000, p), bounds=(0, 1))
    model = GammaMinimaxRegressor(
        space, first, sample_size=1, confidence_level=0.95, random_state=SEED
    ).fit()
    upper = model.predict_interval([[0], [1], [5]], alternative="less")[:, 1]
    ratios = upper / stats.beta.ppf(0.95, [1, 2, 6], [1000, 999, 995])
    assert ((ratios > 0.95) & (ratios < 1.4)).all()
