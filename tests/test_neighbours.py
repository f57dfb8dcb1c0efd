"""Where the package meets other libraries: their groups, times, generators and fitted objects."""

import datetime as dt
import random
import warnings
import weakref

import numba
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.neighbors import KernelDensity
from skorch.callbacks import WandbLogger

from skgamma import GammaMinimaxRegressor
from skgamma._spaces.design import Design
from skgamma._spaces.samplers import support
from skgamma.networks import Trainer
from skgamma.plots import RiskDisplay
from skgamma.spaces import SampledSpace

from .seeds import SEED

pytestmark = pytest.mark.rough

DOSES, Y = np.repeat(["low", "mid", "high"], 4), np.repeat([1.0, 5, 9], 4) + np.tile([-1, 1], 6)


def quick(simulator, sampler=None, **settings):
    space = SampledSpace({"m": sampler or stats.uniform(0, 10)}, simulator)
    settings = {"max_simulations": 4000, "max_iter": 3, "random_state": SEED} | settings
    return GammaMinimaxRegressor(space, "m", sample_size=4, **settings)


def normal(theta, n, rng):
    return {"y": rng.normal(theta["m"][:, None], 1, (len(theta), n))}


@pytest.fixture(scope="module")
def model():
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return quick(normal).fit()


@pytest.mark.parametrize(
    "key",
    [
        pl.Series(DOSES, dtype=pl.Enum(["low", "mid", "high"])),
        DOSES,
        [1] * 4 + [None] * 4 + [0] * 4,
        [np.nan] * 4 + [2.0] * 4 + [1.0] * 4,
    ],
)
def test_polars_groups_line_up_with_its_sorted_summaries(model, key):
    groups = pl.DataFrame({"g": key, "y": Y}).group_by("g")
    means = groups.mean().sort("g")
    assert model.predict(groups) == pytest.approx(means["y"].to_numpy(), abs=1)
    names = model.summary(groups, check=False).to_frame().index
    assert list(names) == [f"{key}: m" for key in means["g"]]


@pytest.mark.parametrize("as_index", [True, False])
def test_an_empty_group_is_named(model, as_index):
    frame = pd.DataFrame({"g": pd.Categorical(DOSES, ["none", "low", "mid", "high"]), "y": Y})
    with pytest.raises(ValueError, match=r"empty.*observed=True"):
        model.predict(frame.groupby("g", observed=False, as_index=as_index))
    found = model.predict(frame.groupby("g", observed=True, as_index=as_index))
    assert found == pytest.approx([1, 5, 9], abs=1)


DAYS = pd.to_timedelta([1, 2, 3, 4], "D")


@pytest.mark.parametrize(
    "X",
    [
        {"y": DAYS},
        {"y": list(DAYS.to_pytimedelta())},
        {"y": list(DAYS.to_numpy())},
        {"y": np.array(list(DAYS.to_numpy()), object)},
        {"y": pa.array(DAYS)},
        pa.table({"y": DAYS}),
        pd.DataFrame({"y": pd.Categorical(DAYS)}),
        pd.DataFrame({"y": pd.period_range("2020-01", periods=4, freq="M")}),
        pl.DataFrame({"y": [list(DAYS.to_pytimedelta())]}),
        pl.DataFrame({"y": [dt.time(hour) for hour in range(4)]}),
    ],
)
def test_times_are_refused_in_any_container(model, X):
    with pytest.raises(ValueError, match="dates or durations"):
        model.predict(X)


def test_periods_in_a_design_are_times_and_no_categories():
    months = pd.period_range("2020-01", periods=6, freq="M")
    ours, times = (Design({"t": t}, None).layout() for t in (months, months.to_timestamp()))
    assert ours[0] == pytest.approx(times[0])


def test_a_fitted_sampler_survives_a_clone():
    density = KernelDensity(bandwidth=0.2).fit([[1.0], [2.0]])
    for sampler in density, [density], {"m": density}:
        twin = clone(SampledSpace(sampler, normal))
        assert np.all(np.abs(twin.draw(50, np.random.default_rng(0)) - 1.5) < 2)


def test_a_simulator_may_hold_a_dead_weak_proxy():
    dead = weakref.proxy(KernelDensity())
    assert clone(SampledSpace([stats.norm()], lambda theta, n, rng: dead)).sampler[0].mean() == 0


def test_a_histogram_has_no_support_in_its_empty_bins():
    edges = np.arange(6.0)
    assert support(stats.rv_histogram(([0, 0, 3, 1, 0], edges))) == pytest.approx((2, 4))
    assert np.isnan(support(stats.rv_histogram(([1, 0, 3, 1, 0], edges)))).all()
    assert support(stats.rv_histogram(([1, 1, 3, 1, 1], edges))) == (0, 5)
    assert support(stats.beta(900, 900)) == (0, 1)


@numba.njit
def from_numba(count):
    return np.random.standard_normal(count)  # noqa: NPY002


@pytest.mark.parametrize(
    "noise",
    [
        from_numba,
        lambda count: stats.norm.rvs(size=count),
        lambda count: np.array([random.gauss() for _ in range(count)]),
    ],
    ids=["Numba", "SciPy", "Python"],
)
def test_global_generators_follow_random_state(noise):
    def simulator(theta, n, rng):
        return theta["m"][:, None] + rng.normal(size=(len(theta), n)) + noise(len(theta))[:, None]

    assert quick(simulator).fit().worst_case_risk_ == quick(simulator).fit().worst_case_risk_
    assert noise(1) != noise(1)


def test_a_generator_that_no_seed_reaches_is_named():
    own = np.random.default_rng()
    with pytest.warns(UserWarning, match="does not repeat"):
        quick(lambda theta, n, rng: normal(theta, n, own)).fit()


def test_a_logger_that_needs_validation_is_refused():
    with pytest.raises(ValueError, match="save_model=False"):
        quick(normal, trainer=Trainer(callbacks=[WandbLogger(None)])).fit()


def test_a_legend_shows_any_name(model):
    others = {"_mean": lambda X: X["y"].mean(axis=1), "$1 or $2": lambda X: X["y"][:, 0]}
    display = RiskDisplay.from_estimator(model, others=others)
    display.figure_.canvas.draw()
    shown = [text.get_text().strip("\u200b") for text in display.ax_.get_legend().get_texts()]
    assert {"_mean", r"\$1 or \$2"} <= set(shown)
