"""Gamma-minimax estimators, learnt from a model and vague prior knowledge."""

from . import baselines, constraints, datasets, estimands, networks, plots, solvers, spaces
from ._audit import audit
from ._ready_made import EntropyRegressor, NewCategoriesRegressor
from ._regressor import GammaMinimaxRegressor
from ._results import AuditResult, Prior
from ._utils import publish as _publish

__version__ = "0.1.0"

__all__ = [
    "AuditResult",
    "EntropyRegressor",
    "GammaMinimaxRegressor",
    "NewCategoriesRegressor",
    "Prior",
    "audit",
    "baselines",
    "constraints",
    "datasets",
    "estimands",
    "networks",
    "plots",
    "solvers",
    "spaces",
]

_publish(__name__, AuditResult, EntropyRegressor, GammaMinimaxRegressor, NewCategoriesRegressor)
_publish(__name__, Prior, audit)
