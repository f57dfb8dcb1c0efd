"""Summaries of one's own, learnt ones, images, and the user's settings for skorch."""

import pickle

import numpy as np
import pytest
import torch
from scipy import special, stats
from sklearn.base import clone
from skorch.callbacks import Callback, EarlyStopping

from skgamma import GammaMinimaxRegressor, check_part
from skgamma.estimands import Entropy
from skgamma.networks import DeepSet, Linear, Trainer
from skgamma.spaces import MultinomialSpace, SampledSpace
from skgamma.summaries import Learnt, Summary

from .problems import first, normal, normal_mean, symmetric, treatment, wide
from .seeds import RNG, SEED

X = RNG(0).normal(size=(6, 5))
pytestmark = pytest.mark.rough


def paired(theta, n, rng):
    """Thirty channels, of which the first and the last are correlated."""
    data = rng.normal(size=(len(theta), n, 30))
    data[..., -1] = theta * data[..., 0] + np.sqrt(1 - theta**2) * data[..., -1]
    return data


def product(X):
    return (X[..., 0] * X[..., -1]).mean(axis=1)


class Product(Summary):
    def transform(self, X):
        return product(X)


def stripes(theta, n, rng):
    """Each pixel of the second channel is correlated with the first channel's on its left."""
    left, own = rng.normal(size=(2, len(theta), n, 7))
    right = theta[..., None] * np.roll(left, 1, axis=2) + np.sqrt(1 - theta[..., None] ** 2) * own
    return np.stack([left, right], axis=3)


PAIRED = SampledSpace(stats.uniform(-0.8, 1.6), paired, bounds=(-0.8, 0.8))
STRIPES = SampledSpace(stats.uniform(-0.8, 1.6), stripes, bounds=(-0.8, 0.8), image=True)


def risk_at_zero(model, n):
    return np.mean(model.predict(model.model_space.simulator(np.zeros((2000, 1)), n, RNG(0))) ** 2)


@pytest.mark.parametrize(("summary", "network"), [(product, None), ([Product()], DeepSet())])
def test_a_summary_of_ones_own_gives_every_network_its_start(summary, network):
    """The correlation of n pairs has a risk of about 1 / n."""
    model = normal_mean(model_space=PAIRED, summaries=summary, network=network, sample_size=20)
    assert risk_at_zero(model.set_params(learning_rate=0).fit(), 20) < 1.2 / 20


@pytest.mark.accuracy
@pytest.mark.parametrize(("space", "n", "pairs"), [(PAIRED, 12, 12), (STRIPES, 6, 42)])
def test_a_default_fit_learns_what_the_statistics_miss(space, n, pairs):
    model = GammaMinimaxRegressor(space, first, sample_size=n, random_state=SEED).fit()
    assert risk_at_zero(model, n) < 1.1 * model.worst_case_risk_ < 1.5 / pairs


@pytest.mark.accuracy
@pytest.mark.parametrize(
    ("settings", "data"),
    [
        ({"summaries": Learnt(n_steps=20), "sample_size": (3, 6)}, X),
        ({"summaries": [np.sin, Learnt(torch.nn.LazyLinear(3), n_steps=20)]}, X),
        (
            {"model_space": STRIPES, "summaries": Learnt(n_steps=9)},
            stripes(X[:, :1] / 9, 5, RNG(0)),
        ),
        (
            {
                "model_space": SampledSpace(symmetric, normal, exchangeable=False),
                "summaries": Learnt(n_steps=20),
                "sample_size": (2, 9),
            },
            X,
        ),
    ],
    ids=["set", "module", "image", "series"],
)
def test_a_learnt_summary_is_saved_and_the_same_for_any_workers(settings, data):
    model = normal_mean(**settings).fit()
    found = model.predict(data)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(data), found)
    assert model.predict(data[2:3]) == pytest.approx(found[2], abs=1e-5)
    np.testing.assert_array_equal(clone(model).set_params(n_jobs=2).fit().predict(data), found)
    model.set_params(warm_start=True, learning_rate=0).fit()
    assert model.predict(data) == pytest.approx(found, abs=1e-3)


