from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

from skgamma import GammaMinimaxRegressor
from skgamma._counts.multinomial.populations import as_populations
from skgamma._spaces.base import backend_of
from skgamma._spaces.batches import stored
from skgamma.constraints import Contamination, PriorMean
from skgamma.estimands import Entropy, Mean, NewCategories
from skgamma.networks import ELM, MLP, DeepSet, KnowledgeNetwork, Linear
from skgamma.solvers import FictitiousPlay, GDmax, MCMCGrid, SGDmax, SoftBestResponse
from skgamma.solvers._paper.mcmc import walk
from skgamma.spaces import BoundedSpace, MultinomialSpace, Populations, SampledSpace

from .problems import (
    BOUNDED_NORMAL,
    COIN,
    GAMES,
    UNIT_MEAN,
    coin,
    first,
    normal,
    normal_mean,
    sample_mean,
    symmetric,
    unit,
)
from .seeds import RNG, SEED

PAPER_SOLVERS = {
    "SGDmax": SGDmax(n_steps=500, n_steps_later=100, risk_draws=500),
    "stochastic oracle": SGDmax("stochastic", n_steps=500, n_steps_later=100, risk_draws=500),
    "GDmax": GDmax(n_steps=600),
    "fictitious play": FictitiousPlay(n_steps=300, risk_draws=4000),
}


@pytest.mark.accuracy
@pytest.mark.parametrize("game", GAMES, ids=lambda game: game.name)
def test_default_solver_reaches_the_minimax_value(game):
    model = game.estimator().fit()
    worst = game.worst_case(model.predict)
    assert worst <= 1.03 * game.value
    assert model.worst_case_risk_ >= 0.9 * worst
    assert model.worst_case_risk_ + 3 * model.worst_case_std_error_ >= game.value
    assert model.minimax_lower_estimate_ - 3 * model.minimax_lower_std_error_ <= game.value
    assert model.minimax_lower_estimate_ >= 0.9 * game.value
    exact = isinstance(game.space, SampledSpace)
    assert model.minimax_lower_bound_ == (model.minimax_lower_estimate_ if exact else None)


@pytest.mark.accuracy
def test_a_coin_tossed_many_times_reaches_its_value():
    game = replace(COIN, n=49, value=1 / (4 * (1 + 7) ** 2))
    assert game.worst_case(game.estimator().fit().predict) <= 1.03 * game.value


@pytest.mark.accuracy
@pytest.mark.rough
@pytest.mark.parametrize(
    ("name", "game"),
    [(n, g) for n in PAPER_SOLVERS for g in GAMES if g.listable or n != "GDmax"],
    ids=lambda item: getattr(item, "name", item),
)
def test_paper_solvers_reach_the_minimax_value(name, game):
    model = game.estimator(solver=PAPER_SOLVERS[name], network=Linear(), grid_size=60)
    if game is BOUNDED_NORMAL:  # it turns on the very ends, which the sampler alone would miss
        space = clone(game.space).set_params(bounds=(-1, 1))
        model.set_params(model_space=space, network=None, learning_rate=0.02)
        if name == "stochastic oracle":  # its prior swings between the ends if the learner lags
            model.set_params(learning_rate=0.06, grid_size=200, grid_growth=0)
    assert game.worst_case(model.fit().predict) <= 1.08 * game.value


@pytest.mark.accuracy
@pytest.mark.rough
@pytest.mark.parametrize("solver", [None, GDmax(), FictitiousPlay(n_steps=400)], ids=repr)
def test_linear_mean_has_the_closed_form(solver):
    model = UNIT_MEAN.estimator(network=Linear(), solver=solver).fit()
    X = RNG(0).random((50, 10))
    slope, intercept = np.polyfit(X.mean(axis=1), model.predict(X), 1)
    assert (intercept, slope) == pytest.approx((0.072, 0.760), abs=0.01)
    assert model.predict(X) == pytest.approx(intercept + slope * X.mean(axis=1))


@pytest.mark.accuracy
@pytest.mark.rough
@pytest.mark.parametrize(
    ("game", "regressor", "network"),
    [
        (UNIT_MEAN, None, Linear()),
        (UNIT_MEAN, LinearRegression(), Linear()),
        (COIN, DecisionTreeRegressor(), None),
    ],
)
def test_exact_fictitious_play_brackets_the_value_and_closes(game, regressor, network):
    solver = FictitiousPlay(regressor, n_steps=400)
    model = game.estimator(solver=solver, network=network, grid_growth=0, grid_size=150).fit()
    lower, upper = np.array([(step["lower"], step["upper"]) for step in model.history_]).T
    assert lower.max() <= min(upper.min(), game.value) * (1 + 1e-5)
    assert upper.min() >= 0.99 * game.value  # the grid's value is a little below the game's
    assert upper[-1] - lower[-1] < 0.05 * game.value < upper[1] - lower[1]


