"""Hill numbers and coverage: the estimands, and their estimators within and beyond the sample."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq
from scipy.special import entr

from skgamma import CoverageRegressor, DiversityRegressor, EntropyRegressor, NewCategoriesRegressor
from skgamma._counts.statistics.frequencies import Frequencies
from skgamma.baselines import inext_coverage, inext_diversity
from skgamma.estimands import Coverage, Diversity
from skgamma.spaces import Populations

from .problems import zipf
from .seeds import RNG, SEED

SPIDERS = [[46, 22, 17, 15, 15, 9, 8, 6, 6, 4, 2, 2, 2, 2] + [1] * 12]  # iNEXT's girdled plots
CHANCES = zipf(400, 1)
COUNTS = RNG(0).multinomial(150, CHANCES, 300)
ROWS = st.lists(st.integers(1, 3) | st.integers(1, 500), min_size=2, max_size=40)


def hill(order, size):
    """By the definition: the Hill number of the expected frequency counts."""
    times = np.arange(1, size + 1)
    kinds = stats.binom.pmf(times, size, CHANCES[:, None]).sum(axis=0)
    return [kinds.sum(), np.exp(kinds @ entr(times / size)), 1 / (kinds @ (times / size) ** 2)][
        order
    ]


def share_inside(ends, truth):
    return np.mean((ends[..., 0] <= truth) & (truth <= ends[..., 1]), axis=0)


@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_estimand_is_the_definition(order):
    population = Populations(CHANCES)
    values = Diversity(order, size=[1, 2, 40, 900]).value(population, 5)[0]
    assert values == pytest.approx([hill(order, size) for size in (1, 2, 40, 900)], rel=1e-5)
    reached = 1 - CHANCES @ (1 - CHANCES) ** 40
    assert Diversity(order, coverage=reached).value(population, 5) == pytest.approx(values[2])
    assert Coverage().value(population, 40) == pytest.approx(reached)


@pytest.mark.parametrize("order", [1, 2])
def test_a_whole_even_population_has_its_number_of_categories(order):
    even = Populations([[1], [1], [1]], [[1], [7], [10**9]])
    assert Diversity(order).value(even, 5) == pytest.approx([1, 7, 1e9], rel=1e-5)


@pytest.mark.parametrize(
    ("order", "values"),
    [(0, [9.7122574, 18.9123597]), (1, [7.6345205, 10.9636680]), (2, [6.0164694, 7.5315232])],
)
def test_within_the_sample_it_is_inexts(order, values):
    model = DiversityRegressor(order, size=[20, 84, 168]).fit(SPIDERS)
    own = inext_diversity(SPIDERS, order, size=168)[0]
    assert model.predict(SPIDERS)[0] == pytest.approx([*values, own], rel=1e-7)
    model = DiversityRegressor(order, coverage=0.8).fit(SPIDERS)
    assert model.predict(SPIDERS) == pytest.approx(inext_diversity(SPIDERS, order, coverage=0.8))


@pytest.mark.parametrize("order", [0, 1, 2])
def test_intervals_cover_the_populations_curve(order):
    sizes = [30, 100, 150, 450]
    model = DiversityRegressor(order, size=sizes, confidence_level=0.9).fit(COUNTS)
    truth = [hill(order, size) for size in sizes]
    assert (share_inside(model.predict_interval(COUNTS), truth) > 0.84).all()
    coverages = [0.4, 0.65, 0.8]
    sizes = [brentq(lambda m, c=c: 1 - CHANCES @ (1 - CHANCES) ** m - c, 1, 1e4) for c in coverages]
    model = DiversityRegressor(order, coverage=coverages, confidence_level=0.9).fit(COUNTS)
    truth = [hill(order, round(size)) for size in sizes]
    assert (share_inside(model.predict_interval(COUNTS), truth) > 0.82).all()


def test_beyond_the_sample_it_beats_inext():
    ours = DiversityRegressor(1, size=450).fit(COUNTS).predict(COUNTS)
    errors = np.array([ours, inext_diversity(COUNTS, 1, size=450)]) - hill(1, 450)
    assert np.divide(*np.mean(errors**2, axis=1)) < 1


def test_coverage_is_that_of_each_sample():
    model = CoverageRegressor(size=[50, 150, 400], confidence_level=0.9).fit(COUNTS)
    more = [1 - (COUNTS == 0) @ (CHANCES * (1 - CHANCES) ** m) for m in (0, 250)]
    truth = np.column_stack([np.full(300, 1 - CHANCES @ (1 - CHANCES) ** 50), *more])
    assert (share_inside(model.predict_interval(COUNTS), truth) > 0.84).all()
    estimates = model.predict(COUNTS)
    unbiased = (COUNTS / 150 * stats.hypergeom.pmf(0, 149, np.maximum(COUNTS - 1, 0), 50))[:5]
    assert estimates[:5, 0] == pytest.approx(1 - unbiased.sum(axis=1))
    assert estimates[:, 1] == pytest.approx(CoverageRegressor().fit(COUNTS).predict(COUNTS))
    errors = np.array([estimates[:, 1], inext_coverage(COUNTS)]) - truth[:, 1]
    assert np.divide(*np.mean(errors**2, axis=1)) < 1.05


def test_the_estimators_agree():
    def answer(model):
        return model.fit(COUNTS).predict(COUNTS)

    seen = (COUNTS > 0).sum(axis=1)
    new = answer(NewCategoriesRegressor(250))
    assert answer(DiversityRegressor(0, size=400)) == pytest.approx(seen + new)
    assert answer(DiversityRegressor(1)) == pytest.approx(np.exp(answer(EntropyRegressor())))
    far = answer(DiversityRegressor(2, size=1e15))
    assert answer(DiversityRegressor(2)) == pytest.approx(far, rel=0.01)
    reached = CoverageRegressor(size=400).fit(SPIDERS).predict(SPIDERS)[0]
    at_size, at_coverage = DiversityRegressor(0, size=400), DiversityRegressor(0, coverage=reached)
    assert at_coverage.fit(SPIDERS).predict(SPIDERS) == pytest.approx(
        at_size.fit(SPIDERS).predict(SPIDERS)
    )


@given(ROWS, st.sampled_from([0, 1, 2]))
def test_curves_rise_and_lie_in_their_intervals(row, order):
    n, settings = sum(row), {"sample_size": sum(row), "confidence_level": 0.95}
    sizes = np.unique([1, n // 2, n - 1, n, n + 1, 3 * n, 10**6, 10**15])
    for model in (
        DiversityRegressor(order, size=sizes, **settings),
        DiversityRegressor(order, coverage=[0.01, 0.5, 0.9, 0.99, 1 - 1e-9], **settings),
        CoverageRegressor(size=sizes, **settings),
    ):
        curve, (lower, upper) = model.fit().predict([row])[0], model.predict_interval([row])[0].T
        assert np.isfinite([lower, upper]).all()
        assert (np.diff(curve) >= -1e-7 * curve[1:]).all()
        assert (np.diff([0 * curve, lower, curve, upper], axis=0) >= 0).all()


@pytest.mark.accuracy
@pytest.mark.rough
def test_training_keeps_ordinary_populations_in_view():
    """Under squared error, a few huge populations would pull every estimate up."""
    rough = {"max_iter": 10, "max_simulations": 20_000, "random_state": SEED}
    model = DiversityRegressor(1, sample_size=150, **rough).fit()
    assert np.median(model.predict(COUNTS)) == pytest.approx(np.exp(entr(CHANCES).sum()), rel=0.3)


def test_a_row_is_answered_as_it_is_alone():
    table = np.vstack([COUNTS[:3], np.eye(1, 400, dtype=int), np.tile(COUNTS, (7, 1))])
    model = DiversityRegressor(1, size=[20, 300]).fit(table)
    with pytest.warns(UserWarning, match="total is 0 or 1 in row 3"):
        answers = model.predict(table)
    assert np.isnan(answers[3]).all()
    assert answers[-300:] == pytest.approx(model.predict(COUNTS))


def test_frequencies_of_simulated_rows():
    found = Frequencies.of_ranked(np.array([[3, 3, 1, 0], [2, 1, 1, 1], [5, 0, 0, 0]]))
    groups = np.column_stack([found.rows, found.counts, found.kinds]).tolist()
    assert groups == [[0, 3, 2], [0, 1, 1], [1, 2, 1], [1, 1, 3], [2, 5, 1]]


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (DiversityRegressor(0), "no honest estimate"),
        (DiversityRegressor(0, coverage=1), "no honest estimate"),
        (DiversityRegressor(0.5, size=10), "order must be one of 0, 1 and 2"),
        (DiversityRegressor([0, 1], size=10), "an estimator for each"),
        (DiversityRegressor(size=10, coverage=0.9), "not both"),
        (DiversityRegressor(coverage=90), "coverage, a share"),
        (DiversityRegressor(size=[[5]]), "flat list"),
        (CoverageRegressor(size=0), "size, a number of draws"),
    ],
)
def test_what_has_no_answer_is_refused(model, message):
    with pytest.raises(ValueError, match=message):
        model.fit(SPIDERS)
