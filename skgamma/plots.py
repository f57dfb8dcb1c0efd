"""Pictures of fits and of data. They need matplotlib, which the ``plot`` extra installs.

As in scikit-learn, a class method such as ``from_estimator`` computes and draws. The display that
it returns keeps the numbers, has ``ax_`` and ``figure_``, and can ``plot`` again.
"""

from ._counts.plots.accumulation import AccumulationDisplay
from ._counts.plots.rarefaction import RarefactionDisplay
from ._plots.coverage import CoverageDisplay
from ._plots.goodness import GoodnessOfFitDisplay
from ._plots.history import HistoryDisplay
from ._plots.planning import SampleSizeDisplay, SensitivityDisplay
from ._plots.prior import PriorDisplay
from ._plots.risk import RiskDisplay
from ._utils import publish as _publish

__all__ = [
    "AccumulationDisplay",
    "CoverageDisplay",
    "GoodnessOfFitDisplay",
    "HistoryDisplay",
    "PriorDisplay",
    "RarefactionDisplay",
    "RiskDisplay",
    "SampleSizeDisplay",
    "SensitivityDisplay",
]

_publish(globals())
