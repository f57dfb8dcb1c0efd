"""The whole method from a fixed table of simulations."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV, ShuffleSplit

from skgamma import GammaMinimaxClassifier, GammaMinimaxRegressor, audit
from skgamma.constraints import Contamination, PriorMean, PriorMoment, PriorProbability
from skgamma.solvers import SGDmax
from skgamma.spaces import TableSpace

from .problems import BOUNDED_NORMAL, SECOND_MOMENT, first, normal, regret, sample_mean
from .seeds import RNG, SEED

pytestmark = pytest.mark.rough


def table(rows=2000, n=4, radius=1.0):
    """A third of the means lie on the two ends."""
    theta = RNG(0).uniform(-1.5 * radius, 1.5 * radius, (rows, 1)).clip(-radius, radius)
    return theta, normal(theta, n, RNG(1))


def quick(space, *arguments, **settings):
    return GammaMinimaxRegressor(
        space, first, *arguments, max_iter=4, random_state=SEED, **settings
    )


@pytest.mark.accuracy
def test_a_table_reaches_the_minimax_value_and_its_intervals_cover():
    space = TableSpace(*table(40_000, 1))
    model = GammaMinimaxRegressor(space, first, confidence_level=0.9, random_state=SEED).fit()
    worst = BOUNDED_NORMAL.worst_case(model.predict)
    assert worst < 1.15 * BOUNDED_NORMAL.value
    assert model.worst_case_risk_ == pytest.approx(worst, rel=0.15)
    for theta in (-1, 0, 0.5, 1):
        ends = model.predict_interval(RNG(2).normal(theta, 1, (5000, 1))) - theta
        assert np.mean(ends.prod(axis=1) > 0) < 0.125


@pytest.mark.parametrize("seed", range(3))
def test_a_standard_error_counts_the_rows_and_not_the_draws(seed):
    """600 rows are held out, and a squared error's spread is at least half of its mean here."""
    model = quick(TableSpace(*table())).set_params(random_state=SEED + seed).fit()
    assert model.worst_case_std_error_ > 0.5 * model.worst_case_risk_ / 600**0.5


@pytest.mark.accuracy
def test_a_table_uses_knowledge():
    space, bound = TableSpace(*table(40_000, 4, radius=5)), PriorMoment(2, high=1)
    model = GammaMinimaxRegressor(space, first, [bound], random_state=SEED).fit()
    assert SECOND_MOMENT.worst_case(model.predict) < 1.1 * SECOND_MOMENT.value
    assert model.prior_.weights @ model.prior_.estimand**2 < 1 + 1e-6


@pytest.mark.accuracy
def test_a_table_trains_a_rule_for_decisions():
    space = TableSpace(*table(30_000))
    rule = GammaMinimaxClassifier(space, regret, random_state=SEED).fit()
    thetas = np.linspace(-1, 1, 21)[:, None]
    chances = [rule.predict_proba(RNG(2).normal(theta, 1, (20_000, 4))).mean(0) for theta in thetas]
    assert (chances * regret(thetas)).sum(axis=1).max() < 1.2 * 0.16997 / 2


def test_audit_weights_the_rows_where_the_risk_is_highest():
    """Half the mean has the risk 1/16 + θ²/4, and 0.19 on average over these rows."""
    found = audit(
        lambda X: X.mean(axis=1) / 2, model_space=TableSpace(*table(50_000)), estimand=first
    )
    assert found.risk == pytest.approx(5 / 16, abs=0.01 + 4 * found.std_error)
    assert found.std_error < 0.02


def test_rows_that_are_learnt_by_heart_do_not_flatter_the_figure():
    theta, noise = table(1000)[0], RNG(2).normal(size=(1000, 30))
    model = quick(TableSpace(theta, noise, exchangeable=False)).set_params(max_iter=None)
    with pytest.warns(UserWarning, match="learnt next to nothing|uncertain|far from minimax"):
        model.fit()
    assert model.worst_case_risk_ > 0.8 * theta.var()


