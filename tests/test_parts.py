"""Parts of a user's own, written against the public base classes or the first release's manual."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import torch
from sklearn.base import clone

from skgamma import GammaMinimaxRegressor, check_part, constraints, estimands, networks
from skgamma.baselines import chao_shen
from skgamma.constraints import Constraint
from skgamma.estimands import Estimand
from skgamma.networks import Network
from skgamma.solvers import FictitiousPlay, GDmax, MCMCGrid, SGDmax, SoftBestResponse, Solver
from skgamma.spaces import BoundedSpace, IncidenceSpace, MultinomialSpace, SampledSpace, Space

from .problems import BOUNDED_NORMAL, COIN, first, normal, normal_mean, symmetric
from .seeds import SEED


def largest(points, data):
    return data.max(axis=1)


def row_means(X):
    return X.mean(axis=1)


PARTS = [
    MultinomialSpace(10),
    IncidenceSpace(10),
    BoundedSpace(0, 2),
    SampledSpace(symmetric, normal, bounds=(-1, 1)),
    *(getattr(estimands, name)() for name in ("Mean", "Covariance", "Richness", "Evenness")),
    estimands.Cdf([0.7, 0.5]),
    estimands.Entropy(2),
    estimands.NewCategories(ratio=[2, 1], realized=True),
    estimands.NewSpecies(5),
    estimands.Diversity(1, size=30),
    estimands.Coverage(),
    estimands.Prediction(largest),
    constraints.PriorMean(1, 20, of=estimands.Richness()),
    constraints.PriorMoment(2, high=0.5),
    constraints.PriorProbability(0.1, 0.5, 0.9),
    networks.Linear(),
    networks.MLP(8),
    networks.DeepSet(inner=4),
    networks.KnowledgeNetwork([row_means]),
    networks.ELM(9),
    SoftBestResponse(0.2),
    SGDmax(risk_draws=20, grid=MCMCGrid(risk_draws=5)),
    FictitiousPlay(output="mixture", risk_draws=20),
]


def kind_of(part):
    return type(part).__name__


@pytest.mark.rough
@pytest.mark.parametrize(
    "part",
    [
        *PARTS,
        GDmax(n_steps=3),
        constraints.Contamination(0.1),
        networks.ELM(estimators=[chao_shen]),
    ],
    ids=kind_of,
)
def test_parts_clone_pickle_and_keep_their_parameters(part):
    assert "._" not in type(part).__module__
    for twin in (clone(part), pickle.loads(pickle.dumps(part))):
        assert twin is not part
        assert repr(twin.set_params(**twin.get_params(deep=False))) == repr(part)


@pytest.mark.parametrize("part", PARTS, ids=kind_of)
def test_built_in_parts_pass_the_public_checks(part, hurried):
    assert check_part(part) is None


def test_a_part_is_checked_on_the_problem_that_is_given(hurried):
    with pytest.raises(ValueError, match="GDmax needs exact risks"):
        check_part(GDmax(n_steps=2))
    check_part(GDmax(n_steps=2), model_space=COIN.space, estimand=first, sample_size=4)


class Shifted(Space):
    def __init__(self, radius=1.0):
        self.radius = radius

    def draw(self, count, rng):
        return rng.uniform(-self.radius, self.radius, (count, 1))

    def neighbours(self, points, steps, rng):
        moves = self.radius * steps[:, None] * rng.normal(size=points.shape)
        return np.clip(points + moves, -self.radius, self.radius)

    def simulate(self, points, n, rng):
        return normal(points, n, rng)


class Location(Estimand):
    def value(self, points, n):
        return points[:, 0]


class PriorSize(Constraint):
    def quantity(self, summary):
        return np.abs(summary)


class Small(Network):
    def build(self, shape, outputs, padded, generator):
        layers = torch.nn.Linear(*shape, 16), torch.nn.Tanh(), torch.nn.Linear(16, outputs)
        return torch.nn.Sequential(*layers)


class Averaging(Solver):
    def solve(self, match):
        prior = match.spread_prior()
        for done in range(match.max_iter):
            if done % 10 == 9:
                prior = match.mix(prior, match.worst_prior(), 10 / (done + 1))
            match.train(prior, pace=1 - done / match.max_iter)
        return match.finish(prior)


@pytest.mark.accuracy
@pytest.mark.rough
def test_five_parts_of_ones_own_solve_a_known_game():
    model = GammaMinimaxRegressor(
        Shifted(), Location(), [PriorSize(high=1)], sample_size=1, network=Small(),
        solver=Averaging(), max_iter=250, random_state=SEED,
    ).fit()  # fmt: skip
    assert BOUNDED_NORMAL.worst_case(model.predict) < 1.1 * BOUNDED_NORMAL.value
    assert model.get_params()["model_space__radius"] == 1
    X = np.linspace(-2, 2, 5)[:, None]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.predict(X))


@pytest.mark.rough
def test_a_constraint_of_ones_own_binds_the_prior():
    prior = normal_mean(constraints=[PriorSize(0.2, 0.25)]).fit().prior_
    assert 0.2 - 1e-7 <= prior.weights @ np.abs(prior.estimand) <= 0.25 + 1e-7


def variant(base, **members):
    return type("Faulty", (base,), members)()


def ignores_steps(self, points, steps, rng):
    return self.draw(len(points), rng)


def leaks(self, points, steps, rng):
    return points + steps[:, None] * rng.normal(size=points.shape)


def renames(self, radius=1.0):
    self.width = radius


class Centring(torch.nn.Linear):
    def forward(self, inputs):
        return super().forward(inputs - inputs.mean(dim=0))


@pytest.mark.parametrize(
    ("part", "message"),
    [
        (variant(Space), r"Faulty has no method draw.*def draw\(self, count, rng\)"),
        (variant(Space, draw=Shifted.draw, radius=1), "Faulty has no method simulate"),
        (variant(Estimand), "Faulty has no method value, which every Estimand needs"),
        (variant(Constraint), "Faulty has no method quantity"),
        (variant(Network), "Faulty has no method build"),
        (variant(Solver), "Faulty has no method solve"),
        (variant(Shifted, __init__=renames), "cannot be cloned"),
        (
            variant(Shifted, simulate=lambda _, p, n, rng: normal(p, n, np.random.default_rng())),
            "simulate gave different results for one seed",
        ),
        (
            variant(Shifted, draw=lambda _, count, rng: np.linspace(0, 1, count)[:, None]),
            "draw gave the same results for two seeds",
        ),
        (variant(Shifted, draw=lambda _, count, rng: rng.random(count)), r"draw returned shape"),
        (variant(Shifted, neighbours=ignores_steps), "Scale moves by steps"),
        (variant(Shifted, neighbours=leaks), "wanders far beyond"),
        (variant(Location, limits=lambda *_: (0, 1)), "outside its limits"),
        (variant(Location, value=lambda _, p, n: p[:, 0] - p.mean()), "affect one another"),
        (
            variant(Location, value=lambda _, p, n: p * [1, -1], increasing=lambda _: [0, 1]),
            "falls along the order",
        ),
        (variant(PriorSize, quantity=lambda _, summary: summary.sum()), "one row for each"),
        (variant(Small, build=lambda _, shape, *more: Centring(*shape, 1)), "affect one another"),
        (variant(Small, build=lambda *_: None), "must return a torch.nn.Module"),
        (variant(Solver, solve=lambda _, match: None), r"must return match.finish"),
        (Shifted, "takes an instance"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_a_faulty_part_is_named_with_its_fault(part, message):
    with pytest.raises((TypeError, ValueError), match=message):
        check_part(part, model_space=Shifted())


def test_counts_and_baselines_load_no_torch():
    code = (
        "import sys, skgamma.baselines, skgamma\n"
        "skgamma.EntropyRegressor().fit([[3, 1, 1]]).predict([[3, 1, 1]])\n"
        "print('torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
