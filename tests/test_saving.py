"""Pickles and public signatures outlive releases."""

import io
import json
import pickle
import subprocess
import sys

import cloudpickle
import joblib
import numpy as np
import pytest
import torch
from sklearn.tree import DecisionTreeRegressor

from skgamma._fitted import formats
from skgamma.solvers import FictitiousPlay
from skgamma.spaces import SampledSpace

from .make_fixtures import (
    FIXTURES,
    SIGNATURES,
    answers,
    estimators_of,
    public_signatures,
)
from .problems import normal_mean
from .seeds import RNG

pytestmark = pytest.mark.rough

X = RNG(0).normal(size=(4, 5))
RELEASED = 1, 2, 3, 4, 5  # formats


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.split(".")[0] in {"skgamma", "numpy", "tests"}
        assert not (module.startswith("skgamma") and "._" in f"{module}.{name}")
        return super().find_class(module, name)


@pytest.mark.parametrize(
    "name",
    [f"format{k}_{name}" for k in RELEASED for name in estimators_of(k)],
)
def test_a_released_pickle_loads_and_answers_the_same(name):
    path = FIXTURES / f"{name}.pickle"
    record = json.loads(path.with_suffix(".json").read_text())
    model, rows = pickle.loads(path.read_bytes()), record.pop("X")
    again = PublicOnly(io.BytesIO(pickle.dumps(model))).load()
    for found in (answers(model, rows), answers(again, rows)):
        for key, value in record.items():
            np.testing.assert_allclose(found[key], value, rtol=1e-4, atol=1e-6, err_msg=key)


def test_an_old_pickle_checks_its_model_in_a_summary():
    model = pickle.loads((FIXTURES / "format1_series.pickle").read_bytes())
    assert "Goodness of fit" in str(model.set_params(max_simulations=8000).summary(X[:1] / 2))


def test_an_old_pickle_can_be_trained_further():
    model = pickle.loads((FIXTURES / "format1_series.pickle").read_bytes())
    before = model.predict(X / 2)
    model.set_params(warm_start=True, max_iter=1, learning_rate=0).fit()
    assert model.predict(X / 2) == pytest.approx(before, abs=0.01)


@pytest.mark.accuracy
def test_a_new_process_predicts_the_same(strong, tmp_path):
    class Local(torch.nn.Linear):
        pass

    lambdas = normal_mean(
        model_space=SampledSpace(
            lambda count, rng: rng.uniform(-1, 1, (count, 1)),
            lambda theta, n, rng: rng.normal(theta, 1, (len(theta), n)),
        ),
        estimand=lambda theta: theta[:, 0],
        loss=lambda estimate, target: abs(estimate - target),
        network=Local(5, 1),
    ).fit()
    counts = [[60, 30, 5, 2, 1, 1, 1]]
    joblib.dump((strong, counts), tmp_path / "a")
    (tmp_path / "b").write_bytes(pickle.dumps((strong, counts)))
    (tmp_path / "c").write_bytes(cloudpickle.dumps((lambdas, X)))
    code = (
        "import joblib, pickle\n"
        "pairs = [joblib.load('a', 'r'), *(pickle.load(open(name, 'rb')) for name in 'bc')]\n"
        "print([model.predict(X).tolist() for model, X in pairs])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path)
    assert json.loads(printed) == [
        *[strong.predict(counts).tolist()] * 2,
        lambdas.predict(X).tolist(),
    ]


def test_a_mixture_of_regressors_is_saved_whole():
    solver = FictitiousPlay(DecisionTreeRegressor(max_depth=3), batch_size=200, risk_draws=20)
    model = normal_mean(solver=solver, max_simulations=None, grid_growth=0).fit()
    loaded = pickle.loads(pickle.dumps(model))
    assert (loaded.net_, len(loaded.regressors_)) == (None, 3)
    np.testing.assert_array_equal(loaded.predict(X), model.predict(X))


def test_loading_restores_every_fitted_attribute(strong):
    loaded = pickle.loads(pickle.dumps(strong))
    assert vars(loaded).keys() == vars(strong).keys()
    assert loaded.history_ == strong.history_
    assert list(loaded.net_.history) == list(strong.net_.history)
    assert repr(loaded.prior_) == repr(strong.prior_)


def test_a_newer_format_is_refused(strong, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(formats, "FORMAT", formats.FORMAT + 1)
        saved = pickle.dumps(strong)
    with pytest.raises(ValueError, match=r"newer skgamma.*Upgrade"):
        pickle.loads(saved)


def test_public_signatures_only_grow():
    pinned, current = json.loads(SIGNATURES.read_text()), public_signatures()
    assert pinned.keys() == current.keys(), "Run python -m tests.make_fixtures for a new name."
    for name, parameters in pinned.items():
        # A required argument may gain a default, since every old call still gives it.
        required = [p for p in parameters if p[2] == "required"]
        now = [
            [*p[:2], "required"] if [*p[:2], "required"] in required else p for p in current[name]
        ]
        positional = [p for p in parameters if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(positional)] == positional, name
        assert all(p in now for p in parameters), name
        assert all(p in parameters or p[2] != "required" for p in now), name
