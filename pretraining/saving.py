"""The files of weights, and the fingerprints by which the tests tell that they are out of date."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from skgamma._counts.io.sheet import Sheet
from skgamma._counts.packaged import store
from skgamma._counts.packaged.guard import FARTHEST, corrections_allowed
from skgamma._counts.packaged.rule import LEVELS, Rule
from skgamma._counts.packaged.targets import Target
from skgamma._counts.statistics.tally import tally

_PROBES = ([1, 1], [7], [1] * 9 + [2, 2, 3, 5, 9], [*range(1, 40), *[1, 1, 1, 2, 2, 3, 4] * 30])


def save(rules: Sequence[Rule]) -> None:
    """Write the file of rules that share their estimator."""
    arrays: dict[str, Any] = {}
    for rule in rules:
        arrays |= store.dump(rule)
        arrays[f"fingerprint of {rule.target.name}"] = fingerprint(rule.target, rule.guard)
    np.savez(store.FOLDER / f"{rules[0].target.estimator}.npz", **arrays)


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


def _probe(counts: np.ndarray) -> np.ndarray:
    profile = tally(Sheet(counts[None]))[0]
    return np.r_[profile, counts.max() + 1, 0.1, profile[1] ** 2 // 10]  # as of a survey too