@pytest.mark.rough
def test_history_shows_the_risk_under_the_whole_of_a_contaminated_prior():
    """Untrained, the estimate is the baseline's 0. Its risk is 1/3 typically, and 1 at worst."""
    model = normal_mean(
        constraints=[Contamination(0.25)], baseline=lambda X: np.zeros(len(X)), learning_rate=0,
        max_iter=30, max_simulations=200_000,
    ).fit()  # fmt: skip
    assert model.history_[-1]["risk"] == pytest.approx(model.bayes_risk_, rel=0.15)
    assert model.worst_case_risk_ == pytest.approx(0.75 / 3 + 0.25, rel=0.05)


@pytest.mark.accuracy
@pytest.mark.rough
def test_fictitious_play_takes_any_regressor_and_gives_both_outputs():
    X, fits = np.full((400, 1), 0.5), {}
    for output in ("average", "mixture"):
        boosting = GradientBoostingRegressor(n_estimators=25, max_depth=2, learning_rate=0.2)
        solver = FictitiousPlay(boosting, output=output, n_steps=12, batch_size=3000)
        fits[output] = BOUNDED_NORMAL.estimator(solver=solver, grid_growth=0).fit()
    assert fits["average"].net_ is None
    assert len(fits["average"].regressors_) == 12
    assert BOUNDED_NORMAL.worst_case(fits["average"].predict) < 1.15 * BOUNDED_NORMAL.value
    drawn = fits["mixture"].predict(X)
    assert len(np.unique(drawn)) == 12
    assert drawn.mean() == pytest.approx(fits["average"].predict(X)[0], abs=drawn.std() / 5)


@pytest.mark.rough
def test_listed_multinomial_risks_agree_with_simulated_ones():
    model = GammaMinimaxRegressor(
        MultinomialSpace(3), NewCategories(4), sample_size=5, solver=GDmax(n_steps=200),
        random_state=SEED,
    ).fit()  # fmt: skip
    assert model.history_[-1]["larger_grid_risk"] == pytest.approx(model.worst_case_risk_, rel=0.1)


@pytest.mark.accuracy
@pytest.mark.rough
@pytest.mark.parametrize(
    "solver",
    [
        SGDmax(n_steps=5, risk_draws=20),
        SGDmax("stochastic", n_steps=5, risk_draws=20, grid=MCMCGrid()),
        FictitiousPlay(n_steps=5, risk_draws=20),
        FictitiousPlay(KNeighborsRegressor(), n_steps=2, risk_draws=20, batch_size=100),
    ],
    ids=repr,
)
def test_paper_solvers_take_ranges_vectors_and_contamination(solver):
    model = GammaMinimaxRegressor(
        SampledSpace(symmetric, normal),
        lambda theta: np.hstack([theta, theta**2]),
        [PriorMean(0.2, 0.3, of=first), Contamination(0.3)],
        sample_size=(3, 9),
        solver=solver,
        grid_size=20,
        grid_growth=0,
        random_state=SEED,
    ).fit()
    assert model.predict([np.zeros(3), np.ones(9)]).shape == (2, 2)
    assert 0.2 - 1e-6 <= model.prior_.weights @ model.prior_.estimand[:, 0] <= 0.3 + 1e-6


@pytest.mark.accuracy
@pytest.mark.rough
@pytest.mark.parametrize(("atol", "rtol", "grows"), [(0, 0, True), (1, 0, False), (0, 100, False)])
def test_growing_grid_stops_by_either_rule(atol, rtol, grows):
    solver = GDmax(n_steps=30, n_steps_later=10, atol=atol, rtol=rtol)
    model = UNIT_MEAN.estimator(network=Linear(), solver=solver, grid_size=2, grid_growth=40).fit()
    assert (model.n_iter_ > 30) == grows
    assert (model.history_[-1]["grid_size"] >= model.history_[0]["grid_size"] + 40) == grows


