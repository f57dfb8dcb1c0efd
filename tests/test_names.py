"""An analysis as a statistician states it: names, frames, designs, missing values and regions."""

import pickle
from dataclasses import dataclass

import cloudpickle
import numpy as np
import pandas as pd
import polars as pl
import pytest
import torch
from scipy import stats

from skgamma import GammaMinimaxClassifier, GammaMinimaxRegressor, audit
from skgamma.constraints import PriorMean
from skgamma.plots import PriorDisplay
from skgamma.spaces import SampledSpace, TableSpace

from .problems import QUICK, first, normal, normal_mean, symmetric
from .seeds import RNG, SEED

pytestmark = pytest.mark.rough
SAMPLER = {"noise": stats.uniform(0.5, 1), "slope": stats.uniform(-2, 4)}


def line(theta, n, rng):
    x = rng.normal(size=(len(theta["slope"]), n))
    return {"x": x, "y": rng.normal(theta["slope"][:, None] * x, theta["noise"][:, None])}


def one_line(theta, n, rng):
    x = rng.normal(size=n)
    return pd.DataFrame({"x": x, "y": rng.normal(theta["slope"] * x, theta["noise"])})


def least_squares(X):
    return (X["x"] * X["y"]).sum(axis=1) / (X["x"] ** 2).sum(axis=1)


DATA = line({"slope": np.array([1.5, -1, 0.2]), "noise": np.full(3, 0.6)}, 12, RNG(0))
FRAMES = [pd.DataFrame({"y": y, "who": "me", "x": x}) for x, y in zip(*DATA.values(), strict=True)]


def quick(space, estimand="slope", *arguments, **settings):
    return GammaMinimaxRegressor(space, estimand, *arguments, **QUICK | settings)


@pytest.fixture
def named():
    model = quick(SampledSpace(SAMPLER, line), "slope", [PriorMean(0.6, 1, of="noise")])
    return model.set_params(baseline=least_squares, max_simulations=30_000).fit(FRAMES)


def test_every_form_of_named_data_gives_the_same(named):
    expected, long = named.predict(DATA), pd.concat(FRAMES, keys=list("abc"), names=["site"])
    assert expected == pytest.approx(least_squares(DATA), abs=0.25)
    long = long.reset_index().sample(frac=1, random_state=SEED)
    forms = FRAMES, long.groupby("site"), pl.from_pandas(long).group_by("site")
    forms += ([pl.from_pandas(frame) for frame in FRAMES], {k: list(DATA[k]) for k in "yx"})
    for form in forms:
        assert named.predict(form) == pytest.approx(expected, abs=1e-6)
    for form in FRAMES[1], pl.from_pandas(FRAMES[1]), FRAMES[1].to_dict("list"):
        assert pickle.loads(pickle.dumps(named)).predict(form) == pytest.approx(expected[[1]])
    with pytest.warns(UserWarning, match=r"order of the columns \['x', 'y'\]"):
        assert named.predict(np.dstack([DATA["x"], DATA["y"]])) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (FRAMES[0].drop(columns="x"), r"lacks the column\(s\) \['x'\]"),
        ([FRAMES[0], FRAMES[1].drop(columns="y")], r"Data set 1 of X lacks.*'y'"),
        (FRAMES[0].assign(x="low"), "'x' of X must hold numbers"),
        (FRAMES[0].assign(y=np.nan), "allow_nan"),
        ({"x": DATA["x"], "y": DATA["y"][:2]}, "'y' has the shape"),
    ],
)
def test_a_fault_in_named_data_is_named(named, X, message):
    with pytest.raises(ValueError, match=message):
        named.predict(X)


def test_names_reach_the_results(named):
    prior, text = named.prior_, str(named.summary())
    assert 0.6 - 1e-6 < prior.weights @ prior.support["noise"] < 1 + 1e-6
    np.testing.assert_array_equal(prior.estimand, prior.support["slope"])
    assert list(pd.DataFrame(dict(prior.support))) == ["noise", "slope"]
    for part in "slope=", "of=noise", f"{named.baseline_worst_case_risk_:.4g}", "Warning":
        assert part in text
    assert PriorDisplay.from_estimator(named).ax_.get_xlabel() == "slope"


def test_a_summary_keeps_names_as_text_and_accounts_for_the_whole_prior():
    name = "<b>$a$\x1b[2J"
    space = SampledSpace({name: stats.uniform()}, lambda t, n, rng: normal(np.asarray(t), n, rng))
    model = quick(space, name, sample_size=9, confidence_level=0.8).fit()
    assert "<b>" not in model.summary()._repr_html_()
    assert "\x1b" not in str(model.summary())
    assert "cover 80%" in str(model.summary())
    weights = [float(row.split()[0]) for row in str(model.prior_).splitlines()[2:]]
    assert len(weights) < 10 and sum(weights) == pytest.approx(1, abs=0.01)
    assert "other points" not in str(model.prior_)


