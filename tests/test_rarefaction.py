from itertools import combinations
from math import comb

import numpy as np
import pytest
from scipy import sparse, stats

from skgamma._counts.statistics import rarefaction
from skgamma._counts.statistics.frequencies import Frequencies
from skgamma._counts.statistics.hypergeometric import expect, log_chance_to_miss
from skgamma._counts.statistics.rarefaction import coverage, hill_number, size_at_coverage
from skgamma._counts.statistics.tables import presences, read_table

from .seeds import RNG

SPIDERS = [46, 22, 17, 15, 15, 9, 8, 6, 6, 4, 2, 2, 2, 2] + [1] * 12
SURVEY = RNG(0).random((8, 15)) < np.linspace(0, 1, 15) ** 2


def seen(*rows):
    return read_table(list(rows)).frequencies().grouped()


def surveyed(table):
    return Frequencies.of_survey(presences(table))


def test_the_spiders_have_the_values_of_inext():
    found = [hill_number(seen(SPIDERS), order, [[20, 84]])[0] for order in range(3)]
    published = [[9.7122574, 18.9123597], [7.6345205, 10.9636680], [6.0164694, 7.5315232]]
    np.testing.assert_allclose(found, published, rtol=1e-7)
    size = size_at_coverage(seen(SPIDERS), 0.8)
    found = [hill_number(seen(SPIDERS), order, size)[0] for order in range(3)]
    assert found == pytest.approx([11.384630, 8.490600, 6.476041], rel=1e-6)


@pytest.mark.parametrize("size", range(1, 10))
def test_counts_agree_with_a_list_of_all_subsamples(size):
    counts = np.array([4, 2, 2, 1, 1])
    parts = np.array(
        [np.bincount(part, minlength=5) for part in combinations(np.repeat(range(5), counts), size)]
    )
    richness, simpson = (parts > 0).sum(axis=1).mean(), ((parts / size) ** 2).sum(axis=1).mean()
    exact = [richness, np.exp(stats.entropy(parts, axis=1).mean()), 1 / simpson]
    assert [hill_number(seen(counts), q, size)[0] for q in range(3)] == pytest.approx(exact)
    new = ((parts == 0) @ counts).mean() / (10 - size)
    assert coverage(seen(counts), size) == pytest.approx(1 - new)


@pytest.mark.parametrize("size", range(1, 8))
def test_surveys_agree_with_a_list_of_all_subsets_of_units(size):
    found = np.array([SURVEY[list(part)].any(axis=0) for part in combinations(range(8), size)])
    new = (~found @ SURVEY.sum(axis=0)).mean() / (8 - size)
    for survey in (
        surveyed(3 * SURVEY),
        surveyed(sparse.csr_array(SURVEY)),
        surveyed([dict.fromkeys(np.flatnonzero(unit), 2) for unit in SURVEY]),
    ):
        assert hill_number(survey, 0, size)[0] == pytest.approx(found.sum(axis=1).mean())
        assert coverage(survey, size)[0] == pytest.approx(1 - new / (SURVEY.sum() / 8))


@pytest.mark.parametrize("total", [40, 3000, 10**9])
def test_the_chance_to_miss_keeps_its_digits(total):
    for few in 1, 2, 17:
        for many in 1, 20, total // 2, total - few:
            ways, all_ways = comb(total - many, few), comb(total, few)
            for pair in (few, many), (many, few):
                log = log_chance_to_miss(*np.array([[total, *pair]], dtype=float).T)[0]
                assert -np.expm1(log) == pytest.approx((all_ways - ways) / all_ways, 1e-12, 0)
                assert np.exp(log) == pytest.approx(ways / all_ways, 1e-5, 0)


@pytest.mark.parametrize("count", [1, 30, 199, 201, 401, 1500, 2999, 3000])
def test_windows_and_nodes_agree_with_the_whole_sum(count):
    for size in 1, 50, 201, 1500, 2990, 3000:
        k = np.arange(3001)
        exact = np.exp(stats.hypergeom.logpmf(k, 3000, count, size)) @ np.log1p(k)
        law = np.array([[3000.0, count, size]]).T
        assert expect(np.log1p, *law) == pytest.approx(exact, abs=3e-8)


