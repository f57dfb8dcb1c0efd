"""The aim, the search and the adversary alone; and one problem written in several ways."""

import numpy as np
import pytest
from scipy import stats
from sklearn.exceptions import ConvergenceWarning

from skgamma import GammaMinimaxClassifier, GammaMinimaxRegressor
from skgamma._encoding.existing import BlackBox
from skgamma._game.bands import Band
from skgamma._game.bounds import beside
from skgamma._game.calibration import at_scores, critical_values
from skgamma._game.game import open_game
from skgamma._game.problem import EXPECTED_COST, Problem
from skgamma._game.search import search
from skgamma.constraints import PriorMoment
from skgamma.networks import MLP
from skgamma.solvers import Solver
from skgamma.solvers._soft.adversary import Adversary
from skgamma.solvers._soft.effort import Effort
from skgamma.spaces import SampledSpace

from .problems import coin, coin_risks, first, normal, normal_mean, regret, sample_mean, treatment
from .seeds import RNG, SEED

MEANS = SampledSpace(stats.uniform(-1, 3), normal, bounds=(-1, 2))
HEADS = SampledSpace(stats.uniform(0, 1), coin, bounds=(0, 1))
Z_TEST = {"null": lambda theta: theta[:, 0] <= 0, "level": 0.05}


def game_of(space=MEANS, estimand=first, constraints=None, **more):
    return open_game(Problem(space, estimand, constraints, None, **more), Band(4, 4), SEED, None)


def halved(X):
    """Its risk at the mean t of 4 observations is (1 + 4 t²) / 16."""
    return sample_mean(X) / 2


def missed(theta):
    return {"keep": theta[:, 0] >= 1, "reject": 0}


def test_the_aims_zero_follows_a_constant_in_the_costs():
    with game_of(estimand=lambda theta: regret(theta) + 1000, loss=EXPECTED_COST) as game:
        assert (game.zero, game.aim.stakes, game.aim.bounds) == (1000, pytest.approx(2), [])


def test_a_baseline_is_a_bound_only_with_a_cap():
    for cap, bounds in (None, []), (1.5, [1.5]):
        with game_of(baseline=sample_mean, max_risk_ratio=cap) as game:
            assert (len(game.aim.checks), [bound.limit for bound in game.aim.bounds]) == (1, bounds)


@pytest.mark.parametrize(
    ("constraints", "ratio", "worst"),
    [(None, False, 17 / 16), ([PriorMoment(2, high=1)], False, 5 / 16), (None, True, 17 / 4)],
)
def test_the_search_finds_a_worst_risk_or_ratio(constraints, ratio, worst):
    with game_of(constraints=constraints) as game:
        game.use(BlackBox(halved, 1, sample_mean))
        payoff = game.payoff(None)
        payoff = beside(payoff, game.baseline_payoff, 0) if ratio else payoff
        found = search(game, game.gammas[0], payoff, 100_000).risk
    assert found.value == pytest.approx(worst, abs=4 * found.error)


def test_critical_values_are_the_worst_quantiles():
    """The error of half the mean is highest at -1, where it is N(1/2, 1/4²)."""
    with game_of() as game:
        game.use(BlackBox(halved, 1))
        scores = np.array([0.8, 1.6, 2.3])
        found = critical_values(
            game, game.gammas[0], lambda rows: (rows.offset - rows.targets,) * 2, scores, 200_000
        )
    excess = (at_scores(found.values[0], scores) - 0.5) * 4 - scores
    assert ((excess > -0.05) & (excess < 0.25)).all()


@pytest.mark.rough
def test_the_adversary_moves_its_prior_to_the_highest_risk():
    with game_of() as game:
        game.draws.encoder = normal_mean().fit()._model.encoder
        gamma, effort = game.gammas[0], Effort(game)
        game.use(BlackBox(halved, 1))
        effort.grid_size = 200
        adversary = Adversary(gamma, effort)
        for _ in range(60):
            plan = adversary.plan(2000)
            (order,) = game.draws.orders(gamma.band, (plan.points, plan.draws), 2000, "own")
            owners = np.arange(len(plan.points)).repeat(order.counts)
            adversary.observe(owners, game.draws.order([order])(), game.payoff(None))
    assert adversary.weights @ adversary.grid.points[:, 0] > 1.9
    assert adversary.risk == pytest.approx(17 / 16, rel=0.15)


def coin_among(count, radius):
    low, high = np.r_[0, [0.5 - radius] * count], np.r_[1, [0.5 + radius] * count]
    return SampledSpace(
        lambda size, rng: rng.uniform(low, high, (size, count + 1)),
        lambda theta, n, rng: coin(theta[:, :1], n, rng),
        bounds=(low, high),
    )


@pytest.mark.parametrize("radius", [0, 0.4])
def test_idle_parameters_do_not_count(radius):
    with game_of(coin_among(7, radius)) as game:
        assert game.gammas[0].dimension == 1
    with game_of(coin_among(7, radius), lambda theta: theta[:, 0] + theta[:, 3]) as game:
        assert game.gammas[0].dimension == 1 + bool(radius)