@pytest.mark.rough
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"solver": GDmax()}, "GDmax needs exact risks.*log_likelihood"),
        ({"solver": GDmax(), "sample_size": (3, 30)}, "range"),
        ({"solver": GDmax(), "model_space": BOUNDED_NORMAL.space}, "more than 5,000 outcomes"),
        ({"solver": GDmax(), "model_space": BoundedSpace(0, 1), "estimand": Mean()}, "Linear"),
        (
            {"solver": GDmax(), "model_space": MultinomialSpace(99), "estimand": Entropy()},
            "more than 5,000 outcomes",
        ),
        (
            {
                "solver": GDmax(),
                "model_space": SampledSpace(unit, coin, log_likelihood=lambda t, x: -t[:, 0]),
            },
            "do not sum to 1",
        ),
        ({"solver": FictitiousPlay(), "network": MLP()}, "give it a regressor"),
        ({"solver": FictitiousPlay(), "network": ELM(), "loss": "absolute_error"}, "squared"),
        ({"solver": FictitiousPlay(LinearRegression()), "network": DeepSet()}, "unused"),
        ({"solver": SGDmax(), "max_simulations": 10**5}, "cannot keep to max_simulations"),
        ({"solver": SGDmax(oracle="exact")}, "oracle must be one of"),
        ({"solver": SGDmax(risk_draws=None)}, "risk_draws must be"),
        ({"solver": FictitiousPlay(risk_draws=None)}, "risk_draws must be"),
        ({"solver": SoftBestResponse(tol=-1)}, "tol must be"),
    ],
)
def test_a_pairing_that_cannot_work_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        normal_mean(**{"max_simulations": None, **settings}).fit()


@pytest.mark.accuracy
def test_chain_has_the_stationary_law_with_jumps_in_dimension():
    """On the uniform simplex E[sum of squares] is 2 / (K + 1), which gives the law of K."""
    rng, pseudo_prior = RNG(0), np.array([1.0, 3, 1, 4])

    def log_target(point):
        populations = as_populations(point)
        noisy_risk = populations.total(np.square)[0] * rng.gamma(4) / 4
        return np.log(noisy_risk * pseudo_prior[int(populations.n_categories[0]) - 1])

    chain = walk(backend_of(MultinomialSpace(4)), stored(Populations([1, 1])), log_target, rng)
    states = list(islice(chain, 30_000))
    kinds = np.array([state.shape[2] for state in states])
    law = pseudo_prior * 2 / np.arange(2, 6)
    assert np.bincount(kinds)[1:] / len(kinds) == pytest.approx(law / law.sum(), abs=0.025)
    squares = [np.sum(state[0, 1] ** 2) for state in states if state.shape[2] == 2]
    assert np.mean(squares) == pytest.approx(0.7, abs=0.01)  # E[s**2] / E[s], s = p**2 + (1 - p)**2


def test_chain_in_a_sampled_space_has_the_stationary_law():
    space, rng = SampledSpace(unit, coin), RNG(0)
    chain = walk(backend_of(space), np.array([[0.5]]), lambda point: 2 * np.log(point[0, 0]), rng)
    states = [state[0, 0] for state in islice(chain, 0, 20_000, 10)]
    assert stats.kstest(states, stats.beta(3, 1).cdf).pvalue > 0.001


@pytest.mark.rough
def test_chain_follows_the_users_start_and_pseudo_prior():
    def between_20_and_25(populations):
        return np.where(abs(populations.n_categories - 22.5) < 3, 0, -np.inf)

    solver = SGDmax(n_steps=20, grid=MCMCGrid(np.ones(22), between_20_and_25))
    model = GammaMinimaxRegressor(
        MultinomialSpace(500), Entropy(), sample_size=30, solver=solver, grid_growth=0,
        random_state=SEED,
    )  # fmt: skip
    with pytest.warns(ConvergenceWarning, match="only its own grid"):
        model.fit()
    assert {22} < {22, *model.prior_.support.n_categories} <= set(range(20, 26))


@pytest.mark.accuracy
@pytest.mark.rough
def test_the_papers_network_learns_the_papers_rule_for_a_mean():
    """It is 0.072 + 0.760 times the sample mean, also for a sample with no spread."""
    model = GammaMinimaxRegressor(
        BoundedSpace(0, 1),
        Mean(),
        [PriorMean(0.3, 0.3)],
        sample_size=10,
        network=KnowledgeNetwork([sample_mean], 10, activation="relu"),
        solver=SGDmax(batch_size=50, n_steps=600),
        random_state=SEED,
    ).fit()
    assert model.predict(np.tri(5, 10, -1)) == pytest.approx(
        0.072 + 0.076 * np.arange(5), abs=0.025
    )
