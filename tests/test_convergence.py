"""A poor fit or an unsure figure says so, and following the advice mends it."""

import re
import warnings

import numpy as np
import pytest
import torch
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from skgamma import GammaMinimaxRegressor, audit
from skgamma.networks import Linear
from skgamma.spaces import SampledSpace

from .problems import BOUNDED_NORMAL, first, normal, sample_mean
from .seeds import SEED


def warning_texts(work):
    """The result, and all that was warned of."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        result = work()
    return result, " ".join(str(warning.message) for warning in caught)


@pytest.mark.accuracy
def test_an_angle_is_not_passed_off_as_solved_and_a_baseline_mends_it():
    """The circular mean of n directions has a risk of about 1 / (n k I1(k) / I0(k))."""

    def directions(theta, n, rng):
        return rng.vonmises(theta, 3, (len(theta), n))

    space = SampledSpace(stats.uniform(0, 2 * np.pi), directions, bounds=(0, 2 * np.pi))
    space.set_params(coarsen=lambda data: data % (2 * np.pi))
    model = GammaMinimaxRegressor(
        space, first, sample_size=12, loss=lambda a, b: 2 - 2 * torch.cos(a - b), random_state=SEED
    )
    textbook, said = 1 / (12 * 3 * 0.81), warning_texts(model.fit)[1]
    assert model.minimax_lower_estimate_ < 1.25 * textbook
    assert model.worst_case_risk_ < 1.5 * textbook or "baseline=" in said
    model.set_params(baseline=lambda X: np.angle(np.exp(1j * X).sum(axis=1)) % (2 * np.pi))
    assert model.fit().worst_case_risk_ < 1.2 * textbook


@pytest.mark.accuracy
def test_a_blind_spot_of_the_statistics_shows_in_the_gap():
    """A linear rule sees nothing of a spread, and nor would a response with its weights."""
    space = SampledSpace(
        stats.uniform(1, 1), lambda theta, n, rng: theta * rng.normal(size=(len(theta), n))
    )
    model = GammaMinimaxRegressor(space, first, sample_size=40, network=Linear(), random_state=SEED)
    said = warning_texts(model.set_params(max_iter=100).fit)[1]
    assert "learnt next to nothing" in said
    assert model.minimax_lower_estimate_ < 2**2 / (2 * 40)  # the worst of the usual estimate
    assert model.gap_ > 0.8


@pytest.mark.accuracy
def test_data_that_says_little_is_named_and_more_of_it_helps():
    space = SampledSpace(stats.uniform(-0.1, 0.2), normal, bounds=(-0.1, 0.1))
    model = GammaMinimaxRegressor(space, first, sample_size=1, max_simulations=200_000)
    with pytest.warns(ConvergenceWarning, match="learnt next to nothing.*raise sample_size"):
        model.set_params(random_state=SEED).fit()
    assert model.set_params(sample_size=100).fit().worst_case_risk_ < 0.5 * 0.1**2


@pytest.mark.accuracy
def test_advice_to_raise_max_iter_helps():
    model = BOUNDED_NORMAL.estimator(max_iter=2)
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        before = BOUNDED_NORMAL.worst_case(model.fit().predict)
    assert BOUNDED_NORMAL.worst_case(model.set_params(max_iter=400).fit().predict) < 0.9 * before


def spreads(theta, n, rng):
    return rng.normal(theta[:, :1], np.exp(theta[:, 1:2] * theta[:, 2:]), (len(theta), n))


SPREADS = {
    "model_space": SampledSpace([stats.uniform(-1, 2)] * 3, spreads, bounds=(-1, 1)),
    "estimand": first,
    "sample_size": 4,
}


def test_a_small_budget_finds_the_worst_corner_or_says_how_unsure_it_is():
    """The sample mean's worst case is the largest variance over n."""
    truth, errors, covered = np.e**2 / 4, [], 0
    for seed in range(10):
        found, said = warning_texts(
            lambda seed=seed: audit(
                sample_mean, **SPREADS, max_simulations=3000, random_state=SEED + seed
            )
        )
        margin = re.search(r"about (\d+)% higher", said)
        covered += truth < found.risk * (1 + (int(margin[1]) / 100 if margin else 0.2))
        errors.append(abs(np.log(found.risk / truth)))
    assert np.mean(errors) < 0.1
    assert covered >= 8


@pytest.mark.accuracy
def test_advice_to_raise_max_simulations_removes_the_doubt():
    def heavy(theta, n, rng):
        return theta[:, :1] + theta[:, 1:] * rng.standard_t(3, (len(theta), n))

    space = SampledSpace([stats.uniform(0, 40), stats.uniform(1, 0.3)], heavy)
    model = GammaMinimaxRegressor(
        space, first, sample_size=4, max_simulations=2000, random_state=SEED
    )
    assert re.search(r"uncertain.*% higher.*Raise max_simulations", warning_texts(model.fit)[1])
    assert "uncertain" not in warning_texts(model.set_params(max_simulations=400_000).fit)[1]
