"""Simulators have the right law, and fast paths agree with plain ones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from skgamma._counts.statistics.tables import read_table
from skgamma._spaces.backend import Needs
from skgamma._spaces.base import backend_of
from skgamma.estimands import Cdf, Covariance, Entropy, Evenness, Mean, NewCategories, Richness
from skgamma.spaces import BoundedSpace, Distributions, MultinomialSpace, Populations, SampledSpace

from .problems import new_categories, normal, symmetric
from .seeds import RNG

POPULATION = Populations([[300, 0, 40, 6, 1, 0.1]], [[1, 5, 4, 30, 200, 900]])
CHANCES = POPULATION.probabilities()[0]


def simulate(space, points, rows, n, noise="own", **needs):
    backend = backend_of(space)
    points = backend.store(points, "The test")
    return backend.simulate(points, np.full(len(points), rows), n, 0, noise, Needs(**needs))


def assert_same_moments(ours, plain):
    for a, b in ((ours, plain), ((ours - ours.mean(0)) ** 2, (plain - plain.mean(0)) ** 2)):
        error = np.hypot(a.std(axis=0), b.std(axis=0)) / np.sqrt(len(b))
        assert (abs(a.mean(axis=0) - b.mean(axis=0)) <= 4.5 * error + 1e-4 * b.mean(axis=0)).all()


@pytest.mark.parametrize("n", [7, 100, 1000, 3000, 50_000])
def test_multinomial_profiles_and_targets_match_numpy(n):
    rng, rows = RNG(1), 6000
    if n <= 1024:
        counts = rng.multinomial(n, CHANCES, rows)
    else:
        counts = rng.poisson(n * CHANCES, (rows, len(CHANCES)))
    plain = np.column_stack([read_table(counts).profiles, new_categories(CHANCES, counts, 500)])
    sample = simulate(MultinomialSpace(2000), POPULATION, rows, n)
    assert_same_moments(
        np.column_stack([sample.profiles, sample.expected(np.full((rows, 1), 500.0))]), plain
    )


@pytest.mark.parametrize("draws", [(30, 10), (400, 3000), (100_000, 200_000)])
@pytest.mark.parametrize("full", [False, True])
def test_realized_new_categories_match_numpy(draws, full):
    rng, rows = RNG(1), 6000
    unseen = rng.multinomial(100, CHANCES, rows) == 0
    plain = np.column_stack(
        [(unseen & (rng.multinomial(m, CHANCES, rows) > 0)).sum(1) for m in draws]
    )
    space = MultinomialSpace(2000)
    sample = simulate(space, POPULATION, rows, 100, full=full)
    ours = NewCategories(draws, realized=True)._targets(POPULATION, np.array([rows]), 100, sample)
    assert_same_moments(ours, plain)
    assert (np.diff(ours[:, np.argsort(draws)]) >= 0).all()


@given(st.integers(2, 10**9), st.integers(2, 400), st.integers(0, 999))
def test_simulated_counts_give_the_fused_profiles(limit, n, seed):
    space, rng = MultinomialSpace(limit), RNG(seed)
    near = space.neighbours(space.draw(20, rng), np.ones(20), rng)
    for points in (near, space.typical(20, rng)):
        kinds = points.n_categories
        assert ((kinds >= 1) & (kinds <= limit)).all()
        assert points.total(lambda p: p) == pytest.approx(1)
        sample = simulate(space, points, 3, n, "pooled", data=True)
        assert read_table(sample.data).profiles == pytest.approx(sample.profiles)
        assert (sample.data.sum(axis=1) == n).all()
        assert (np.diff(sample.data) <= 0).all()
        assert ((sample.data > 0).sum(axis=1) <= kinds.repeat(3)).all()


def test_bounded_simulator_has_the_law_of_its_point():
    point = Distributions([[[0, 1], [0.5, 0.2], [1, 1], [0.9, 0]]], [[1, 3, 0, 4]])
    data = simulate(BoundedSpace([0, 0], [1, 1]), point, 4000, 5).data.reshape(-1, 2)
    values, counts = np.unique(data, axis=0, return_counts=True)
    assert values.tolist() == [[0, 1], [0.5, 0.2], [0.9, 0]]
    assert stats.chisquare(counts, np.array([1, 3, 4]) * len(data) / 8).pvalue > 0.001


def test_sampled_space_shares_random_numbers_only_when_asked():
    space, points = SampledSpace(symmetric, normal), np.array([[0.0], [1.0]])
    common = simulate(space, points, 2000, 3, "common").data
    assert common[2000:] == pytest.approx(common[:2000] + 1)
    own = simulate(space, points, 2000, 3).data
    assert stats.kstest(np.r_[own[:2000], own[2000:] - 1].ravel(), "norm").pvalue > 0.001
    assert abs(np.corrcoef(own[:2000, 0], own[2000:, 0])[0, 1]) < 0.1


def test_estimands_have_their_textbook_values():
    even = Populations([[1]], [[8]])
    assert Entropy(base=2).value(even, 5) == pytest.approx(3)
    assert Richness().value(POPULATION, 5) == 1135
    assert Evenness().value(POPULATION, 5) == pytest.approx(stats.entropy(CHANCES) / np.log(1135))
    assert NewCategories(ratio=2).value(even, 5) == pytest.approx(
        8 * (7 / 8) ** 5 * (1 - (7 / 8) ** 10)
    )
    atoms = RNG(0).random((1, 6, 2))
    points = Distributions(atoms)
    assert Mean().value(points, 5)[0] == pytest.approx(atoms[0].mean(axis=0))
    covariance = np.cov(atoms[0].T, bias=True)[np.triu_indices(2)]
    assert Covariance().value(points, 5)[0] == pytest.approx(covariance)
    assert Cdf([0.7, 0.9]).value(points, 5) == pytest.approx((atoms <= [0.7, 0.9]).all(2).mean())
    assert Cdf([0.5, 1]).value(Distributions([[0.5, 1]]), 5).tolist() == [[0.5, 1]]
