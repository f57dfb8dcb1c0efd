"""A store serves one simulator, and says why it goes unused."""

import dataclasses
import datetime as dt
import logging
import os
import runpy
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path
from types import ModuleType, SimpleNamespace

import joblib
import numba
import numpy as np
import pandas as pd
import pytest
import torch
from scipy import stats

from skgamma._game.bands import Band
from skgamma._game.fingerprint import fingerprint
from skgamma._game.store import folder_of, open_store
from skgamma._spaces.backend import Needs
from skgamma._spaces.base import backend_of
from skgamma.spaces import SampledSpace

from .problems import normal, normal_mean, symmetric


@dataclasses.dataclass(slots=True)
class Slotted:
    value: float


class Plain:
    pass


@dataclasses.dataclass(slots=True)
class SlottedChild(Plain):
    value: float


def reading(value):
    return lambda theta, n, rng: normal(theta, n, rng) if value is not None else None


def store_of(simulator, folder):
    backend = backend_of(SampledSpace(symmetric, simulator))
    return open_store(folder, backend, Band(3, 6), lambda count: None)


@pytest.mark.parametrize(
    "hold",
    [
        torch.tensor,
        lambda x: [1, {"deep": [x]}],
        lambda x: [0.0] * 500 + [x],
        lambda x: {x},
        lambda x: SimpleNamespace(x=x, log=logging.getLogger("simulator")),
        lambda x: pd.DataFrame({"name": ["a"], "x": [x]}),
        lambda x: np.ma.masked_greater([1.0, 2.0], x),
        lambda x: np.ma.array([0.0, 0.0], mask=[x == 1, x == 2]),
        lambda x: [{x: 0, 3 - x: 0}],
        SlottedChild,
        lambda x: stats.norm(x),
        lambda x: torch.distributions.Normal(x, 1.0),
        Slotted,
    ],
)
def test_a_value_is_seen_wherever_it_is_held(hold):
    first = fingerprint(reading(hold(1.0)), {})
    stats.norm.rvs(), torch.rand(1)  # the state of a global generator is no setting
    assert first == fingerprint(reading(hold(1.0)), {}) != fingerprint(reading(hold(2.0)), {})


@pytest.mark.parametrize(
    "values",
    [
        ("run-a", "run-b"),
        (Path("a"), Path("b")),
        (time.time(), time.time() + 1),
        (dt.datetime(2020, 1, 1), dt.datetime(2020, 1, 2)),
    ],
)
def test_what_prevents_resuming_is_named(values, tmp_path):
    assert store_of(reading(values[0]), tmp_path) == store_of(reading(values[0]), tmp_path)
    with pytest.warns(UserWarning, match="not reused, since it reads another value of value"):
        store_of(reading(values[1]), tmp_path)


def test_a_change_in_a_file_that_shows_only_at_the_largest_size(tmp_path):
    def simulator(theta, n, rng):
        return normal(theta, n, rng) * np.loadtxt(tmp_path / "gains")[:n]

    np.savetxt(tmp_path / "gains", [1, 1, 1, 1, 1, 1])
    first = store_of(simulator, tmp_path)
    np.savetxt(tmp_path / "gains", [1, 1, 1, 1, 1, 2])
    with pytest.warns(UserWarning, match="other data under the same seed"):
        assert store_of(simulator, tmp_path) != first


def test_a_setting_beside_a_counter_is_checked_against_stored_data(tmp_path):
    state = {"calls": 0, "jump": 0, "patience": 1}

    def simulator(theta, n, rng):
        state["calls"] += 1
        return normal(theta, n, rng) + state["jump"] * (theta == 0.25)

    first, backend = store_of(simulator, tmp_path), backend_of(SampledSpace(symmetric, simulator))
    asked = np.array([[0.25]]), np.array([2]), 3, 0, "own", Needs()
    first.get(asked, lambda: (backend.simulate(*asked), {}))
    state["patience"] = 2
    assert store_of(simulator, tmp_path) == first
    state["jump"] = 9
    assert store_of(simulator, tmp_path) != first


def seldom(theta, n, rng, jump):
    """The jump is at one point, which no trial meets."""
    return normal(theta, n, rng) + jump * (theta == 0.25)