def test_a_huge_sample_rarefies_as_its_population_is_drawn():
    chances, k = np.array([0.5, 0.3, 0.199, 0.001]), np.arange(5001)
    huge = seen(np.round(chances * 1e9))
    entropy = stats.binom.pmf(k, 5000, chances[:, None]).sum(axis=0)[1:] @ (
        -k[1:] / 5000 * np.log(k[1:] / 5000)
    )
    assert hill_number(huge, 1, 5000) == pytest.approx(np.exp(entropy), rel=1e-7)
    assert hill_number(huge, 1, 1e9 - 1) == pytest.approx(np.exp(stats.entropy(chances)))
    assert hill_number(huge, 0, 20) == pytest.approx((1 - (1 - chances) ** 20).sum())
    assert coverage(huge, 20) == pytest.approx(1 - chances @ (1 - chances) ** 20)


def test_size_at_coverage_inverts_coverage():
    rows = seen(SPIDERS, [10**9, 10**8, 1, 1], [1, 1, 2])
    sizes = np.array([[1, 20.25, 167.5, 168], [1, 2, 7.5, 30], [1, 2.5, 3.5, 4]])
    np.testing.assert_allclose(size_at_coverage(rows, coverage(rows, sizes)), sizes)
    assert size_at_coverage(seen([20, 7, 1]), 1 - 1 / 280) == pytest.approx(27.9)  # after a plateau
    assert size_at_coverage(seen(SPIDERS), [[0.01, 0.99]]).tolist() == [[1, np.inf]]


def test_sizes_outside_a_row_give_nan():
    rows, sizes = seen([0], [1], [1, 1], [3], [2, 1, 1]), [[0.5, 1, 2, 3.5, np.inf]]
    outside = (np.array(sizes) < 1) | (sizes > rows.draws[:, None])
    for order in range(3):
        assert (np.isnan(hill_number(rows, order, sizes)) == outside).all()
        for error in rarefaction.hill_error, rarefaction.hill_error_at_coverage:
            assert (
                np.isnan(error(rows, order, sizes)) == outside | (rows.draws < 3)[:, None]
            ).all()
    assert (np.isnan(coverage(rows, sizes)) == outside).all()
    assert np.isnan(size_at_coverage(seen([0]), 0.5)).all()


def jackknife(values):
    return np.sqrt((len(values) - 1) * np.var(values))


@pytest.mark.parametrize("size", [2, 40, 166])
def test_errors_are_those_of_leaving_out_each_individual(size):
    whole, less = seen(SPIDERS), seen(*np.repeat(SPIDERS - np.eye(26), SPIDERS, axis=0))
    for order, (link, slope) in enumerate([(np.abs, 0), (np.log, 1), (np.reciprocal, 2)]):
        error = jackknife(link(hill_number(less, order, size)))
        error *= hill_number(whole, order, size) ** slope
        assert rarefaction.hill_error(whole, order, size) == pytest.approx(error)
    assert rarefaction.coverage_error(whole, size) == pytest.approx(jackknife(coverage(less, size)))


def test_errors_of_a_survey_are_those_of_leaving_out_each_unit():
    whole = surveyed(SURVEY)
    less = [surveyed(np.delete(SURVEY, unit, axis=0)) for unit in range(8)]
    error = jackknife([hill_number(one, 0, 3) for one in less])
    assert rarefaction.hill_error(whole, 0, 3)[0] == pytest.approx(error)
    # A ratio, which the closed form takes to first order.
    error = jackknife([coverage(one, 3) for one in less])
    assert rarefaction.coverage_error(whole, 3)[0] == pytest.approx(error, rel=0.1)


def test_errors_match_the_scatter_of_repeated_samples():
    chances = 1 / np.arange(1, 301)
    rows = seen(*RNG(0).multinomial(1000, chances / chances.sum(), 500))
    size = size_at_coverage(rows, 0.6)
    for order in range(3):
        for at, error in (100, rarefaction.hill_error), (size, rarefaction.hill_error_at_coverage):
            scatter = hill_number(rows, order, at).std()
            assert error(rows, order, at).mean() == pytest.approx(scatter, rel=0.15)
