"""Model spaces: the distributions that may have produced the data."""

from ._counts.incidence.communities import Communities
from ._counts.incidence.space import IncidenceSpace
from ._counts.multinomial.populations import Populations
from ._counts.multinomial.space import MultinomialSpace
from ._spaces.base import Space
from ._spaces.bounded import BoundedSpace
from ._spaces.distributions import Distributions
from ._spaces.sampled import SampledSpace
from ._spaces.table import TableSpace
from ._utils import publish as _publish

__all__ = [
    "BoundedSpace",
    "Communities",
    "Distributions",
    "IncidenceSpace",
    "MultinomialSpace",
    "Populations",
    "SampledSpace",
    "Space",
    "TableSpace",
]

_publish(globals())
