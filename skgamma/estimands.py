"""Estimands: what is estimated, and the summaries that constraints speak of.

Any function of a batch of points is an estimand too. It returns an array of shape (count,), or
(count, outputs) for a vector.
"""

from ._counts.estimands.categories import Entropy, Evenness, NewCategories, Richness
from ._counts.estimands.diversity import Coverage, Diversity
from ._counts.estimands.surveys import NewSpecies
from ._estimands.base import Estimand, Prediction
from ._estimands.observations import Cdf, Covariance, Mean
from ._utils import publish as _publish

__all__ = [
    "Cdf",
    "Covariance",
    "Coverage",
    "Diversity",
    "Entropy",
    "Estimand",
    "Evenness",
    "Mean",
    "NewCategories",
    "NewSpecies",
    "Prediction",
    "Richness",
]

_publish(globals())
