"""
A small trial that borrows historical controls
==============================================

In a trial of secukinumab for ankylosing spondylitis, 14 of 23 treated patients responded, and 1 of
6 on placebo. Six controls say little, but 127 of 513 had responded to placebo in eight earlier
trials. Those are worth something if the placebo rate has not drifted far. We assume that it has
moved by at most 10 points.

The data is from Baeten et al. (2013), *The Lancet* 382, 1705-1713. The earlier trials are summed
from ``BaetenEtAl2013`` in Röver's R package bayesmeta.
"""

import numpy as np
import pandas as pd
from matplotlib import pyplot
from scipy import stats

from skgamma import GammaMinimaxRegressor, goodness_of_fit
from skgamma.plots import GoodnessOfFitDisplay
from skgamma.spaces import SampledSpace

SIZES = np.array([23, 6, 513])
arms = pd.DataFrame({"arm": ["treated", "placebo", "history"]})
trial = arms.assign(responders=[14, 1, 127])


def rates(theta):
    return np.column_stack([theta["treated"], theta["history"] + theta["drift"], theta["history"]])


def responders(theta, n, rng):
    return {"responders": rng.binomial(SIZES, rates(theta))}


def log_likelihood(theta, X):
    """With it, miss rates at the worst points are exact sums over the outcomes."""
    return stats.binom.logpmf(X["responders"], SIZES, rates(theta)).sum(axis=1)


def gain(theta):
    return theta["treated"] - theta["history"] - theta["drift"]


ranges = {
    "treated": stats.uniform(0.01, 0.98),
    "history": stats.uniform(0.12, 0.33),
    "drift": stats.uniform(-0.1, 0.2),
}
space = SampledSpace(ranges, responders, design=arms, log_likelihood=log_likelihood)
model = GammaMinimaxRegressor(space, gain, confidence_level=0.95, random_state=0).fit()
print(model.summary(trial, check=False).table)

# %%
# The usual analysis uses the trial alone, with Newcombe's interval. It has a continuity correction
# here, since ours too must cover at every point. Pooling all the controls gives a shorter one, but
# assumes that nothing has drifted. Coverage is measured where the placebo rate has risen by 10
# points and the treatment adds nothing.


def newcombe(treated, controls, total):
    def wilson(counts, size):
        ends = [stats.binomtest(k, size).proportion_ci(method="wilsoncc") for k in range(size + 1)]
        return np.array(ends)[counts] - counts[:, None] / size

    arms = np.hypot(wilson(treated, SIZES[0]), wilson(controls, total)[:, ::-1])
    return (treated / SIZES[0] - controls / total)[:, None] + arms * [-1, 1]


methods = {
    "Gamma-minimax": lambda y: model.predict_interval({"responders": y}),
    "The trial alone": lambda y: newcombe(y[:, 0], y[:, 1], SIZES[1]),
    "All controls pooled": lambda y: newcombe(y[:, 0], y[:, 1] + y[:, 2], SIZES[1:].sum()),
}
drifted = np.random.default_rng(0).binomial(SIZES, [0.35, 0.35, 0.25], (10_000, 3))
figure, ax = pyplot.subplots(figsize=(6.4, 2.4), layout="constrained")
for name, interval in reversed(methods.items()):
    ends = interval(trial["responders"].to_numpy()[None])[0]
    covered = np.mean(interval(drifted).prod(axis=1) <= 0)
    ax.plot(ends, [f"{name}, covers {covered:.0%}"] * 2, "|-", color="C0")
    print(f"{name}: width {np.ptp(ends):.2f}, coverage {covered:.1%}")
ax.axvline(0, color="0.5", linewidth=1)
ax.set(xlabel="Gain in the rate of response", ylim=(-0.5, 2.5))
pyplot.show()

# %%
# Does the model fit? It would not if the new controls were far from the old ones. A statistic of
# our own asks just that, beside the built-in ones. Six controls can refute only a large drift, so
# the bound remains an assumption.


def drift(X):
    return X["responders"][:, 1] / SIZES[1] - X["responders"][:, 2] / SIZES[2]


check = goodness_of_fit(trial, model_space=space, summaries=drift, random_state=0)
print(check)
GoodnessOfFitDisplay.from_result(check)
pyplot.show()
