"""
A choice of treatment, by minimax regret
========================================

A pilot study tries a new treatment on 12 patients, and records how much each gains over the usual
one. Should it be adopted? The *regret* of a wrong choice is the mean gain that it forgoes, or the
mean harm that it does. Most new treatments of this kind fail: the doctors are 70% sure that this
one does harm of at least 0.1, and think that effects are seldom large.
"""

import numpy as np
from matplotlib import pyplot
from scipy import stats

from skgamma import GammaMinimaxClassifier, audit
from skgamma.constraints import PriorMoment, PriorProbability
from skgamma.spaces import SampledSpace

N = 12


def simulator(theta, n, rng):  # the mean effect, and the spread between patients
    return rng.normal(theta[:, :1], theta[:, 1:], (len(theta), n))


def effect(theta):
    return theta[:, 0]


def regret(theta):  # of keeping the usual treatment, and of adopting the new one
    return {"keep": np.maximum(effect(theta), 0), "adopt": np.maximum(-effect(theta), 0)}


problem = {
    "model_space": SampledSpace(
        [stats.uniform(-2, 4), stats.uniform(0.5, 1)], simulator, bounds=([-2, 0.5], [2, 1.5])
    ),
    "costs": regret,
    "constraints": [
        PriorProbability(None, -0.1, at_least=0.7, of=effect),
        PriorMoment(2, high=0.25, of=effect),
    ],
    "sample_size": N,
    "random_state": 0,
}
rule = GammaMinimaxClassifier(**problem).fit()
gains = [0.9, -0.4, 1.3, 0.2, -1.1, 1.8, 0.6, -0.3, 2.0, 0.1, -0.8, 1.1]
print(f"{rule.predict([gains])[0]}, where p = {stats.ttest_1samp(gains, 0).pvalue / 2:.2f}")

# %%
# The usual rule adopts the treatment if a one-sided t-test is significant at 5%.


def t_test(X):
    significant = stats.ttest_1samp(X, 0, axis=1, alternative="greater").pvalue < 0.05
    return np.where(significant, "adopt", "keep")


for name, each in {"Gamma-minimax": rule, "t-test": t_test}.items():
    print(f"{name}: worst expected regret {audit(each, **problem).risk:.3f}")

# %%
# The test seldom adopts a harmful treatment, but passes over many good ones. The Gamma-minimax rule
# weighs both errors by their size, and favours the usual treatment only as far as the doctors'
# knowledge warrants.

rng, effects = np.random.default_rng(0), np.linspace(-1.5, 1.5, 61)
noise, costs = rng.normal(size=(5000, N)), regret(effects[:, None])
figure, ax = pyplot.subplots(layout="constrained")
for name, adopts in {
    "Gamma-minimax": lambda X: rule.predict_proba(X)[:, list(rule.classes_).index("adopt")],
    "t-test": lambda X: t_test(X) == "adopt",
}.items():
    chances = np.array([adopts(mean + noise).mean() for mean in effects])
    ax.plot(effects, (1 - chances) * costs["keep"] + chances * costs["adopt"], label=name)
ax.set(xlabel="True mean effect, at a spread of 1", ylabel="Expected regret")
ax.legend()
pyplot.show()
