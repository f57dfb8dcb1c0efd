"""Model spaces: the distributions that may have produced the data."""

from .._utils import publish as _publish
from ._bounded import BoundedSpace
from ._multinomial import MultinomialSpace
from ._points import Distributions, Populations
from ._sampled import SampledSpace

__all__ = ["BoundedSpace", "Distributions", "MultinomialSpace", "Populations", "SampledSpace"]

_publish(__name__, BoundedSpace, Distributions, MultinomialSpace, Populations, SampledSpace)
