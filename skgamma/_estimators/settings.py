"""The tuning arguments that every estimator has."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from .._fitted.answering import Fitted
from .._utils import check_choice, check_level, check_memory, check_number, check_whole

_BYTES_PER_POINT = 8000  # of a grid, with the copies that its growth makes


@dataclass(frozen=True)
class Settings:
    """The estimators' tuning arguments. None leaves a choice to the solver."""

    learning_rate: float | None
    grid_size: int | None
    grid_growth: int | None
    max_iter: int | None
    max_simulations: int | None
    n_jobs: int | None
    verbose: int
    random_state: Any
    confidence_level: float | None = None
    memory: Any = None
    trainer: Any = None
    calibration: str = "average"  # an estimator without this argument is for counts

    @property
    def budget(self) -> int | None:
        most = self.max_simulations
        return None if most is None else check_whole("max_simulations", most)

    def chosen(self) -> dict[str, Any]:
        """Check the settings, and return those that override a solver's defaults."""
        if self.confidence_level is not None:
            check_level("confidence_level", self.confidence_level)
        check_choice("calibration", self.calibration, ("pointwise", "average"))
        chosen: dict[str, Any] = {}
        if self.learning_rate is not None:
            chosen["learning_rate"] = check_number("learning_rate", self.learning_rate, 0)
        for name, least in (("grid_size", 1), ("grid_growth", 0), ("max_iter", 1)):
            if getattr(self, name) is not None:
                chosen[name] = check_whole(name, getattr(self, name), least)
        points = chosen.get("grid_size", 0) + chosen.get("grid_growth", 0)
        check_memory(
            f"A grid of {points:,} points",
            _BYTES_PER_POINT * points,
            "Lower grid_size or grid_growth.",
        )
        return chosen


@dataclass(frozen=True)
class Start:
    """An earlier fit to go on from. The estimator's own must be of the same problem."""

    model: Fitted
    is_own: bool
