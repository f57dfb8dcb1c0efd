"""
Tutorial: one analysis, from question to paper
==============================================

Does captopril lower blood pressure, and by how much? Fifteen patients with hypertension had their
systolic pressure measured, in mm Hg, before and after taking the drug. The data are from
MacGregor, Markandu, Roulston and Jones (1979), *British Medical Journal* 2, 1106-1109.

The usual analysis is a paired t test.
"""

import numpy as np
import pandas as pd
from matplotlib import pyplot
from scipy import stats

from skgamma import GammaMinimaxRegressor
from skgamma.planning import sensitivity
from skgamma.plots import CoverageDisplay, RiskDisplay, SensitivityDisplay
from skgamma.spaces import SampledSpace

before = [210, 169, 187, 160, 167, 176, 185, 206, 173, 146, 174, 201, 198, 148, 154]
after = [201, 165, 166, 157, 147, 145, 168, 180, 147, 136, 151, 168, 179, 129, 131]
patients = pd.DataFrame({"fall": np.subtract(before, after)})

usual = stats.ttest_1samp(patients["fall"], 0)
low, high = usual.confidence_interval()
print(f"Mean fall {patients['fall'].mean():.1f}, from {low:.1f} to {high:.1f}")
print(f"p = {usual.pvalue:.1g}")

# %%
# State the model
# ---------------
#
# These data have no control group. Pressure may fall without any drug, as patients rest, and as
# those who were chosen for a high reading regress to the mean. The t test credits all of that to
# captopril. We give it a parameter of its own, the bias:
#
# .. math::
#
#    \text{fall}_i = \text{effect} + \text{bias} + \text{spread} \times \varepsilon_i,
#    \qquad \varepsilon_i \sim N(0, 1).
#
# skgamma needs this model only as a simulator. It is given many values of the parameters at once,
# and returns one :term:`data set` of ``n`` patients for each. Its column is named as in our frame.


def simulator(theta, n, rng):
    mean, spread = theta["effect"] + theta["bias"], theta["spread"]
    return {"fall": rng.normal(mean[:, None], spread[:, None], (len(mean), n))}


# %%
# State the knowledge
# -------------------
#
# No amount of such data can tell the effect from the bias, so we must bring knowledge. Suppose that
# the bias lies between 0 and 10 mm Hg. That bound is our assumption for this tutorial; in a real
# study it might come from the placebo groups of other trials. The other two ranges are wide.
#
# The distributions below are not a prior. Their ranges define the model, and the estimator must do
# well at every :term:`point` within them. Their shapes only decide where the fit works hardest for
# small errors and short intervals. Knowledge such as "the bias is probably small" would be a
# :doc:`constraint </knowledge>`. We put the whole statement in a function, so that we can vary the
# bound later.


def make(bound):
    ranges = {
        "effect": stats.uniform(-30, 80),  # SciPy takes a start and a width: -30 to 50
        "bias": stats.uniform(0, bound),
        "spread": stats.uniform(4, 12),  # 4 to 16
    }
    return GammaMinimaxRegressor(
        SampledSpace(ranges, simulator),
        estimand="effect",
        sample_size=15,
        confidence_level=0.95,
        random_state=0,
    )


# %%
# Fit
# ---
#
# ``fit`` takes no data. It simulates, and seeks the estimator whose mean squared error is least in
# the :term:`worst case`. So you can fit and judge an estimator before the study begins.

model = make(10).fit()
print(model.summary())

# %%
# Judge the fit
# -------------
#
# "Knowledge" says "no constraints", since our assumptions are ranges. The intervals therefore cover
# at every point, as far as a search can tell. "Worst prior" shows the hardest points. Three lines
# judge the fit.
#
# - **Worst case** is the highest mean squared error that a :term:`search` found. Its root is the
#   size of the error to fear, in mm Hg.
# - **Least** estimates the lowest worst case that any estimator could have. The gap between the two
#   is the most that a better fit seems able to gain.
# - **Warnings** repeats any :doc:`warning </warnings>` of the fit. Act on those before you go on.
#
# Then compare it with the usual method. The mean fall is the better estimate if there is no bias,
# and much the worse if the bias is large. Ours gives up the first case to guard against the second.
# This model is simple enough for a check by hand: the mean fall minus 5 has a worst case of
# 5² + 16² / 15 = 42.1, and the fit should end within about a tenth of that.
#
# In the figures, each dot is one point of the model. The lines for risk and coverage follow the
# worst that was found at each bias, over the other parameters.


def mean_fall(X):
    return X["fall"].mean(axis=1)


RiskDisplay.from_estimator(model, {"Mean fall": mean_fall}, along="bias")
pyplot.show()

# %%
# An interval is judged by its :term:`coverage`. The t interval is exact without a bias, and fails
# as the bias grows. Ours is made to cover over the whole range, and pays for that with its width.


def t_interval(X):
    ends = stats.ttest_1samp(X["fall"], 0, axis=1).confidence_interval()
    return ends.low, ends.high


CoverageDisplay.from_estimator(model, {"t interval": t_interval}, along="bias")
pyplot.show()

# %%
# Report
# ------
#
# Only now does the estimator meet the data. ``summary(X).table`` is just the table for a paper,
# rounded to the digits that another seed would mostly keep.

print(model.summary(patients, check=False).table)
print(f"\nPaired t: {patients['fall'].mean():.1f} ({low:.1f}, {high:.1f}), p = {usual.pvalue:.1g}")

# %%
# Our estimate is lower than the mean fall, since it allows for a bias. The interval reaches much
# further down than the t interval and the p-value is larger, but an effect of 0 is still rejected.
# The whole of ``summary(patients)`` also has a :doc:`check of the model </checking>`.
#
# Test the knowledge
# ------------------
#
# A referee will ask what happens if the bias can exceed 10. `~skgamma.planning.sensitivity` repeats
# the analysis for larger bounds. The *breakdown value* is the bound at which the interval first
# takes in 0. At a bound of 20, bias alone could explain the whole fall, so the p-value is high.

curve = sensitivity(make, [10, 15, 20], patients)
print(curve)
SensitivityDisplay.from_result(curve, xlabel="Bound on the bias (mm Hg)")
pyplot.show()

# %%
# Write it up
# -----------
#
# Give the assumption with the result, and the breakdown value with both.

lower, upper = model.predict_interval(patients)[0]
print(
    "Allowing for a fall of up to 10 mm Hg without treatment, captopril lowered\n"
    f"systolic pressure by {model.predict(patients)[0]:.0f} mm Hg "
    f"(95% interval {np.floor(lower):.0f} to {np.ceil(upper):.0f}). The interval excludes 0\n"
    f"unless the fall without treatment can reach about {curve.breakdown(0):.0f} mm Hg."
)

# %%
# In the methods section, state the model, the ranges, the seed and the version; ``summary`` lists
# the last three. Say that coverage was calibrated by simulation, and is not proved.
#
# A model this simple could also be worked out by hand. The steps stay the same for one that cannot,
# since only the simulator changes. Go on with :doc:`/own_model`, or with :doc:`/planning` to choose
# the size of the next study.
