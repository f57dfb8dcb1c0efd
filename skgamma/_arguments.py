"""The constructor of a public class, and the text on the arguments that all estimators share."""

from __future__ import annotations

import re
import textwrap
from dataclasses import dataclass, fields
from typing import TypeVar, dataclass_transform

T = TypeVar("T")

_TUNING = """\
    learning_rate : float, optional
        The peak rate, on standardised inputs and outputs. This and the next three default to
        values that suit the solver; see :ref:`defaults`.
    grid_size : int, optional
        The number of points on which the prior lives.
    grid_growth : int, optional
        The number of points added each time that the grid grows.
    max_iter : int, optional
        The most iterations that the solver may take.
    max_simulations : int, optional
        The most data sets that `fit` may simulate, for all purposes together.
    warm_start : bool, default=False
        Go on from the last fit's weights and grid, with a short stage. The space, estimand and
        network must be the same. The constraints and the sample size may differ; if the old
        statistics do not suit the new size, the fit starts afresh.
    n_jobs : int, optional
        The number of joblib workers that simulate, and of threads in a trained network's
        `predict` for a long table. The result does not depend on it.
    verbose : int, default=0
        1 shows a progress bar and -1 never does. With 0, one appears after three seconds in a
        terminal or a notebook.
    random_state : int, RandomState or Generator, optional
        The seed. A generator is copied, not advanced.
"""
_INTERVALS = """\
    confidence_level : float, optional
        If given, `fit` also learns intervals of this coverage, for `predict_interval`.
"""


@dataclass_transform()
def with_arguments(kind: type[T]) -> type[T]:
    """Make a constructor that stores the class's annotated attributes, and those of its bases.

    Each default stays on the class, where an object that was pickled without it finds it.
    """
    made = dataclass(kind, eq=False, repr=False)
    names = [field.name for field in fields(made)]  # type: ignore[arg-type]
    text = textwrap.dedent(_TUNING + _INTERVALS * ("confidence_level" in names))
    made.__doc__ = re.sub(
        r"^( *)\{tuning\}\n",
        lambda at: textwrap.indent(text, at[1]),
        made.__doc__ or "",
        flags=re.M,
    )
    return made
