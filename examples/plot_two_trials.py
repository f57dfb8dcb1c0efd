"""
A meta-analysis of two trials
=============================

Two randomised trials gave interleukin-2 receptor antagonists to children after a liver transplant,
and counted acute rejections. Two trials say almost nothing about how much true effects differ
between trials, so the usual interval is very wide. A Bayesian one is short, but rests on one exact
prior for that heterogeneity. Here we state only what we are fairly sure of.

The trials are those of Heffron et al. (2003) and Spada et al. (2006), from the review by Crins,
Röver, Goralczyk and Friede (2014), *Pediatric Transplantation* 18, 839-850, as ``CrinsEtAl2014`` in
Röver's R package bayesmeta has them.
"""

import numpy as np
from matplotlib import pyplot
from scipy import stats

from skgamma import GammaMinimaxRegressor
from skgamma.constraints import PriorProbability
from skgamma.spaces import SampledSpace

events, patients = np.array([[14, 15], [4, 11]]), np.array([[61, 20], [36, 36]])  # treated, control
observed = np.log(events / (patients - events)) @ [1, -1]
variances = (1 / events + 1 / (patients - events)).sum(axis=1)


def trials(theta, n, rng):
    spreads = np.sqrt(variances + theta["heterogeneity"][:, None] ** 2)
    return {"estimate": rng.normal(theta["log odds ratio"][:, None], spreads)}


# %%
# The heterogeneity is the standard deviation of the true log odds ratios. A common prior for it is
# half-normal with a scale of 0.5. That is 95% sure of a heterogeneity below 1, and we keep only so
# much of it. Every prior from 0 to 2 that says the same is allowed.

ranges = {"log odds ratio": stats.uniform(-8, 16), "heterogeneity": stats.uniform(0, 2)}
model = GammaMinimaxRegressor(
    SampledSpace(ranges, trials, exchangeable=False),
    "log odds ratio",
    [PriorProbability(0, 1, at_least=0.95, of="heterogeneity")],
    sample_size=2,
    confidence_level=0.95,
    random_state=0,
).fit()
print(model.summary({"estimate": observed}, transform=np.exp))

# %%
# The table gives the odds ratio, and the check of fit follows it. With two trials, that check can
# only find estimates that differ by more than the largest heterogeneity explains.
#
# The usual interval is Hartung and Knapp's, here never narrower than DerSimonian and Laird's
# variance gives. The Bayesian one has a flat prior on the effect.


def pooled(y, heterogeneity):
    weights = 1 / (variances + heterogeneity[..., None] ** 2)
    mean = (weights * y).sum(axis=-1) / weights.sum(axis=-1)
    return mean, weights.sum(axis=-1) ** -0.5


def hartung_knapp(y):
    squares = np.maximum((y[:, 0] - y[:, 1]) ** 2 - variances.sum(), 0) / 2
    mean, error = pooled(y, np.sqrt(squares))
    return mean[:, None] + stats.t.ppf([0.025, 0.975], 1) * error[:, None]


def bayesian(y):
    grid, shifts = np.linspace(0.025, 1.975, 40), np.linspace(-6, 6, 241)
    means, errors = pooled(y[:, None], grid)
    spreads = np.sqrt(variances.sum() + 2 * grid**2)
    weights = stats.halfnorm.pdf(grid, scale=0.5) * stats.norm.pdf(y[:, :1] - y[:, 1:], 0, spreads)
    ends = []
    for own, odds in zip(means, weights, strict=True):
        values = own.mean() + shifts
        chances = stats.norm.cdf(values[:, None], own, errors) @ odds / odds.sum()
        ends.append(np.interp([0.025, 0.975], chances, values))
    return np.array(ends)


methods = {
    "Gamma-minimax": lambda y: model.predict_interval({"estimate": y}),
    "Hartung and Knapp": hartung_knapp,
    "Bayesian": bayesian,
}

# %%
# Coverage is measured under another prior that agrees with our knowledge: the heterogeneity is 1,
# and one time in twenty it is 2.

rng, count = np.random.default_rng(0), 4000
truth = {"log odds ratio": np.zeros(count), "heterogeneity": 1 + (np.arange(count) % 20 == 0)}
simulated = trials(truth, 2, rng)["estimate"]
figure, ax = pyplot.subplots(figsize=(6.4, 2.4), layout="constrained")
for name, interval in reversed(methods.items()):
    ends, covered = interval(observed[None])[0], np.mean(interval(simulated).prod(axis=1) <= 0)
    ax.plot(np.exp(ends), [f"{name}, covers {covered:.0%}"] * 2, "|-", color="C0")
    print(f"{name}: width {np.ptp(ends):.1f} on the log scale, coverage {covered:.1%}")
ax.axvline(1, color="0.5", linewidth=1)
ax.set(xscale="log", xlabel="Odds ratio of acute rejection", ylim=(-0.5, 2.5))
pyplot.show()

# %%
# Our interval is far shorter than Hartung and Knapp's, which covers without any knowledge. It is
# longer than the Bayesian one, which covers too seldom when its exact prior is wrong.
