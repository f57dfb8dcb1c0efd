"""What a user asks of a family of intervals. It needs no torch."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._utils import check_choice

ALTERNATIVES = ("two-sided", "greater", "less")


@dataclass(frozen=True, eq=False)
class Question:
    """The intervals at a `level` or, given `values` of shape (rows, outputs), their p-values."""

    level: float | None = None
    alternative: str = "two-sided"
    simultaneous: bool = False
    values: Any = None
    is_own_level: bool = True  # whether it is that of the fit

    def __post_init__(self) -> None:
        check_choice("alternative", self.alternative, ALTERNATIVES)
        check_choice("simultaneous", self.simultaneous, (True, False))

    def is_plain(self, outputs: int) -> bool:
        """Whether it asks for a two-sided interval of each output by itself."""
        joint = self.simultaneous and outputs > 1
        return self.alternative == "two-sided" and not joint and self.values is None

    def for_answers(self, shape: tuple[int, int], vector: bool, names: list[str]) -> Question:
        """With one tested value for each data set and output. Labelled ones go by their `names`."""
        if (given := self.values) is None:
            return self
        labels = list(given.keys() if hasattr(given, "keys") else getattr(given, "columns", ()))
        if vector and any(isinstance(label, str) for label in labels):
            if sorted(map(str, labels)) != sorted(names):
                raise ValueError(
                    f"value has the labels {labels}, but the outputs have the names {names}. Give "
                    "one value for each name, or a plain list in the order of the outputs."
                )
            given = np.stack(np.broadcast_arrays(*(given[name] for name in names)), axis=-1)
        wanted = shape[: 1 + vector]
        with suppress(TypeError, ValueError):
            values = np.broadcast_to(np.asarray(given, float), wanted)
            if np.isfinite(values).all():
                return replace(self, values=values.reshape(shape))
        raise ValueError(
            "value must be a finite number, or an array that broadcasts to the estimates' shape, "
            f"{wanted}; got {self.values!r}."
        )
