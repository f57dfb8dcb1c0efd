import copy
import pickle
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sklearn
import torch
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks
from skorch import NeuralNet
from threadpoolctl import threadpool_info

from skgamma import EntropyRegressor, NewCategoriesRegressor, constraints, estimands, networks
from skgamma.spaces import BoundedSpace, SampledSpace

from .problems import first, normal, normal_mean, symmetric
from .seeds import RNG, SEED

pytestmark = pytest.mark.rough

X = RNG(0).normal(0, 1, (30, 5))


def _cannot_apply(estimator):
    if isinstance(estimator, NewCategoriesRegressor | EntropyRegressor):
        width = "categories carry no meaning, so any number of columns is accepted"
        reasons = dict.fromkeys(["check_n_features_in", "check_n_features_in_after_fitting"], width)
        reasons["check_non_transformer_estimators_n_iter"] = "packaged weights take no iterations"
        if sklearn.__version__.startswith("1.6."):
            reasons["check_positive_only_tag_during_fit"] = "the check itself fails on integers"
    else:
        reasons = {"check_supervised_y_no_nan": "y is ignored"}
    return {
        **reasons,
        "check_regressors_train": "it needs fit to check y, but training data is simulated",
        "check_supervised_y_2d": "y is ignored",
    }


@pytest.mark.filterwarnings("ignore::UserWarning")
@parametrize_with_checks(
    [
        normal_mean(
            model_space=BoundedSpace(-1e4, 1e4),
            estimand=estimands.Mean(),
            sample_size=None,
            max_iter=1,
            max_simulations=2000,
        ),
        EntropyRegressor(sample_size=(2, 10**4)),
    ],
    expected_failed_checks=_cannot_apply,
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_nested_parameters_reach_the_fit():
    model = clone(normal_mean(network=networks.MLP())).set_params(
        network__hidden=(7,), model_space__bounds=(-1, 1)
    )
    assert model.get_params()["network__hidden"] == (7,)
    assert isinstance(model.fit().net_, NeuralNet)
    assert model.net_.module_.output.in_features == 7
    assert len(model.net_.history) == model.n_iter_ == 3


def test_pipeline_gives_the_same_as_its_steps():
    pipeline = make_pipeline(FunctionTransformer(np.negative), normal_mean(sample_size=None)).fit(X)
    np.testing.assert_array_equal(pipeline.predict(X), normal_mean().fit().predict(-X))


def test_a_scaler_in_the_pipeline_draws_a_warning():
    space = SampledSpace(lambda count, rng: rng.uniform(90, 110, (count, 1)), normal)
    pipeline = make_pipeline(StandardScaler(), normal_mean(model_space=space)).fit(X + 100)
    with pytest.warns(UserWarning, match="far outside everything that was simulated"):
        pipeline.predict(X + 100)


@pytest.mark.accuracy
@pytest.mark.parametrize("y", [None, X.mean(axis=1).clip(-1, 1)], ids=["without y", "with y"])
def test_grid_search(y, monkeypatch):
    monkeypatch.setattr("skgamma._evaluation.audit.AUDIT_DRAWS", 200_000)
    grid = {"learning_rate": [1e-7, 1e-2], "grid_size": [20, 60], "grid_growth": [10]}
    search = GridSearchCV(
        normal_mean(max_iter=20, max_simulations=40_000),
        grid,
        cv=ShuffleSplit(1, random_state=SEED),
        error_score="raise",
    ).fit(X, y)
    scores = search.cv_results_["mean_test_score"]
    assert len(set(scores)) == 4
    assert search.predict(X).shape == (30,)
    if y is None:
        assert search.best_params_["learning_rate"] == 1e-2
        assert search.best_score_ == search.best_estimator_.score(X) < 0


def test_fit_is_seeded_and_leaves_everything_as_it_was(two_threads):
    def state():
        threads = [pool["num_threads"] for pool in threadpool_info()]
        legacy = np.random.get_state()[1:3]  # noqa: NPY002
        rngs = pickle.dumps([legacy, random.getstate(), torch.get_rng_state().numpy()])
        return rngs, threads, torch.get_num_threads(), torch.get_default_dtype()

    module = torch.nn.Sequential(
        torch.nn.LazyLinear(8), torch.nn.Dropout(0.1), torch.nn.Linear(8, 1)
    )
    model = normal_mean(network=module, constraints=[constraints.PriorMean(0, 0.1)])
    weights, parameters = module[2].weight.detach().clone(), model.get_params()
    before = state()
    estimates = model.fit().predict(X)
    assert state() == before
    assert torch.equal(module[2].weight, weights)
    assert model.get_params() == parameters
    torch.rand(3)
    np.testing.assert_array_equal(model.fit().predict(X), estimates)
    np.testing.assert_array_equal(copy.deepcopy(model).predict(X), estimates)
    assert not np.array_equal(model.set_params(random_state=SEED + 1).fit().predict(X), estimates)


def test_fit_does_not_depend_on_torch_defaults():
    estimates = normal_mean().fit().predict(X)
    torch.set_default_dtype(torch.float64)
    try:
        with torch.no_grad():
            np.testing.assert_array_equal(normal_mean().fit().predict(X), estimates)
    finally:
        torch.set_default_dtype(torch.float32)


def test_changing_a_part_after_fit_does_not_change_predictions():
    model = normal_mean(model_space=BoundedSpace(-9, 9), estimand=estimands.Cdf(0.0)).fit()
    estimates = model.predict(X)
    np.testing.assert_array_equal(model.set_params(estimand__at=3.0).predict(X), estimates)


def test_a_series_checks_its_column_names():
    frame = pd.DataFrame(X, columns=list("abcde"))
    model = normal_mean(model_space=SampledSpace(symmetric, normal, exchangeable=False)).fit(frame)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[list("edcba")])