class Counting:
    def __init__(self, jump):
        self.jump, self.calls, self.lock = jump, 0, threading.Lock()

    def __call__(self, theta, n, rng):
        self.calls += 1
        return seldom(theta, n, rng, self.jump)


def compiled(jump):
    amount = numba.njit(lambda: jump)
    return lambda theta, n, rng: seldom(theta, n, rng, amount())


def at_the_prompt(jump):
    return eval(f"lambda theta, n, rng: seldom(theta, n, rng, {jump})")


def by_its_sign(jump):
    return eval(f"lambda t, n, rng: normal(t, n, rng) {'+-'[jump - 1]} (t == 0.25)")


def beside_a_cache(jump):
    made = {}

    def later(theta, n, rng):
        return seldom(theta, n, rng, jump)

    def simulator(theta, n, rng):
        return made.setdefault(n, Plain()) and steps[0](theta, n, rng)

    steps = [lambda *given: later(*given)]
    return simulator


def in_a_module(jump):
    settings = ModuleType("settings")
    settings.jump = jump
    return lambda theta, n, rng: seldom(theta, n, rng, settings.jump)


@pytest.mark.parametrize(
    "make",
    [
        Counting,
        lambda jump: Counting(jump).__call__,
        lambda jump: partial(seldom, jump=jump),
        compiled,
        at_the_prompt,
        by_its_sign,
        beside_a_cache,
        in_a_module,
    ],
)
@pytest.mark.filterwarnings("ignore:memory= holds data sets")
def test_a_change_that_no_trial_shows_gets_another_store(make, tmp_path):
    first, again, other = (store_of(make(jump), tmp_path) for jump in (1, 1, 2))
    assert first == again != other


def test_an_edited_file_gets_another_store(tmp_path):
    def edited(sign):
        path = tmp_path / "model.py"
        path.write_text(
            f"def simulator(t, n, rng): return rng.normal(t {sign} (t == 0.25), 1, (len(t), n))"
        )
        return store_of(runpy.run_path(str(path))["simulator"], tmp_path / "memory")

    assert edited("+") == edited("+") != edited(" -")


@pytest.mark.filterwarnings("ignore:memory= holds data sets")
def test_a_module_named_like_a_library_is_the_users(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "wave", wave := ModuleType("wave"))
    wave.__file__, stores = str(tmp_path / "wave.py"), set()
    for wave.jump in 1, 2:
        stores.add(store_of(lambda theta, n, rng: seldom(theta, n, rng, wave.jump), tmp_path))
    assert len(stores) == 2


SCRIPT = """
import pathlib, sys, pandas
from tests.test_memory import store_of
def simulator(theta, n, rng):
    return pandas.DataFrame(rng.normal(theta, 1, (len(theta), n))).to_numpy()
print(store_of(simulator, pathlib.Path(sys.argv[1])))
"""


@pytest.mark.accuracy
def test_another_process_finds_the_store_wherever_a_library_is_installed(tmp_path):
    (tmp_path / "pandas").symlink_to(Path(pd.__file__).parent)
    (tmp_path / "script.py").write_text(SCRIPT)
    paths = os.pathsep.join([str(tmp_path), str(Path(__file__).parents[1])])
    for script in [tmp_path / "script.py"], ["-c", SCRIPT]:
        command = [sys.executable, *script, tmp_path / "memory"]
        first, second = (
            subprocess.check_output(
                command, env=os.environ | {"PYTHONPATH": paths, "PYTHONHASHSEED": k}
            )
            for k in "12"
        )
        assert first == second


@pytest.mark.rough
def test_memory_leaves_a_capped_fit_as_it_is_and_can_be_cleared(tmp_path):
    memory = joblib.Memory(str(tmp_path), verbose=0)
    plain, kept = (normal_mean(memory=m, max_iter=1).fit() for m in (None, memory))
    assert plain.worst_case_risk_ == kept.worst_case_risk_
    assert list(folder_of(memory).rglob("*.joblib"))
    memory.clear(warn=False)
    assert not list(tmp_path.rglob("*.joblib"))
