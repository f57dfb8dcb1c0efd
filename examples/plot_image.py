"""
The range of a spatial field
============================

Noise is blurred over an unknown distance, and seen through more noise on a 12 by 12 grid. No
formula is given to the fit: with ``image=True`` it learns its own summary of the picture.
"""

import numpy as np
from matplotlib import pyplot
from scipy import stats

from skgamma import GammaMinimaxRegressor
from skgamma.spaces import SampledSpace


def field(theta, n, rng):
    gaps = np.arange(n)[:, None] - np.arange(-4, n + 4)
    blur = np.exp(-((gaps / theta["range"][:, None, None]) ** 2) / 2)
    blur /= np.linalg.norm(blur, axis=2, keepdims=True)
    white = rng.normal(size=(len(blur), n + 8, n + 8))
    return rng.normal(blur @ white @ blur.swapaxes(1, 2), theta["noise"][:, None, None])


sampler = {"range": stats.uniform(0.5, 2), "noise": stats.uniform(0.1, 0.5)}
space = SampledSpace(sampler, field, image=True)
model = GammaMinimaxRegressor(
    space, "range", sample_size=12, max_simulations=150_000, random_state=0
).fit()
print(model.summary())

# %%
# Four new fields, and what the estimator makes of each.

truth = {"range": np.array([0.6, 1.0, 1.6, 2.3]), "noise": np.full(4, 0.3)}
images = field(truth, 12, np.random.default_rng(1))
figure, axes = pyplot.subplots(1, 4, figsize=(9, 2.8), layout="constrained")
for ax, image, true, found in zip(axes, images, truth["range"], model.predict(images), strict=True):
    ax.imshow(image, cmap="RdBu", vmin=-3, vmax=3)
    ax.set(title=f"Range {true}; estimate {found:.1f}", xticks=[], yticks=[])
pyplot.show()
