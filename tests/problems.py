"""Small problems, games whose value is known, and judges that share no code with the package."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import linprog

from skgamma import GammaMinimaxClassifier, GammaMinimaxRegressor
from skgamma.constraints import PriorMean, PriorMoment, PriorProbability
from skgamma.estimands import Mean
from skgamma.spaces import BoundedSpace, SampledSpace

from .seeds import SEED

QUICK = {"max_iter": 3, "max_simulations": 6000, "random_state": SEED}
STRONG = [PriorMean(45, 50), PriorProbability(40, 55, at_least=0.95)]


def unit(count, rng):
    return rng.random((count, 1))


def symmetric(count, rng):
    return rng.uniform(-1, 1, (count, 1))


def wide(count, rng):
    return rng.uniform(-5, 5, (count, 1))


def standard(count, rng):
    return rng.normal(size=(count, 1))


def decades(count, rng):
    return 10 ** rng.uniform(-1, 2, (count, 1))


def normal(theta, n, rng):
    return rng.normal(theta, 1, (len(theta), n))


def normal_likelihood(theta, data):
    return -0.5 * ((data - theta) ** 2).sum(axis=1)


def coin(theta, n, rng):
    return 1.0 * (rng.random((len(theta), n)) < theta)


def coin_likelihood(theta, data):
    heads = data.sum(axis=1)
    return np.log(theta[:, 0]) * heads + np.log1p(-theta[:, 0]) * (data.shape[1] - heads)


def first(theta):
    return theta[:, 0]


def three_means(count, rng):
    return rng.uniform(-1, 1, (count, 3))


def normal_columns(theta, n, rng):
    return rng.normal(theta[:, None], 1, (len(theta), n, 3))


def trial(theta, n, rng):
    """Columns of every kind: real, binary and counts."""
    dose = rng.normal(size=(len(theta), n))
    cured = theta[:, :1] * dose > rng.logistic(size=dose.shape)
    return np.dstack([dose, cured, rng.poisson(np.exp(theta[:, 1:2] * cured + theta[:, 2:]))])


def lifetimes(theta, n, rng):
    return rng.exponential(theta, (len(theta), n))


def sample_mean(X):
    return X.mean(axis=1)


def normal_mean(**settings):
    """A quick and rough estimator of a normal mean within 1."""
    defaults = {"model_space": SampledSpace(symmetric, normal), "estimand": first, "sample_size": 5}
    return GammaMinimaxRegressor(**{**defaults, **QUICK, **settings})


def regret(effects):
    """Of waiting and of treating, for a column of the treatment's effects."""
    return np.maximum(effects * [1, -1], 0)


def named_regret(effects):
    return {"wait": np.maximum(effects, 0), "treat": np.maximum(-effects, 0)}


def treatment(**settings):
    """A quick and rough rule for whether a normal mean within 1 is positive."""
    defaults = {"model_space": SampledSpace(symmetric, normal), "costs": named_regret}
    return GammaMinimaxClassifier(**{**defaults, "sample_size": 4, **QUICK, **settings})


def coin_risks(predict, n, thetas):
    estimates = predict(np.tri(n + 1, n, -1))
    chances = stats.binom.pmf(np.arange(n + 1), n, thetas[:, None])
    return (chances * (estimates - thetas[:, None]) ** 2).sum(axis=1)


def normal_risks(predict, n, thetas):
    noise = stats.norm.ppf(stats.qmc.Sobol(n, seed=0).random(4096))
    return np.array([np.mean((predict(theta + noise) - theta) ** 2) for theta in thetas])


@dataclass(frozen=True)
class Game:
    name: str
    space: object
    estimand: object
    n: int
    value: float
    thetas: np.ndarray
    risks: Callable
    moment: tuple | None = None
    listable: bool = False

    def estimator(self, **settings):
        constraints = self.moment and [PriorMoment(*self.moment)]
        return GammaMinimaxRegressor(
            self.space,
            self.estimand,
            constraints,
            sample_size=self.n,
            random_state=SEED,
            **settings,
        )

    def worst_case(self, predict):
        risks = self.risks(predict, self.n, self.thetas)
        if self.moment is None:
            return risks.max()
        order, low, high = self.moment
        powers = self.thetas**order
        return -linprog(-risks, [powers, -powers], [high, -low], [powers * 0 + 1], [1]).fun


COIN = Game(
    "coin",
    SampledSpace(unit, coin, log_likelihood=coin_likelihood),
    first,
    9,
    1 / (4 * (1 + 3) ** 2),
    np.linspace(0, 1, 51),
    coin_risks,
    listable=True,
)
# Casella and Strawderman (1981)
BOUNDED_NORMAL = Game(
    "bounded normal",
    SampledSpace(symmetric, normal, log_likelihood=normal_likelihood),
    first,
    1,
    0.4496,
    np.linspace(-1, 1, 21),
    normal_risks,
)
SECOND_MOMENT = Game(
    "second moment",
    SampledSpace(wide, normal, log_likelihood=normal_likelihood),
    first,
    4,
    1 / 5,
    np.linspace(-5, 5, 41),
    normal_risks,
    (2, 0, 1),
)
# Judged on two-point distributions, which are the worst for an estimator near a linear one.
UNIT_MEAN = Game(
    "mean on [0, 1]",
    BoundedSpace(0, 1),
    Mean(),
    10,
    0.21 / (1 + 10**0.5) ** 2,
    np.linspace(0, 1, 51),
    coin_risks,
    (1, 0.3, 0.3),
    listable=True,
)
GAMES = [COIN, BOUNDED_NORMAL, SECOND_MOMENT, UNIT_MEAN]


def new_categories(chances, counts, draws):
    """The expected number that further draws add to each row of counts."""
    return (counts == 0) @ (1 - (1 - chances) ** draws)


def zipf(kinds, power):
    weights = np.arange(1.0, kinds + 1) ** -power
    return weights / weights.sum()
