"""The public contract of a summary, and the summary that a fit learns."""

from __future__ import annotations

import sys
from collections.abc import Callable
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from .._arguments import with_arguments
from .._parts import Part
from .._utils import check_output, check_whole, name_of


class Summary(Part):
    """The base class of summaries: statistics of your own. A subclass defines `transform`.

    They stand beside the built-in statistics. The start and its local units may rest on them, and
    the default network always sees them. A plain function of `X` will do as well.
    """

    def transform(self, X: np.ndarray) -> Any:
        """The statistics of each data set of a batch, in the shape (rows,) or (rows, k)."""
        self._lacks("transform")

    def check(self) -> None:
        """Raise ValueError if a setting is invalid."""


@with_arguments
class Learnt(Summary):
    """A summary that is trained to estimate the target before the game, and then held fixed.

    A default fit adds one by itself if a short trial shows that it helps. Passing one skips that
    trial. It suits any space whose data sets are lists of observations, or images.

    Parameters
    ----------
    module : torch.nn.Module, optional
        Maps standardised data sets, in the shape of `X`, to summaries of shape (batch, k). It is
        copied. By default the same layers serve each observation of a set, or each window of a
        series or an image, and are then averaged.
    n_steps : int, optional
        Its steps of training, on 128 data sets each. By default up to 1,000, and fewer for large
        data sets or few simulations.
    """

    module: Any = None
    _: KW_ONLY
    n_steps: int | None = None

    def check(self) -> None:
        """Raise if a setting is invalid."""
        if self.n_steps is not None:
            check_whole("n_steps", self.n_steps)
        if self.module is not None and not _is_module(self.module):
            raise TypeError(f"Learnt's module must be a torch.nn.Module; got {self.module!r}.")


class _Function(Summary):
    def __init__(self, function: Callable[[np.ndarray], Any]) -> None:
        self.function = function

    def transform(self, X: np.ndarray) -> Any:
        return self.function(X)


def _is_module(item: Any) -> bool:
    return "torch" in sys.modules and isinstance(item, sys.modules["torch"].nn.Module)


def sort_summaries(given: Any) -> tuple[list[Summary], Learnt | None]:
    """A user's `summaries`: the fixed ones, and any that is to be learnt."""
    parts = []
    for item in given if isinstance(given, list | tuple) else [given] * (given is not None):
        if isinstance(item, type) or not (isinstance(item, Summary) or callable(item)):
            raise TypeError(
                "summaries must be a function of X, a torch module, an instance from "
                f"skgamma.summaries, or a list of those; got {item!r}."
            )
        wrap = Learnt if _is_module(item) else _Function
        parts.append(item if isinstance(item, Summary) else wrap(item))
        parts[-1].check()
    learnt = [part for part in parts if isinstance(part, Learnt)]
    if len(learnt) > 1:
        raise ValueError("Give at most one summary to be learnt. Join several in one module.")
    return [part for part in parts if not isinstance(part, Learnt)], next(iter(learnt), None)


def name_of_summary(summary: Summary) -> str:
    return name_of(summary.function) if isinstance(summary, _Function) else type(summary).__name__


def statistics_of(summary: Summary, data: Any) -> np.ndarray:
    source, shapes = f"The summary {name_of_summary(summary)}", ((len(data),), (len(data), None))
    values = check_output(source, summary.transform(data), shapes)
    return values.reshape(len(data), -1)
