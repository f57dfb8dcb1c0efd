"""The optimiser and the compiled statistics, against references that share no code with them."""

import numpy as np
import pytest
import torch
from scipy import linalg, optimize, signal, stats
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor

from skgamma._game.knowledge import priors
from skgamma._game.training.optimizer import Soap
from skgamma._summaries import joint, marginal, runs, serial

from .seeds import RNG


def descend(kind, start, loss, steps, rate, **settings):
    weights = torch.nn.Parameter(torch.tensor(start))
    optimizer = kind([weights], lr=rate, **settings)
    for _ in range(steps):
        optimizer.zero_grad()
        loss(weights).backward()
        optimizer.step()
    return weights.detach().numpy()


def test_on_a_vector_the_optimiser_is_adam():
    start, aim = np.zeros(6), torch.linspace(1, 2, 6, dtype=torch.float64)

    def loss(weights):
        return ((weights - aim) ** 2).sum()

    ours = descend(Soap, start, loss, 40, 0.01, weight_decay=0.3)
    theirs = descend(torch.optim.AdamW, start, loss, 40, 0.01, weight_decay=0.3, betas=(0.9, 0.99))
    assert ours == pytest.approx(theirs, rel=0.01)


def test_on_correlated_inputs_the_optimiser_reaches_least_squares_before_adam():
    rng = RNG(0)
    X = rng.normal(size=(200, 8)) * np.geomspace(1, 0.02, 8) @ stats.ortho_group.rvs(8, 1, rng)
    Y = X @ rng.normal(size=(8, 3)) + 0.001 * rng.normal(size=(200, 3))

    def loss(weights):
        return ((torch.tensor(X) @ weights.T - torch.tensor(Y)) ** 2).mean()

    exact = np.linalg.lstsq(X, Y, rcond=None)[0].T
    ours, adam = (
        np.abs(descend(kind, np.zeros((3, 8)), loss, 1200, 0.03) - exact).max()
        for kind in (Soap, torch.optim.Adam)
    )
    assert ours < 0.01 and ours < adam / 10


def test_a_columns_moments_and_slices():
    x = np.sort(RNG(0).gamma(2, size=(5, 2, 50)), axis=2)
    found = marginal.shape(x, np.zeros(2))
    assert found[..., marginal.MEAN] == pytest.approx(x.mean(axis=2))
    assert found[..., marginal.CENTRE] == pytest.approx(stats.trim_mean(x, 0.44, axis=2))
    assert found[..., marginal.LOG_SPREAD] == pytest.approx(np.log(x.std(axis=2)))
    assert found[..., 10] == pytest.approx(stats.skew(x, axis=2))
    assert found[..., 11] ** 2 == pytest.approx(stats.kurtosis(x, axis=2, fisher=False))


def test_the_regression_of_a_column_on_the_others():
    data = RNG(0).normal(size=(1, 3, 40)).cumsum(axis=1)
    found, reference = joint.regressions(data, np.zeros(3))[0], LinearRegression()
    reference.fit(data[0, 1:].T, data[0, 0])
    assert found[3:6] == pytest.approx(np.corrcoef(data[0])[np.triu_indices(3, 1)])
    assert -found[6:8] == pytest.approx(reference.coef_, abs=1e-6)
    assert found[12] == pytest.approx(reference.intercept_, abs=1e-6)


@pytest.mark.parametrize("binary", [True, False])
def test_a_generalised_regression(binary):
    rng = RNG(0)
    x = rng.normal(size=(2, 400))
    link = 0.3 + [0.8, -0.5] @ x
    y = 1.0 * (link > rng.logistic(size=400)) if binary else 1.0 * rng.poisson(np.exp(link))
    reference = (LogisticRegression(C=1e6) if binary else PoissonRegressor(alpha=0)).fit(x.T, y)
    found = joint.generalised(np.vstack([x, y])[None], y[None], 2, binary)[0, :3]
    assert found == pytest.approx(np.r_[reference.intercept_, reference.coef_.ravel()], abs=0.005)


def test_a_series_lags_autoregression_and_peak():
    x = signal.lfilter([1], [1, -0.9, 0.8], RNG(0).normal(size=4000))
    own = (x - x.mean()) / x.std()
    found = serial._in_time(own[None, None], x[None, None], np.ones((1, 1)))[0, 0]
    lags = signal.correlate(own, own)[len(x) - 1 :][:13] / len(x)
    assert found[14:26] == pytest.approx(lags[1:])
    assert found[-12:-6] == pytest.approx(linalg.solve_toeplitz(lags[:6], lags[1:7]), abs=0.02)
    spectrum = np.fft.rfft(np.sin(0.7 * np.arange(64)), 256)
    assert np.pi * serial._in_frequency(spectrum[None, None], 64)[0, 0, 0] == pytest.approx(
        0.7, 0.02
    )


@pytest.mark.parametrize(("sizes", "shift"), [([6, 12], 1), ([10, 10], 0), ([3, 5, 4, 8], 2)])
def test_groups_that_lie_end_to_end_are_found_and_summarised(sizes, shift):
    rng = RNG(0)
    means, logs = np.repeat(rng.uniform(-1, 1, (2, 2000, 1, len(sizes))), sizes, axis=3)
    data = rng.normal(shift * means, np.exp(logs))
    ends = runs.ends_of(data)
    assert ends.tolist() == np.cumsum(sizes).tolist()
    group, found = data[:, 0, -sizes[-1] :], runs.statistics(data, np.zeros(1), ends)[:, 0, -4:]
    wanted = [group.mean(1), np.log(group.std(1)), group.std(1), group.var(1)]
    assert found == pytest.approx(np.column_stack(wanted))


def test_noise_a_walk_and_a_trend_have_no_groups():
    noise = RNG(0).normal(size=(2000, 1, 30))
    for series in noise, noise.cumsum(axis=2), noise + np.arange(30):
        assert not len(runs.ends_of(series))


def test_the_worst_prior_is_found_when_the_simplex_method_loses_its_way(monkeypatch):
    def troubled(*given, method, **more):
        result = optimize.linprog(*given, method=method, **more)
        return optimize.OptimizeResult(status=4, success=False) if method == "highs" else result

    monkeypatch.setattr(priors, "linprog", troubled)
    points = np.linspace(0, 1, 5)  # with a mean of at most 0.3, the square is largest on both ends
    weights = priors.least_favourable(points**2, points[:, None] - 0.3)[0]
    assert weights == pytest.approx([0.7, 0, 0, 0, 0.3], abs=1e-6)
