"""What a user asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._spaces.base import Space
from .._spaces.table import TableSpace
from .._utils import check_kind

EXPECTED_COST = "the expected cost of a decision"  # estimates are logits, and targets are costs


@dataclass(frozen=True)
class Problem:
    """In the user's own objects. A fit keeps copies, so that later changes do not reach it."""

    space: Space
    estimand: Any
    constraints: Any
    network: Any
    loss: Any = "squared_error"
    quantile: float = 0.5
    baseline: Any = None
    max_risk_ratio: float | None = None
    classes: Any = None  # the names of a decision's actions
    summaries: Any = None
    relative_to: Any = None
    null: Any = None
    level: float | None = None
    columns: tuple[str, ...] = ()  # the names that the simulator was seen to give

    def with_names(self, names: list[Any] | None) -> Problem:
        """With the sorted keys as its classes, if its costs come as a dict."""
        if names is None:
            return self
        if self.loss != EXPECTED_COST:
            raise ValueError(
                "The estimand returned a dict, which only the costs of a decision may. Put its "
                "outputs side by side, as numpy.column_stack does."
            )
        if self.classes is not None and self.classes.tolist() != names:
            raise ValueError(
                f"costs names its own actions, which are sorted as {names}, but classes is "
                f"{self.classes.tolist()}. Leave classes unset."
            )
        return replace(self, classes=np.asarray(names))


def check_null(problem: Problem) -> None:
    check_kind(problem.null, Callable, "null must be a function of a batch of points")
    if isinstance(problem.space, TableSpace):
        raise ValueError(
            "A size is reached on the very edge of the null, where a table has too few rows to "
            "measure it. A test with a level needs a simulator."
        )


def as_classes(names: ArrayLike | None) -> np.ndarray | None:
    classes = None if names is None else np.asarray(names)
    if classes is not None and (classes.ndim != 1 or len(set(classes)) < len(classes)):
        raise ValueError(f"classes must be a list of distinct names; got {names!r}.")
    return classes