def test_ctrl_c_in_a_gradient_step_stops_fit_and_leaves_no_model():
    def interrupted(estimate, target):
        if estimate.requires_grad:
            raise KeyboardInterrupt
        return (estimate - target) ** 2

    model = normal_mean(loss=interrupted)
    with pytest.raises(KeyboardInterrupt):
        model.fit(X)
    with pytest.raises(NotFittedError):
        model.predict(X)
    assert not [name for name in vars(model) if name.endswith("_")]


@pytest.mark.parametrize("warm_start", [False, True])
def test_a_failed_refit_keeps_the_last_model(warm_start):
    model = normal_mean(warm_start=warm_start).fit()
    estimates = model.predict(X)
    with pytest.raises(RuntimeError, match=r"diverged.*learning_rate"):
        model.set_params(learning_rate=1e6).fit()
    np.testing.assert_array_equal(model.predict(X), estimates)


def test_warm_start_goes_on_from_a_pickle():
    model = normal_mean(max_iter=40, max_simulations=100_000, estimand=first).fit()
    later = pickle.loads(pickle.dumps(model)).set_params(warm_start=True, max_iter=2)
    later.set_params(learning_rate=0).fit()
    assert later.predict(X) == pytest.approx(model.predict(X), abs=1e-3)
    assert np.isin(model.prior_.support[model.prior_.weights.argmax()], later.prior_.support).all()
    with pytest.raises(ValueError, match="network changed"):
        later.set_params(network=networks.Linear()).fit()


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("estimand", lambda theta: 2 * theta[:, 0], lambda theta: 1000 * theta[:, 0]),
        ("network", torch.nn.Linear(5, 1), torch.nn.Linear(5, 1, bias=False)),
    ],
    ids=["function", "module"],
)
def test_warm_start_notices_a_changed_function_or_module(name, old, new):
    model = normal_mean(**{name: old}, warm_start=True).fit().fit()
    with pytest.raises(ValueError, match=f"{name} changed"):
        model.set_params(**{name: new}).fit()


def test_verbose_shows_a_progress_bar(capsys):
    normal_mean().fit()
    assert capsys.readouterr() == ("", "")
    normal_mean(verbose=1).fit()
    assert "3/3" in capsys.readouterr().err


@pytest.mark.accuracy
def test_a_notebook_without_widgets_gets_no_warning():
    code = """
import sys, types, warnings
shell = types.SimpleNamespace(config={"IPKernelApp": {}})
notebook = dict(get_ipython=lambda: shell, version_info=(9, 0))
sys.modules.update(IPython=types.SimpleNamespace(**notebook), ipywidgets=None)
from tqdm import TqdmWarning
warnings.simplefilter("error", TqdmWarning)
from skgamma import *
from skgamma._estimators.progress import progress
with progress(3, verbose=1) as report:
    report(1.0)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "risk=1" in done.stderr
    assert "Warning" not in done.stderr
