"""Simulations that are kept on disk, that fail, or whose worker is lost."""

import errno
import os
from functools import partial

import joblib
import numpy as np
import pytest
from scipy import stats

from skgamma.spaces import SampledSpace

from .problems import normal, normal_mean, symmetric
from .seeds import RNG

X = RNG(0).normal(size=(6, 5))
CALLS, SETTINGS, NOISE = {"rows": 0, "stop": np.inf}, {"noise": 1.0}, 1.0
pytestmark = pytest.mark.rough


def counted(theta, n, rng):
    if CALLS["rows"] > CALLS["stop"]:
        raise KeyboardInterrupt
    CALLS["rows"] += len(theta)
    return rng.normal(theta, SETTINGS["noise"] * spread(theta), (len(theta), n))


def spread(theta):
    return np.where(np.abs(theta - 0.3) < 0.001, NOISE, 1)


def fit(simulator=counted, stop=np.inf, **settings):
    CALLS.update(rows=0, stop=stop)
    return normal_mean(model_space=SampledSpace(symmetric, simulator), **settings).fit()


def test_a_stopped_fit_resumes_to_the_same_result(tmp_path):
    whole = fit(memory=tmp_path / "whole")
    with pytest.raises(KeyboardInterrupt):
        fit(memory=tmp_path, stop=0.8 * whole.n_simulations_)
    for path in sorted(tmp_path.glob("skgamma/*/*"))[:2]:
        path.write_bytes(path.read_bytes()[:50])
    resumed = fit(memory=joblib.Memory(tmp_path))
    assert CALLS["rows"] < 0.35 * whole.n_simulations_
    np.testing.assert_array_equal(resumed.predict(X), whole.predict(X))
    assert resumed.worst_case_risk_ == whole.worst_case_risk_


@pytest.mark.parametrize(
    "change", ["a setting in a dict", "a constant that seldom matters", "code"]
)
def test_a_changed_simulator_gets_no_stale_data(change, tmp_path, monkeypatch):
    fit(memory=tmp_path)
    if change == "code":
        monkeypatch.setitem(globals(), "spread", lambda theta: np.where(theta > 0.9999, 2, 1))
    elif "dict" in change:
        monkeypatch.setitem(SETTINGS, "noise", 2.0)
    else:
        monkeypatch.setitem(globals(), "NOISE", 2.0)
    assert fit(memory=tmp_path).n_simulations_ == CALLS["rows"]


@pytest.mark.accuracy
def test_workers_share_a_store(tmp_path):
    first = fit(memory=tmp_path, n_jobs=2)
    np.testing.assert_array_equal(fit(memory=tmp_path).predict(X), first.predict(X))
    assert CALLS["rows"] < 100


def test_a_full_disk_is_reported_and_the_fit_goes_on(tmp_path, monkeypatch):
    expected = fit(memory=tmp_path / "room").predict(X)

    def dump(value, path):
        path.write_bytes(b"half")
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(joblib, "dump", dump)
    with pytest.warns(UserWarning, match="could not be written.*No space left"):
        np.testing.assert_array_equal(fit(memory=tmp_path / "full").predict(X), expected)
    assert not list(tmp_path.glob("full/skgamma/*/*"))


def test_a_store_that_could_never_resume_says_so(tmp_path):
    with pytest.warns(UserWarning, match="Without a random_state"):
        fit(memory=tmp_path, random_state=None)
    with pytest.warns(UserWarning, match="does not repeat under a seed"):
        fit(lambda theta, n, rng: normal(theta, n, np.random.default_rng()), memory=tmp_path)
    with pytest.raises(TypeError, match="path of a folder"):
        fit(memory=True)


def dies_once(theta, n, rng, mark, caller):
    if os.getpid() != caller and not mark.exists():
        mark.touch()
        os._exit(1)
    return normal(theta, n, rng)


@pytest.mark.accuracy
def test_a_lost_workers_job_is_tried_again(tmp_path):
    model = fit(partial(dies_once, mark=tmp_path / "died", caller=os.getpid()), n_jobs=2)
    assert (tmp_path / "died").exists()
    np.testing.assert_array_equal(model.predict(X), fit(normal).predict(X))


def flaky(theta, n, rng):
    """One data set in a hundred raises, and one in fifty of the rest is not finite."""
    theta = np.atleast_2d(theta)
    if (rng.random(len(theta)) < 0.01).any():
        raise RuntimeError("The solver diverged.")
    return normal(theta, n, rng) + np.where(rng.random((len(theta), 1)) < 0.02, np.inf, 0)


def test_failed_simulations_are_drawn_again_and_counted():
    space = SampledSpace(symmetric, lambda *given: flaky(*given)[0], batched=False)
    with pytest.raises((RuntimeError, ValueError)):
        normal_mean(model_space=space).fit()
    model = normal_mean(model_space=space.set_params(on_error="redraw")).fit()
    assert model.n_redrawn_ / model.n_simulations_ == pytest.approx(0.031, abs=0.01)
    batched = normal_mean(model_space=SampledSpace(symmetric, flaky, on_error="redraw")).fit()
    assert batched.n_redrawn_ > 0.01 * batched.n_simulations_
    assert batched.predict(X) == pytest.approx(model.predict(X), abs=0.2)


@pytest.mark.parametrize("raises", [True, False])
def test_a_region_that_always_fails_is_refused(raises):
    def simulator(theta, n, rng):
        if raises and (theta > 0.9).any():
            raise ArithmeticError("Too steep.")
        return np.where(theta > 0.9, np.nan, normal(theta, n, rng))

    space = SampledSpace(stats.uniform(-1, 2), simulator, on_error="redraw")
    with pytest.raises(
        ValueError, match=r"parameters \[(0\.9|1\.\]).*nearly always fails"
    ) as caught:
        normal_mean(model_space=space).fit()
    assert isinstance(caught.value.__cause__, ArithmeticError) == raises