def test_unnamed_columns_are_not_reordered_in_silence():
    space = SampledSpace(symmetric, lambda t, n, rng: rng.normal(t[..., None], 1, (len(t), n, 2)))
    model, frame = normal_mean(model_space=space).fit(), FRAMES[0][["x", "y"]][:5] / 3
    with pytest.raises(ValueError, match=r"pass \[frame\]"):
        model.predict(frame)
    with pytest.warns(UserWarning, match="taken in their order"):
        model.predict([frame])
    with pytest.raises(ValueError, match="another order"):
        model.predict([frame, frame[["y", "x"]]])


def test_bounds_and_whole_numbers_by_name():
    seen = []

    def simulator(theta, n, rng):
        seen.append([theta["eggs"], theta["shift"]])
        return rng.binomial(int(theta["eggs"]), 0.5, n) + theta["shift"]

    sampler = {"eggs": stats.randint(2, 9), "shift": stats.norm(0, 0.1)}
    space = SampledSpace(sampler, simulator, bounds={"shift": (-1, 1)}, batched=False)
    quick(space.set_params(discrete=["eggs"]), ["eggs", "shift"], sample_size=4).fit()
    eggs, shifts = np.transpose(seen)
    assert set(eggs) == set(range(2, 9))
    assert (shifts.min(), shifts.max()) == (-1, 1)


def test_a_simulator_of_frames_a_rule_an_audit_and_a_table_take_names():
    space = SampledSpace(SAMPLER, one_line, batched=False)
    settings = QUICK | {"max_simulations": 2000}
    rule = GammaMinimaxClassifier(
        space, lambda t: {"down": t["slope"] > 0, "up": t["slope"] < 0}, **settings
    ).fit(FRAMES)
    assert rule.predict(FRAMES[:2]).tolist() == ["up", "down"]
    problem = {"estimand": "slope", "max_simulations": 100_000, "random_state": SEED}
    found = audit(least_squares, model_space=SampledSpace(SAMPLER, line), sample_size=12, **problem)
    assert found.risk == pytest.approx(1.5**2 / 10, rel=0.08)
    theta = pd.DataFrame(
        {name: part.rvs(3000, random_state=SEED) for name, part in SAMPLER.items()}
    )
    table = TableSpace(theta, line({name: theta[name].to_numpy() for name in theta}, 12, RNG(0)))
    model = quick(table, max_simulations=None).fit().without_table()
    assert model.predict(FRAMES) == pytest.approx(least_squares(DATA), abs=0.8)


@pytest.mark.parametrize(
    ("space", "estimand", "message"),
    [
        (SampledSpace(SAMPLER, line), "slop", r"'slop'.*\['noise', 'slope'\]"),
        (SampledSpace(symmetric, normal), "slope", "have no names"),
        (SampledSpace(SAMPLER, line, bounds={"x": (0, 1)}), "slope", "bounds names 'x'"),
        (SampledSpace(SAMPLER, line, groups="site"), "slope", "needs design="),
        (SampledSpace(SAMPLER, line, design=FRAMES[0], groups="site"), "slope", "not a column"),
        (SampledSpace(SAMPLER, line, design={"a": [1, None]}), "slope", "'a' in row 1"),
        (SampledSpace(SAMPLER, line, where=lambda t: t["slope"] == 0), "slope", "inequality"),
        (SampledSpace(SAMPLER, line, design=FRAMES[0]), "slope", "both a column of the design"),
    ],
)
def test_a_wrong_name_is_named(space, estimand, message):
    with pytest.raises(ValueError, match=message):
        quick(space, estimand, sample_size=12).fit()


@dataclass
class Pupils:
    """Scores with an effect of treatment, of age, and of the school."""

    sizes: tuple = (3, 4, 6, 7, 10, 10)

    def __post_init__(self):
        self.school, rng = np.repeat(np.arange(len(self.sizes)), self.sizes), RNG(0)
        self.age, self.treated = rng.normal(size=(2, len(self.school))) > [[-0.5], [0]]
        self.age = self.age + rng.normal(size=len(self.school))
        self.design = pd.DataFrame(
            {
                "school": pd.Categorical([f"S{k}" for k in self.school]),
                "arm": np.where(self.treated, "new", "old"),
                "age": self.age,
            }
        )

    def simulator(self, theta, n, rng):
        schools = theta["spread"][:, None] * rng.normal(size=(len(theta["age"]), len(self.sizes)))
        means = np.outer(theta["effect"], self.treated) + np.outer(theta["age"], self.age)
        return {"score": rng.normal(means + schools[:, self.school])}

    def space(self):
        sampler = {"effect": stats.uniform(-5, 10), "age": stats.uniform(-2, 4)}
        sampler["spread"] = stats.uniform(0, 2)
        return SampledSpace(sampler, self.simulator, design=self.design, groups="school")

    def data(self, count, spread):
        theta = {"effect": np.ones(count), "age": np.ones(count), "spread": np.full(count, spread)}
        return self.simulator(theta, len(self.school), RNG(1))