@pytest.mark.accuracy
def test_idle_parameters_leave_a_coin_minimax():
    model = GammaMinimaxRegressor(coin_among(7, 0.4), first, sample_size=16, random_state=SEED)
    assert coin_risks(model.fit().predict, 16, np.linspace(0, 1, 501)).max() < 1.04 / 100


@pytest.mark.accuracy
def test_the_mean_of_many_parameters_is_near_the_plain_mean():
    space = SampledSpace(
        [stats.uniform(-3, 6)] * 20, lambda t, n, rng: rng.normal(t), exchangeable=False
    ).set_params(bounds=(-3, 3))
    model = GammaMinimaxRegressor(space, sample_mean, sample_size=20, random_state=SEED).fit()
    assert model.worst_case_risk_ < 1.2 / 20


@pytest.mark.parametrize("cap", [None, 1e6])
def test_an_idle_cap_does_not_silence_an_untrained_fit(cap):
    untrained = {"learning_rate": 0, "max_iter": 25, "max_simulations": 60_000}
    known = {"constraints": [PriorMoment(2, high=0.05)], "baseline": sample_mean}
    with pytest.warns(ConvergenceWarning) as caught:
        normal_mean(**untrained, **known, max_risk_ratio=cap).fit()
    assert any("learnt next to nothing" in str(warning.message) for warning in caught)


@pytest.mark.rough
def test_a_constant_in_the_costs_leaves_the_gap():
    gaps = [
        treatment(costs=lambda t, k=k: regret(t) + k, learning_rate=0, max_simulations=50_000)
        .fit()
        .gap_
        for k in (0, 1000)
    ]
    assert gaps[0] == pytest.approx(gaps[1], abs=0.1)


@pytest.mark.accuracy
def test_a_constant_in_the_costs_leaves_a_test_its_power():
    def costs(theta):
        return {name: cost + 1000 for name, cost in missed(theta).items()}

    test = GammaMinimaxClassifier(MEANS, costs, **Z_TEST, sample_size=4, random_state=SEED).fit()
    power = test.predict_proba(RNG(0).normal(1, 1, (100_000, 4)))[:, 1].mean()
    assert power > stats.norm.sf(1.645 - 2) - 0.03
    assert test.gap_ < 0.2


@pytest.mark.accuracy
def test_a_level_is_kept_at_every_sample_size():
    test = GammaMinimaxClassifier(
        HEADS, lambda t: {"keep": t[:, 0] >= 0.8, "reject": 0}, null=lambda t: t[:, 0] <= 0.5,
        level=0.05, sample_size=(5, 8), random_state=SEED,
    ).fit()  # fmt: skip
    for n in range(5, 9):
        rejects = test.predict_proba(np.tri(n + 1, n, -1))[:, 1]
        assert 0.04 < stats.binom.pmf(np.arange(n + 1), n, 0.5) @ rejects < 0.055
        drawing_no_lots = test.predict(np.tri(n + 1, n, -1)) == test.classes_[-1]
        assert np.flatnonzero(drawing_no_lots).tolist() == [
            k for k in range(n + 1) if stats.binom.sf(k - 1, n, 0.5) <= 0.05
        ]


@pytest.mark.rough
@pytest.mark.accuracy
def test_a_broken_level_lowers_the_score(hurried):
    test = treatment(model_space=MEANS, costs=missed, **Z_TEST, max_simulations=100_000).fit()
    kept = test.score()
    test._model.target_range.thresholds[1] -= 1e6  # it now always rejects, and so misses nothing
    assert test.score() < kept - 1


@pytest.mark.rough
def test_a_subclass_of_the_perceptron_is_the_same_network():
    class Mine(MLP):
        pass

    space = SampledSpace(
        [stats.uniform(-3, 6)] * 10, lambda t, n, rng: rng.normal(t), exchangeable=False
    )
    problem = {"model_space": space, "estimand": sample_mean, "max_simulations": 30_000}
    X = RNG(0).normal(size=(3, 10))
    fits = [normal_mean(**problem, sample_size=10, network=kind()).fit() for kind in (MLP, Mine)]
    np.testing.assert_array_equal(*(fit.predict(X) for fit in fits))


class Fixed(Solver):
    def solve(self, match):
        prior = match.mix(match.spread_prior(), match.worst_prior(), 0.5)
        for done in range(match.max_iter):
            match.train(prior, 1 - done / match.max_iter)
        return match.finish(prior)


@pytest.mark.rough
@pytest.mark.accuracy
def test_a_solver_of_ones_own_keeps_a_budget_and_a_level():
    settings = {"solver": Fixed(), "max_iter": 40, "max_simulations": 300_000}
    test = treatment(model_space=MEANS, costs=missed, **Z_TEST, **settings).fit()
    noise = RNG(0).normal(size=(100_000, 4))
    size, power = (test.predict_proba(mean + noise)[:, 1].mean() for mean in (0, 1))
    assert test.n_simulations_ <= 300_000
    assert size < 0.06
    assert power > 0.4
