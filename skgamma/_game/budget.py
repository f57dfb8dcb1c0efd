"""The simulation budget: what has been spent, and what each step of a fit may take."""

from __future__ import annotations

import math
from typing import Literal

Step = Literal[
    "reference", "pilot", "summary", "floors", "stage", "ratio", "search", "response", "bayes",
    "shrinking", "challenge", "baseline", "pivot", "trial", "neyman", "calibration", "audit", "all",
]  # fmt: skip
Reserve = Literal["intervals", "baseline", "prior"]

# Of what is left at the time. A step takes less where it needs less.
_SHARES: dict[Step, float] = {
    "reference": 0.15,
    "pilot": 0.15,
    "summary": 0.35,
    "floors": 0.05,
    "stage": 0.6,
    "ratio": 0.3,
    "search": 0.72,
    "response": 0.4,
    "bayes": 0.55,
    "shrinking": 0.1,
    "challenge": 0.8,
    "baseline": 0.45,
    "pivot": 0.3,
    "trial": 0.05,
    "neyman": 0.3,
    "calibration": 0.88,
    "audit": 0.85,
    "all": 1.0,
}
# A response would learn the held-out rows by heart, unless it meets few of them twice.
_OF_A_TABLE: dict[Step, float] = {"response": 0, "challenge": 0.15, "bayes": 10}
_RESERVES: dict[Reserve, float] = {"intervals": 0.45, "baseline": 0.2, "prior": 0.1}
_LEAST, _LEAST_WITH_INTERVALS = 2000, 5000  # data sets that a band of sample sizes needs
_ROUNDS_PER_ROOT = 0.9  # of a budget: many passes over a few data sets would learn them by heart
_DRAWS_PER_POINT = 10  # of a grid, at least


class Budget:
    """`limit` is the user's ``max_simulations``. Without one, every step gets all that it wants.

    A table has `table_rows` to train on instead. They cost nothing to use again, but say
    nothing new.
    """

    def __init__(self, limit: int | None, table_rows: int = 0) -> None:
        if table_rows and limit is not None:
            raise ValueError("A table is simulated already. Leave max_simulations unset.")
        self.limit, self.table_rows, self.used = limit, table_rows, 0
        self._reserved: dict[Reserve, int] = {}

    @property
    def left(self) -> float:
        """For the present step: neither spent, nor set aside for a later one."""
        if self.limit is None:
            return math.inf
        return self.limit - self.used - sum(self._reserved.values())

    @property
    def distinct(self) -> float:
        """The different data sets that the present step can meet."""
        return self.table_rows or self.left

    def spend(self, count: int) -> None:
        self.used += count
        if self.limit is not None and self.used > self.limit:
            raise ValueError(
                f"This fit needs more than max_simulations={self.limit:,} data sets. Raise it. "
                "A constraint on a Prediction is simulated at every point; of= can avoid that."
            )

    def allow(self, step: Step, wanted: float) -> int:
        """As many of the wanted data sets as the step's share allows."""
        if self.table_rows and step not in ("stage", "pivot"):
            return int(min(wanted, _OF_A_TABLE.get(step, 1) * self.table_rows))
        return int(min(wanted, _SHARES[step] * self.left))

    def rounds(self, wanted: float) -> int:
        """As many of the wanted rounds of training as the data sets can bear."""
        return int(min(wanted, _ROUNDS_PER_ROOT * self.distinct**0.5))

    def points(self, wanted: float, bands: int) -> int:
        """As many of the wanted points, in each band's grid, as can all be simulated."""
        return round(min(wanted, self.left / bands / _DRAWS_PER_POINT))

    def reserve(self, steps: list[Reserve], bands: int) -> None:
        """Set data sets aside for the steps that follow the solver, or refuse too small a limit."""
        if self.limit is None:
            return
        least = bands * (_LEAST_WITH_INTERVALS if "intervals" in steps else _LEAST)
        if self.limit < least or self.left < least / 2:
            raise ValueError(
                f"max_simulations={self.limit:,} is too few for this fit. Raise it to at least "
                f"{least + 1000 * (self.used // 1000):,}."
            )
        for step in steps:
            self._reserved[step] = int(_RESERVES[step] * self.left)

    def release(self, step: Reserve) -> None:
        self._reserved.pop(step, None)
