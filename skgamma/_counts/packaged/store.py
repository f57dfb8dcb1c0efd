"""The packaged weights: a file for each estimator, which also holds those of its intervals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..io.sheet import Sheet
from ..statistics.tally import tally
from .guard import FARTHEST, corrections_allowed
from .rule import LEVELS, Rule
from .targets import TARGETS, Target

FOLDER = Path(__file__).parent / "weights"
_PROBES = ([1, 1], [7], [1] * 9 + [2, 2, 3, 5, 9], [*range(1, 40), *[1, 1, 1, 2, 2, 3, 4] * 30])


def fingerprint(target: Target, guard: float = 0) -> np.ndarray:
    """All that a target's networks depend on, as computed for a few fixed samples."""
    profiles = np.array([_probe(np.array(counts)) for counts in _PROBES])
    draws = target.sizes(profiles) * target.knots
    parts = [
        target.features(profiles),
        *target.start(profiles, draws),
        target.spread(profiles, draws),
    ]
    if guard:
        parts += corrections_allowed(target, profiles, draws[:, target.knots <= FARTHEST])
    return np.concatenate([LEVELS, target.knots, *map(np.ravel, parts)])


def matches(target: Target, stored: np.ndarray, guard: float = 0) -> bool:
    """Whether weights with this fingerprint suit today's features, up to rounding."""
    today = fingerprint(target, guard)
    return today.shape == stored.shape and np.allclose(today, stored, rtol=1e-6, atol=1e-9)


def dump(rule: Rule) -> dict[str, Any]:
    """A rule as plain arrays."""
    name = rule.target.name
    return {
        **{f"estimator.{index}": layer for index, layer in enumerate(rule.estimator)},
        **{f"{name}.{index}": layer for index, layer in enumerate(rule.intervals)},
        f"fingerprint of {name}": fingerprint(rule.target, rule.guard),
        "guarded": np.array(rule.guard),
        "on each": np.array(rule.on_each),
    }


def restore(name: str, arrays: Mapping[str, np.ndarray]) -> Rule:
    """The rule for the target of this name, from arrays that `dump` gave."""
    target = TARGETS[name]
    guard = float(arrays.get("guarded", False))  # format 2 has no guard
    if not matches(target, arrays[f"fingerprint of {name}"], guard):
        raise ValueError(
            f"These weights for {name!r} were trained on other features than this skgamma "
            "computes. Fit again; if that fails too, reinstall, or run `make pretrained`."
        )
    estimator, intervals = (
        [arrays[key] for key in sorted(arrays) if key.startswith(f"{network}.")]
        for network in ("estimator", name)
    )
    return Rule(target, estimator, intervals, guard, bool(arrays.get("on each", False)))


def save(rules: Sequence[Rule]) -> None:
    """Write the file of rules that share their estimator."""
    arrays = {key: array for rule in rules for key, array in dump(rule).items()}
    np.savez(FOLDER / f"{rules[0].target.estimator}.npz", **arrays)


@cache
def load(name: str) -> Rule:
    """The packaged rule for the target of this name."""
    with np.load(FOLDER / f"{TARGETS[name].estimator}.npz") as arrays:
        return restore(name, arrays)


def _probe(counts: np.ndarray) -> np.ndarray:
    profile = tally(Sheet(counts[None]))[0]
    return np.r_[profile, counts.max() + 1, 0.1, profile[1] ** 2 // 10]  # as of a survey too
