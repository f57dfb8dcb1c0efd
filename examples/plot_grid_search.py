"""
Tuning by grid search
=====================

Without ``y``, the score is minus the worst-case risk from a fresh search, which is the same for
every candidate. No data is held out, so one split is enough. The task is the entropy of a
population from 100 observations, in short fits of one stage.
"""

import warnings

import numpy as np
from matplotlib import pyplot
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, ShuffleSplit

from skgamma import GammaMinimaxRegressor
from skgamma.constraints import PriorMean, PriorProbability
from skgamma.datasets import load_appalachian_plants
from skgamma.estimands import Entropy
from skgamma.plots import HistoryDisplay
from skgamma.spaces import MultinomialSpace

plants = load_appalachian_plants()[0]
X = np.random.default_rng(0).multinomial(100, plants / plants.sum(), size=4)

# Fits this short warn that they may be far from minimax, and some are: the scores will show it.
warnings.simplefilter("ignore", ConvergenceWarning)
rates, growths = [0.0003, 0.003, 0.03], [0, 160]
search = GridSearchCV(
    GammaMinimaxRegressor(
        MultinomialSpace(max_categories=1000),
        Entropy(),
        [PriorMean(4, 5), PriorProbability(3.5, 5.5, at_least=0.95)],
        max_iter=140,
        random_state=0,
    ),
    {"grid_growth": growths, "learning_rate": rates},
    cv=ShuffleSplit(1, random_state=0),
    n_jobs=2,
).fit(X)
print(search.best_params_, search.predict(X).round(2))

# %%
# Each score is an estimate, so a difference of a few per cent between candidates is noise.

figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 4), layout="constrained")
risks = -search.cv_results_["mean_test_score"].reshape(len(growths), len(rates))
for growth, row in zip(growths, risks, strict=True):
    left.semilogx(rates, row, "o-", label=f"grid_growth={growth}")
left.set(
    xlabel="learning_rate",
    ylabel="Worst-case mean squared error",
    ylim=(0, 1.1 * risks.max()),
    title="Candidates",
)
left.legend()
HistoryDisplay.from_estimator(search.best_estimator_, ax=right)
right.set(title="The best one's fit")
pyplot.show()
