"""Gamma-minimax estimators, learnt from a model and vague prior knowledge."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING, Any

from . import baselines, constraints, datasets, estimands, io, spaces, summaries
from ._counts.estimators.counts import EntropyRegressor, NewCategoriesRegressor
from ._counts.estimators.diversity import CoverageRegressor, DiversityRegressor
from ._counts.estimators.surveys import SurveyRegressor
from ._estimators.classifier import GammaMinimaxClassifier
from ._estimators.regressor import GammaMinimaxRegressor
from ._results import AuditResult, Prior
from ._utils import publish as _publish
from ._version import __version__ as __version__
from .io import read_counts

if TYPE_CHECKING:
    from . import networks, planning, plots, solvers
    from ._checking.goodness import GoodnessOfFit, goodness_of_fit
    from ._estimators.checks import check_part
    from ._evaluation.audit import audit

__all__ = [
    "AuditResult",
    "CoverageRegressor",
    "DiversityRegressor",
    "EntropyRegressor",
    "GammaMinimaxClassifier",
    "GammaMinimaxRegressor",
    "GoodnessOfFit",
    "NewCategoriesRegressor",
    "Prior",
    "SurveyRegressor",
    "audit",
    "baselines",
    "check_part",
    "constraints",
    "datasets",
    "estimands",
    "goodness_of_fit",
    "io",
    "networks",
    "planning",
    "plots",
    "read_counts",
    "solvers",
    "spaces",
    "summaries",
]

_publish(globals())

# These load torch, which takes seconds, and which tables of counts do not need.
_LAZY_MODULES = ("networks", "planning", "plots", "solvers")
_LAZY_NAMES = {
    "audit": "._evaluation.audit",
    "check_part": "._estimators.checks",
    "goodness_of_fit": "._checking.goodness",
    "GoodnessOfFit": "._checking.goodness",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY_MODULES:
        return _import_module(f".{name}", __name__)
    if name not in _LAZY_NAMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import_module(_LAZY_NAMES[name], __name__), name)
    _publish(globals())
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
