"""
A model of your own: censored lifetimes
=======================================

Fifteen components are put on test for three years. Lifetimes follow a Weibull law, and those
still working at the end are censored. The target is the median lifetime. From earlier designs, the
engineers expect 2.5 to 3.5 years on average, and are 90% sure of 1.5 to 5.
"""

import numpy as np
from matplotlib import pyplot

from skgamma import GammaMinimaxRegressor
from skgamma.constraints import PriorMean, PriorProbability
from skgamma.spaces import SampledSpace

LOW, HIGH = [0.5, 0.8], [8.0, 3.0]  # the median, and the shape
N, END = 15, 3.0


def sampler(count, rng):
    return rng.uniform(LOW, HIGH, (count, 2))


def simulator(theta, n, rng):
    median, shape = theta[:, :1], theta[:, 1:]
    return median * (rng.exponential(size=(len(theta), n)) / np.log(2)) ** (1 / shape)


def censor(lifetimes):
    """Each observation is a time, and whether the component failed then."""
    return np.stack([np.minimum(lifetimes, END), lifetimes <= END], axis=2)


model = GammaMinimaxRegressor(
    SampledSpace(sampler, simulator, bounds=(LOW, HIGH), coarsen=censor),
    estimand=lambda theta: theta[:, 0],
    constraints=[PriorMean(2.5, 3.5), PriorProbability(1.5, 5, at_least=0.9)],
    sample_size=N,
    random_state=0,
).fit()
print(f"Worst Bayes risk found: {model.worst_case_risk_:.2f}")

# %%
# Maximum likelihood gets the same bounds on both parameters. For a given shape, the likeliest
# median has a closed form.


def maximum_likelihood(X):
    times, failed = X[..., 0], X[..., 1]
    shapes, failures = np.linspace(LOW[1], HIGH[1], 45)[:, None], failed.sum(axis=1)
    exposure = np.log(2) * (times ** shapes[..., None]).sum(axis=2)
    medians = np.clip((exposure / np.maximum(failures, 1e-9)) ** (1 / shapes), LOW[0], HIGH[0])
    likelihood = failures * (np.log(shapes) - shapes * np.log(medians)) - exposure / medians**shapes
    likelihood += shapes * (failed * np.log(times)).sum(axis=1)
    return medians[likelihood.argmax(axis=0), np.arange(len(X))]


# %%
# Maximum likelihood does badly when most components outlive the test. The Gamma-minimax estimator
# guards against that case. It pays at short lifetimes, where errors are small in any case, and at
# those far longer than the engineers believe.

rng, medians = np.random.default_rng(0), np.linspace(0.5, 8, 31)
tests = [censor(simulator(np.tile([median, 1.5], (2000, 1)), N, rng)) for median in medians]
figure, ax = pyplot.subplots(layout="constrained")
for name, predict in {
    "Gamma-minimax": model.predict,
    "Maximum likelihood": maximum_likelihood,
}.items():
    errors = [np.mean((predict(X) - m) ** 2) ** 0.5 for X, m in zip(tests, medians, strict=True)]
    ax.plot(medians, errors, label=name)
ax.axvspan(1.5, 5, color="0.9", label="90% sure")
ax.set(xlabel="True median (years), at shape 1.5", ylabel="Root mean squared error (years)")
ax.legend()
pyplot.show()
