"""The packaged weights: a file for each estimator, which also holds those of its intervals."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from .rule import Rule
from .targets import TARGETS

FOLDER = Path(__file__).parent / "weights"


def dump(rule: Rule) -> dict[str, Any]:
    """A rule as plain arrays."""
    name = rule.target.name
    return {
        **{f"estimator.{index}": layer for index, layer in enumerate(rule.estimator)},
        **{f"{name}.{index}": layer for index, layer in enumerate(rule.intervals)},
        "guarded": np.array(rule.guard),
        "on each": np.array(rule.on_each),
    }


def restore(name: str, arrays: Mapping[str, np.ndarray]) -> Rule:
    """The rule for the target of this name, from arrays that `dump` gave."""
    guard = float(arrays.get("guarded", False))  # format 2 has no guard
    estimator, intervals = (
        [arrays[key] for key in sorted(arrays) if key.startswith(f"{network}.")]
        for network in ("estimator", name)
    )
    return Rule(TARGETS[name], estimator, intervals, guard, bool(arrays.get("on each", False)))


@cache
def load(name: str) -> Rule:
    """The packaged rule for the target of this name."""
    with np.load(FOLDER / f"{TARGETS[name].estimator}.npz") as arrays:
        return restore(name, arrays)
