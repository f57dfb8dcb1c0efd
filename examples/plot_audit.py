"""
How bad can a classical estimator get?
======================================

A sample of 100 will be followed by 200 more draws. You expect 45 to 50 new categories, and are
95% sure of 40 to 55. `~skgamma.audit` searches for the prior that agrees with this and hurts an
estimator most.
"""

from functools import partial

from matplotlib import pyplot

from skgamma import GammaMinimaxRegressor, audit, baselines
from skgamma.constraints import PriorMean, PriorProbability
from skgamma.estimands import NewCategories
from skgamma.plots import PriorDisplay, RiskDisplay
from skgamma.spaces import MultinomialSpace

problem = {
    "model_space": MultinomialSpace(max_categories=1000),
    "estimand": NewCategories(n_new=200),
    "constraints": [PriorMean(45, 50), PriorProbability(40, 55, at_least=0.95)],
    "sample_size": 100,
    "random_state": 0,
}
classical = {
    "iNEXT": partial(baselines.inext, n_new=200),
    "OSW": partial(baselines.osw, n_new=200),
    "SCL": partial(baselines.scl, n_new=200),
}
model = GammaMinimaxRegressor(**problem).fit()
for name, estimator in {**classical, "Gamma-minimax": model}.items():
    print(f"{name}. {audit(estimator, **problem)}\n")

# %%
# The Gamma-minimax estimator has the lowest risk from 40 to 55. It accepts a high risk far from
# there, where a prior may put only 5%. Its least favourable prior sits on the edges of what you
# allowed.

figure, (left, right) = pyplot.subplots(1, 2, figsize=(10, 4), layout="constrained")
RiskDisplay.from_estimator(model, classical, ax=left)
PriorDisplay.from_estimator(model, ax=right)
pyplot.show()
