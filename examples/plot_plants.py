"""
More survey work: what would it find?
=====================================

Miller and Wiegert (1989) recorded 188 rare plant species in 1,008 observations in the southern
Appalachians. One fit gives the whole accumulation curve. ``realized=True`` makes the intervals
cover the number of species that does turn up, which is what a field team would see.
"""

from matplotlib import pyplot

from skgamma import NewCategoriesRegressor
from skgamma.baselines import inext
from skgamma.datasets import load_appalachian_plants
from skgamma.plots import AccumulationDisplay

plants = load_appalachian_plants()
horizons = [250, 500, 1000, 1500, 2000, 3000]
model = NewCategoriesRegressor(
    horizons, realized=True, sample_size=1008, confidence_level=0.9, random_state=0
).fit()

for draws, estimate, (low, high) in zip(
    horizons, model.predict(plants)[0], model.predict_interval(plants)[0], strict=True
):
    print(f"{draws:5,} more observations: {estimate:3.0f} new species ({low:.0f} to {high:.0f})")

# %%
# iNEXT extrapolates from Chao's lower bound on the number of species, so its curve flattens
# early.

ax = AccumulationDisplay.from_estimator(model, plants).ax_
draws = [0, *horizons]
ax.plot(draws, [inext(plants, m)[0] for m in draws], "--", label="iNEXT")
ax.set(xlabel="Further observations", ylabel="New species", title="Rare Appalachian plants")
ax.legend(["skgamma", "90% interval", "iNEXT"], loc="upper left")
pyplot.show()
