"""The classical estimators for counts, to compare with and to build on.

Each takes a table with one sample a row, in any form that the estimators' ``predict`` takes,
and returns one estimate a row; ``inext_incidence`` takes a list of surveys. Entropies are in nats.
A row with a total of 0 gives NaN. Here a list for `n_new`, `size` or `coverage` gives each row its
own value; in the estimators it lists horizons.
"""

from ._counts.baselines.diversity import inext_coverage, inext_diversity
from ._counts.baselines.entropy import chao_shen, chao_wang_jost, jvhw
from ._counts.baselines.new_categories import inext, osw, scl
from ._counts.baselines.surveys import inext_incidence
from ._utils import publish

__all__ = [
    "chao_shen",
    "chao_wang_jost",
    "inext",
    "inext_coverage",
    "inext_diversity",
    "inext_incidence",
    "jvhw",
    "osw",
    "scl",
]

publish(globals())
