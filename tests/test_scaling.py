"""Workers, budgets and read-only installs."""

import os
import shutil
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from sklearn.model_selection import GridSearchCV, ShuffleSplit

import skgamma
from skgamma._game.budget import Budget
from skgamma._game.simulation import Workers
from skgamma.constraints import Contamination, PriorMean
from skgamma.estimands import Entropy, Prediction
from skgamma.spaces import MultinomialSpace, SampledSpace

from .problems import BOUNDED_NORMAL, normal, normal_likelihood, normal_mean, symmetric
from .seeds import RNG, SEED

pytestmark = pytest.mark.rough

X = RNG(0).normal(size=(10, 5))


def failing(theta, n, rng):
    if os.getpid() != int(os.environ["SKGAMMA_TEST_PID"]):
        raise ZeroDivisionError("inside the simulator")
    return normal(theta, n, rng)


class Fatal:
    """A simulator that, once, ends the worker process that it runs in."""

    def __init__(self, folder):
        self.folder, self.parent = folder, os.getpid()

    def __call__(self, theta, n, rng):
        if os.getpid() != self.parent:
            with (self.folder / "calls").open("a") as calls:
                calls.write(".")
            if (self.folder / "calls").stat().st_size > 60 and not (self.folder / "ended").exists():
                (self.folder / "ended").touch()
                os._exit(1)
        return normal(theta, n, rng)


@pytest.fixture(scope="module")
def cluster():
    os.environ["SKGAMMA_TEST_PID"] = str(os.getpid())
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, processes=True, **settings) as workers,
        Client(workers) as client,
    ):
        yield client


@pytest.mark.parametrize("backend", ["loky", "threading", "dask"])
@pytest.mark.accuracy
def test_a_seeded_fit_is_the_same_on_any_backend(cluster, backend):
    counts = {"model_space": MultinomialSpace(50), "estimand": Entropy()}
    for settings, data in (({}, X), (counts, [[3, 1, 1]])):
        alone = normal_mean(**settings).fit()
        with joblib.parallel_config(backend=backend):
            shared = normal_mean(**settings, n_jobs=2).fit()
        np.testing.assert_array_equal(shared.predict(data), alone.predict(data))
        assert shared.worst_case_risk_ == alone.worst_case_risk_


@pytest.mark.accuracy
def test_grid_search_runs_on_dask(cluster):
    search = GridSearchCV(
        normal_mean(), {"grid_size": [10, 30]}, cv=ShuffleSplit(1, test_size=5, random_state=SEED)
    )
    alone = search.fit(X, X[:, 0]).cv_results_["mean_test_score"]
    with joblib.parallel_config(backend="dask"):
        search.set_params(n_jobs=2, estimator__n_jobs=2).fit(X, X[:, 0])
    np.testing.assert_array_equal(search.cv_results_["mean_test_score"], alone)


def test_a_simulators_error_arrives_with_its_traceback(cluster):
    with joblib.parallel_config(backend="dask"), pytest.raises(ZeroDivisionError) as caught:
        normal_mean(model_space=SampledSpace(symmetric, failing), n_jobs=2).fit()
    assert "in failing" in "".join(traceback.format_exception(caught.value))


def test_a_fit_survives_the_loss_of_a_worker(cluster, tmp_path):
    with joblib.parallel_config(backend="dask"):
        model = normal_mean(model_space=SampledSpace(symmetric, Fatal(tmp_path)), n_jobs=2).fit()
    assert (tmp_path / "ended").exists()
    np.testing.assert_array_equal(model.predict(X), normal_mean().fit().predict(X))


def test_threads_predict_a_long_table_as_one_does():
    model = normal_mean(model_space=MultinomialSpace(50), estimand=Entropy()).fit()
    counts = RNG(0).multinomial(5, [0.4, 0.3, 0.2, 0.1], 60_000)
    alone = model.predict(counts)
    np.testing.assert_array_equal(model.set_params(n_jobs=2).predict(counts), alone)


@pytest.mark.parametrize("budget", [None, 6000])
@pytest.mark.accuracy
def test_sixteen_workers_are_used_and_change_nothing(budget):
    threads = set()

    def sleepy(theta, n, rng):
        threads.add(threading.get_ident())
        time.sleep(0.002)
        return normal(theta, n, rng)

    settings = {"max_iter": 1, "max_simulations": budget}
    with joblib.parallel_config(backend="threading"):
        model = normal_mean(
            model_space=SampledSpace(symmetric, sleepy), n_jobs=16, **settings
        ).fit()
    assert len(threads) >= 16
    np.testing.assert_array_equal(model.predict(X), normal_mean(**settings).fit().predict(X))


def workers_inside():
    with Workers(True, -1, Budget(None)) as workers:
        return workers.count


def test_nested_parallelism_does_not_oversubscribe():
    assert joblib.Parallel(2)(joblib.delayed(workers_inside)() for _ in range(2)) == [1, 1]


@pytest.mark.accuracy
@pytest.mark.parametrize(
    "settings",
    [
        {"max_simulations": 2000},
        {"max_simulations": 30_000, "confidence_level": 0.9, "sample_size": (3, 20)},
        {"max_simulations": 5000, "constraints": [Contamination(), PriorMean(0, 0.1)]},
        {"max_simulations": 5000, "estimand": Prediction(lambda theta, data: data.max(axis=1))},
        {"max_simulations": 300_000, "grid_size": 3000},
    ],
)
def test_simulations_are_counted_and_capped(settings):
    calls = []

    def counted(theta, n, rng):
        calls.append(len(theta))
        return normal(theta, n, rng)

    space = SampledSpace(symmetric, counted, log_likelihood=normal_likelihood)
    model = normal_mean(model_space=space, max_iter=None, **settings).fit()
    assert settings["max_simulations"] / 2 < sum(calls) <= settings["max_simulations"]
    assert model.n_simulations_ == sum(calls)


def test_a_small_budget_still_gives_a_good_estimator():
    model = BOUNDED_NORMAL.estimator(max_simulations=10_000).fit()
    assert BOUNDED_NORMAL.worst_case(model.predict) < 1.15 * BOUNDED_NORMAL.value


@pytest.mark.accuracy
def test_works_where_no_cache_can_be_written(tmp_path):
    """Files stand where the cache folders would go, which stops even a superuser."""
    skip = shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(skgamma.__file__).parent, tmp_path / "skgamma", ignore=skip)
    for package in list(tmp_path.rglob("__init__.py")):
        (package.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    blocked = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    code = "import skgamma; print(skgamma.__file__, skgamma.baselines.inext([[1, 1, 2]], 1)[0])"
    printed = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env={**os.environ, **blocked}, text=True
    ).split()
    assert Path(printed[0]).is_relative_to(tmp_path)
    assert float(printed[1]) == pytest.approx(0.375)
