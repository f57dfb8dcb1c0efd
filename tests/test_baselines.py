from functools import partial

import numpy as np
import pytest
from scipy import stats

from skgamma.baselines import chao_shen, chao_wang_jost, inext, jvhw, osw, scl
from skgamma.datasets import load_appalachian_plants

from .problems import new_categories

PLANTS = load_appalachian_plants()
SPIDERS = [[46, 22, 17, 15, 15, 9, 8, 6, 6, 4, 2, 2, 2, 2] + [1] * 12]
ENTROPIES = [jvhw, chao_wang_jost, chao_shen]
ALL = [*ENTROPIES, *(partial(f, n_new=m) for f in (osw, scl, inext) for m in (3, 2000))]


def test_published_values():
    assert (PLANTS.shape, PLANTS.sum()) == ((1, 188), 1008)
    assert osw(PLANTS, 2000) == pytest.approx(54.6, abs=0.05)
    assert osw(PLANTS, 2000, terms=6) == pytest.approx(71.79, abs=0.005)
    assert scl(PLANTS, 2000) == pytest.approx(50.70, abs=0.005)
    assert inext(PLANTS, 2000) == pytest.approx(47.66, abs=0.005)
    assert jvhw(PLANTS) == pytest.approx(4.709, abs=0.0005)
    assert inext(SPIDERS, 168) == pytest.approx(8.731, abs=0.0005)
    assert np.exp(chao_wang_jost(SPIDERS)) == pytest.approx(13.826253, abs=1e-6)
    assert chao_shen([[1, 2, 3, 2, 1]]) == pytest.approx(1.876548, abs=1e-6)
    assert chao_wang_jost([[1, 2, 3, 2, 1]]) == pytest.approx(1.84787, abs=1e-5)


def test_risks_on_the_plants_are_the_published_ones():
    chances = PLANTS[0] / 1008
    counts = np.random.default_rng(0).multinomial(100, chances, 40_000)
    truth = new_categories(chances, counts, 200)
    assert np.mean((osw(counts, 200) - truth) ** 2) == pytest.approx(118, rel=0.04)
    assert np.mean((osw(counts, 200, terms=4) - truth) ** 2) == pytest.approx(260, rel=0.04)
    assert np.mean((scl(counts, 200) - truth) ** 2) == pytest.approx(146, rel=0.04)
    assert np.mean((jvhw(counts) - stats.entropy(chances)) ** 2) == pytest.approx(0.041, rel=0.04)


def test_osw_is_good_toulmin_up_to_the_sample_size():
    counts = np.array([[1, 1, 2, 3, 12, 13]])
    assert osw(counts, 30) == pytest.approx(-((-30 / 32) ** counts).sum())
    assert osw(np.vstack([counts, counts]), [0, 32]).tolist() == [0, 2]


@pytest.mark.parametrize("baseline", ALL)
def test_rows_are_independent_and_degenerate_ones_are_finite(baseline):
    rows = [[1] * 40, [2, 5, 9], [7], [1], [1, 1], [10**9], [1, 1, 2, 10**9 - 4], SPIDERS[0]]
    estimates = baseline(rows)
    assert np.isfinite(estimates).all()
    assert estimates == pytest.approx([baseline([row])[0] for row in rows])
    with pytest.warns(UserWarning, match="total is 0 in row 0"):
        assert np.isnan(baseline([[0, 0], [3, 1]])).tolist() == [True, False]


@pytest.mark.parametrize("baseline", ENTROPIES)
def test_entropies_are_stable_at_huge_totals(baseline):
    counts = np.array([[5 * 10**8, 3 * 10**8, 2 * 10**8 - 7, 1, 1, 1, 2, 2]])
    assert baseline(counts) == pytest.approx(stats.entropy([5, 3, 2]), abs=1e-5)


@pytest.mark.parametrize("baseline", [inext, scl])
def test_extrapolation_is_stable_at_huge_totals(baseline):
    small, huge = ([[n - 20] + [1] * 10 + [2] * 5] for n in (10**5, 10**9))
    assert baseline(huge, 10**9) == pytest.approx(baseline(small, 10**5), rel=1e-4)
