"""The packaged estimators on the first communities that an ecologist would try."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import stats

from skgamma import (
    CoverageRegressor,
    DiversityRegressor,
    EntropyRegressor,
    NewCategoriesRegressor,
    SurveyRegressor,
)

from .problems import zipf
from .seeds import RNG

pytestmark = pytest.mark.filterwarnings("ignore::skgamma.io.TableWarning")

SAMPLES = 600
LEAST = 0.9 - 3 * np.sqrt(0.09 / SAMPLES)  # the promise, less the noise of the test
COMMUNITIES = {
    "twenty even": ([1] * 20, 10),
    "five even": ([1] * 5, 10**6),
    "dominated": ([99, 1], 20),
    "one rare in many": ([999, 1], 1000),
    "two": ([7, 3], 20),
    "geometric": (0.7 ** np.arange(40), 50),
    "Zipf": (zipf(300, 1), 30),
}
ROWS = st.lists(st.integers(1, 3) | st.integers(1, 10**5), min_size=1, max_size=30).filter(
    lambda counts: sum(counts) > 1
)


def coverage(model, X, truth):
    ends = model.set_params(confidence_level=0.95).fit(X).predict_interval(X)
    return np.min(np.mean((ends[..., 0] <= truth + 1e-9) & (truth - 1e-9 <= ends[..., 1]), axis=0))


@pytest.mark.parametrize("name", COMMUNITIES)
def test_intervals_cover_on_each_simple_community(name):
    weights, n = COMMUNITIES[name]
    p = np.divide(weights, np.sum(weights))
    X, sizes = RNG(0).multinomial(n, p, SAMPLES), np.array([n // 2, n, 3 * n, 11 * n])
    found = 1 - (1 - p[:, None]) ** sizes
    for model, truth in (
        (EntropyRegressor(), stats.entropy(p)),
        (NewCategoriesRegressor(sizes[:3]), (X == 0) @ found[:, :3]),
        (CoverageRegressor(), (X > 0) @ p),
        (CoverageRegressor(size=n // 2), p @ found[:, 0]),
        (DiversityRegressor(0, size=sizes), found.sum(axis=0)),
        (DiversityRegressor(0, coverage=min(p @ found[:, 0], 0.999)), None),
        (DiversityRegressor(2, size=sizes), sizes / (1 + (sizes - 1) * (p @ p))),
        (DiversityRegressor(2), 1 / (p @ p)),
    ):
        if truth is None:  # the richness where the expected coverage reaches that asked for
            seen = 1 - (1 - p[:, None]) ** np.geomspace(1, n, 5000)
            truth = np.interp(model.coverage, p @ seen, seen.sum(axis=0))
        assert coverage(model, X, truth) > LEAST, model


@pytest.mark.parametrize(("units", "chance"), [(3, 0.5), (2, 0.1), (10, 0.2)])
def test_a_survey_of_an_even_community_is_covered(units, chance):
    plots = RNG(0).random((SAMPLES, 3 * units, 50)) < chance
    new = (~plots[:, :units].any(axis=1) & plots[:, units:].any(axis=1)).sum(axis=1)
    assert coverage(SurveyRegressor(ratio=2), list(1 * plots[:, :units]), new) > LEAST


@given(ROWS)
@example([2] * 5)
@example([1, 1])
def test_hill_numbers_never_rise_with_their_order(counts):
    n = sum(counts)
    for asked in {"size": [n // 2, n, 2 * n, 50 * n]}, {"coverage": [0.5, 0.99]}, {}:
        models = (DiversityRegressor(order, **asked) for order in range(not asked, 3))
        values = np.array([model.fit([counts]).predict([counts])[0] for model in models])
        assert (values[1:] <= values[:-1] * (1 + 1e-3)).all()


@given(ROWS)
@example([10**6])
@example([2])
def test_no_interval_has_zero_width(counts):
    n, plots = sum(counts), [np.ones((min(sum(counts), 20), len(counts)))]
    for model, X in (
        (EntropyRegressor(), [counts]),
        (NewCategoriesRegressor([1, n]), [counts]),
        (NewCategoriesRegressor([1, n], realized=True), [counts]),
        (CoverageRegressor(size=[2, n, 9 * n + 1]), [counts]),
        *((DiversityRegressor(order, size=[2, n + 1]), [counts]) for order in range(3)),
        (SurveyRegressor([1, 9]), plots),
    ):
        ends = model.set_params(confidence_level=0.9).fit(X).predict_interval(X)
        assert (np.ptp(ends, axis=-1) > 0).all(), model