@pytest.mark.accuracy
def test_a_rule_and_counts_take_summaries_too():
    assert treatment(summaries=Learnt(n_steps=10)).fit().predict(
        [[1] * 4, [-1.0] * 4]
    ).tolist() == [
        "treat",
        "wait",
    ]
    counts = {"model_space": MultinomialSpace(9), "estimand": Entropy(), "sample_size": 12}
    even, uneven = normal_mean(**counts, summaries=np.sqrt).fit().predict([[3] * 4, [11, 1]])
    assert even > uneven
    check_part(Product(), model_space=PAIRED)


def test_a_module_of_ones_own_starts_from_the_statistics():
    """No linear function of the observations estimates their spread."""
    space = SampledSpace(stats.uniform(1, 9), lambda t, n, rng: t * rng.normal(size=(len(t), n)))
    model = normal_mean(model_space=space, network=torch.nn.LazyLinear(1), sample_size=50).fit()
    assert model.predict(RNG(0).normal(0, 2, (500, 50))).mean() == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"summaries": "mean"}, "function of X"),
        ({"summaries": np.mean}, "summary mean returned shape"),
        ({"summaries": [Learnt(), Learnt()]}, "at most one"),
        ({"summaries": torch.nn.Linear(7, 2)}, r"shape \(batch, 5\)"),
        ({"summaries": Learnt(), "network": Linear()}, "other than Linear"),
        ({"model_space": SampledSpace(wide, normal, image=True)}, "must return"),
        ({"trainer": Trainer(callbacks=[EarlyStopping()])}, "decides when to stop"),
        ({"trainer": Trainer(batch_size=3)}, "cannot set batch_size"),
    ],
)
def test_a_bad_summary_or_trainer_is_named(settings, message):
    with pytest.raises((TypeError, ValueError), match=message):
        normal_mean(**settings).fit()


def test_an_image_of_another_shape_is_refused():
    model = normal_mean(model_space=STRIPES, summaries=[]).fit()
    with pytest.raises(ValueError, match=r"shape \(5, 7, 2\)"):
        model.predict(np.zeros((3, 5, 2, 7)))


class Counting(Callback):
    def __init__(self, step=1):
        self.step = step

    def on_train_begin(self, net, **rest):
        self.count_ = 0

    def on_epoch_end(self, net, **rest):
        self.count_ += self.step


def test_callbacks_and_optimiser_settings_reach_the_net_as_nested_parameters():
    model = normal_mean(trainer=Trainer(torch.optim.AdamW, [("rounds", Counting())]))
    model.set_params(trainer__optimizer__weight_decay=0.25, trainer__callbacks__rounds__step=10)
    net = clone(model).fit().net_
    assert isinstance(net.optimizer_, torch.optim.AdamW)
    assert net.optimizer_.param_groups[0]["weight_decay"] == 0.25
    assert dict(net.callbacks_)["rounds"].count_ == 10 * model.max_iter
    assert model.trainer.callbacks[0][1].step == 1


def two_groups(theta, n, rng):
    """A third of the values, and then the rest. The parameters are their log spreads."""
    return np.exp(theta[:, [0] * (n // 3) + [1] * (n - n // 3)]) * rng.normal(size=(len(theta), n))


def test_groups_in_a_series_give_the_start_and_are_found_again_at_another_size():
    """The log of a normal sample's spread has a variance of a quarter of a trigamma."""
    space = SampledSpace([stats.uniform(-3, 6)] * 2, two_groups, exchangeable=False)
    model = normal_mean(model_space=space, estimand=lambda t: t[:, 0] - t[:, 1], warm_start=True)
    for n in 18, 9:
        model.set_params(sample_size=n, learning_rate=0).fit()
        usual = special.polygamma(1, np.array([n / 3 - 1, 2 * n / 3 - 1]) / 2).sum() / 4
        assert np.mean(model.predict(two_groups(np.zeros((2000, 2)), n, RNG(0))) ** 2) < 1.1 * usual