def test_frames_and_memory_maps_give_the_same_fit(tmp_path):
    theta, data = table()
    np.save(tmp_path / "data.npy", data)
    forms = (theta, data), (pd.DataFrame(theta), pd.DataFrame(data))
    forms += ((theta[:, 0], np.load(tmp_path / "data.npy", mmap_mode="r")),)
    found = [quick(TableSpace(*form)).fit().predict(data[:5]) for form in forms]
    assert found[1] == pytest.approx(found[0], abs=1e-4)
    assert found[2] == pytest.approx(found[0], abs=1e-4)


@pytest.mark.accuracy
def test_a_fit_does_not_copy_a_large_table():
    theta = RNG(0).uniform(-1, 1, (600_000, 1))
    # Overlapping windows, which would take 480 MB if they were copied.
    data = np.lib.stride_tricks.sliding_window_view(RNG(1).normal(size=600_099), 100)
    tracemalloc.start()
    quick(TableSpace(theta, data), summaries=[]).fit()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 350e6


@pytest.mark.accuracy
def test_grid_search_a_cap_and_saving_without_the_table():
    theta, data = table(20_000)
    knowledge = [PriorMean(0, 0.3), Contamination(0.5)]
    model = quick(TableSpace(theta, data), knowledge, baseline=sample_mean, max_risk_ratio=3)
    search = GridSearchCV(model, {"max_iter": [2, 3]}, cv=ShuffleSplit(1), error_score="raise")
    model = search.fit(data[:10]).best_estimator_
    saved = pickle.dumps(model.without_table())
    assert len(saved) < len(pickle.dumps(model)) - data.nbytes
    loaded = pickle.loads(saved)
    np.testing.assert_array_equal(loaded.predict(data[:5]), model.predict(data[:5]))
    assert loaded.worst_case_risk_ == model.worst_case_risk_
    assert len(model.model_space.data) == 20_000
    with pytest.raises(ValueError, match="no rows"):
        loaded.fit()


def spoilt(values, row):
    values = values.copy()
    values[row] = np.nan
    return values


THETA, DATA = table()


@pytest.mark.parametrize(
    ("parts", "settings", "message"),
    [
        (table(500), {}, "500 rows.*at least 1,000"),
        ((THETA, DATA[1:]), {}, "2,000 rows of parameters and 1,999"),
        ((pd.DataFrame(THETA), pd.DataFrame(DATA)[::-1]), {}, "different indexes"),
        ((THETA, spoilt(DATA, 1234)), {}, "Row 1,234 of the table's data"),
        ((spoilt(THETA, 7), DATA), {}, "Row 7 of the table's parameters"),
        ((THETA, DATA[:, 0]), {}, r"shape \(rows, n\)"),
        ((THETA, pd.DataFrame(DATA).assign(name="a")), {}, "numbers alone"),
        ((THETA, DATA), {"constraints": [PriorMean(2, 3)]}, "No prior was found"),
        ((THETA, DATA), {"constraints": [PriorProbability(0, 0.03, 0.99)]}, "cannot meet"),
        ((THETA, DATA), {"sample_size": 5}, "fixes the sample size at 4"),
        ((THETA, DATA), {"max_simulations": 10_000}, "simulated already"),
        ((THETA, DATA), {"solver": SGDmax()}, "needs a simulator"),
    ],
)
def test_a_table_that_cannot_serve_says_why(parts, settings, message):
    with pytest.raises(ValueError, match=message):
        quick(TableSpace(*parts), **settings).fit()


@pytest.mark.parametrize("seed", range(3))
def test_steady_losses_do_not_pass_for_high_ones(seed):
    """This rule's losses are nearly constant at the least mean, and wild at the greatest."""
    rng = RNG(seed)
    means = rng.uniform(-2, 23, (6000, 1)).clip(1, 20)
    space = TableSpace(means, rng.exponential(means, (6000, 6)))
    found = audit(lambda X: 3.5 + 0.6 * X.mean(axis=1), model_space=space, estimand=first)
    assert found.risk == pytest.approx(4.5**2 + 0.36 * 400 / 6, abs=4 * found.std_error + 4)