def test_rows_may_come_in_any_order_but_another_design_is_refused():
    pupils = Pupils()
    model, data = quick(pupils.space(), "effect").fit(), pupils.data(1, 1.0)
    frame = pupils.design.assign(score=data["score"][0]).sample(frac=1, random_state=SEED)
    rounded = frame.astype({"age": "float32", "school": str})
    for form in frame, rounded, pl.from_pandas(frame):
        assert model.predict(form) == pytest.approx(model.predict(data), abs=1e-9)
    for other, message in (
        (frame.assign(age=frame["age"] + 0.01), "'age' differs"),
        (frame.assign(arm=frame["arm"].to_numpy()[::-1]), "differs"),
        (frame.drop(columns="arm"), "design's column 'arm'"),
        (frame[["score"]], "lacks the design's column"),
        (frame["score"], "single column"),
        (frame[1:], "39 rows, but the design has 40"),
    ):
        with pytest.raises(ValueError, match=message):
            model.predict(other)


@pytest.mark.accuracy
def test_covariates_and_groups_match_generalised_least_squares():
    pupils = Pupils()
    model = GammaMinimaxRegressor(pupils.space(), "effect", random_state=SEED).fit()
    matrix, same = np.c_[pupils.treated, pupils.age], pupils.school[:, None] == pupils.school
    for spread in 0.5, 2:
        best = np.linalg.inv(matrix.T @ np.linalg.solve(np.eye(40) + spread**2 * same, matrix))[
            0, 0
        ]
        assert np.mean((model.predict(pupils.data(20_000, spread)) - 1) ** 2) < 1.2 * best


def test_missing_values_are_left_out_of_the_mean():
    def patchy(theta, n, rng):
        data = np.dstack([normal(20 * theta, n, rng), np.ones((len(theta), n))])
        data[..., 0][
            rng.random((len(theta), n)).argsort(axis=1) < rng.integers(n, size=(len(theta), 1))
        ] = np.nan
        return data

    model = normal_mean(model_space=SampledSpace(symmetric, patchy, allow_nan=True)).fit()
    X = patchy(np.full((2000, 1), 0.4), 5, RNG(0))
    found = pickle.loads(cloudpickle.dumps(model)).predict(X)
    assert np.mean((20 * found - np.nanmean(X[..., 0], axis=1)) ** 2) < 0.1
    with pytest.raises(ValueError, match="column 1, which the simulator never leaves"):
        model.predict(X[..., ::-1])
    with pytest.warns(UserWarning, match="far outside"):
        model.predict(X[:1] * [np.nan, 1])


def test_a_rounded_0_is_a_small_value_beside_missing_ones():
    def lifetimes(theta, n, rng):
        data = rng.exponential(2 + theta, (len(theta), n))
        data[:, 1:][rng.random((len(theta), n - 1)) < 0.2] = np.nan
        return data

    model = normal_mean(model_space=SampledSpace(symmetric, lifetimes, allow_nan=True)).fit()
    rounded, small = model.predict([[least, 1, np.nan, 2, 4] for least in (0, 0.25)])
    assert rounded == pytest.approx(small, abs=1e-5)


def test_the_simulator_sees_only_the_region_and_the_search_finds_its_edge():
    def disc(theta):
        return theta["a"] ** 2 + theta["b"] ** 2 <= 1

    def simulator(theta, n, rng):
        assert disc(theta).all()
        return rng.normal((theta["a"] + theta["b"])[:, None], 0.1, (len(theta["a"]), n))

    space = SampledSpace(dict.fromkeys("ab", stats.uniform(-1, 2)), simulator, where=disc)
    assert disc(quick(space, "a", sample_size=3, confidence_level=0.9).fit().prior_.support).all()
    problem = {
        "model_space": space,
        "sample_size": 1,
        "max_simulations": 60_000,
        "random_state": SEED,
    }
    found = audit(lambda X: X[:, 0], estimand=lambda theta: 0 * theta["a"], **problem)
    assert found.risk == pytest.approx(2.01, rel=0.02)


def test_a_simulator_written_for_sbi_works_and_repeats():
    def simulator(theta):
        return theta + 1 + 0.1 * torch.randn_like(theta) + 0.01 * np.random.rand()  # noqa: NPY002

    prior = torch.distributions.Uniform(-2 * torch.ones(3), 2 * torch.ones(3))
    state, space = torch.get_rng_state(), SampledSpace(prior, simulator)
    found = [quick(space, first).fit().predict(torch.tensor([[2.0, 1, 0]])) for _ in range(2)]
    assert found[0] == found[1] == pytest.approx(1, abs=0.1)
    assert torch.equal(state, torch.get_rng_state())
