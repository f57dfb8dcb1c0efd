"""Simulated samples in the form that training needs."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch

from skgamma._counts.packaged.guard import corrections_allowed
from skgamma._counts.packaged.targets import Target

from .worlds import Outcome, World

_POINTS_PER_SIZE, _SIMPLE_PER_SIZE = 32, 8
_USUAL_SHARE = 0.6  # of training, at the sizes that people mostly have; the rest is at any size

Network = Callable[[torch.Tensor], torch.Tensor]


class Cases(NamedTuple):
    """Points with several samples each. Errors are in units of the baseline's root risk."""

    features: torch.Tensor  # (points, samples, features)
    errors: torch.Tensor  # (points, samples, knots): of the baseline
    units: torch.Tensor  # (points, samples, knots): of a correction
    allowed: torch.Tensor  # (points, 2, samples, knots): the least and the most that it may be
    floors: torch.Tensor  # (points, knots): the part of the baseline's risk that is trivial
    log_risks: torch.Tensor  # (points, knots): the baseline's, in the target's own units

    @classmethod
    def of(cls, target: Target, outcome: Outcome, points: int, guard: float) -> Cases:
        def by_point(values: np.ndarray) -> np.ndarray:
            return values.reshape(points, -1, values.shape[1])

        profiles = outcome.profiles
        draws = target.sizes(profiles) * target.knots
        start, unit = target.start(profiles, draws)
        free = np.full(draws.shape, np.inf)
        ends = corrections_allowed(target, profiles, draws, guard) if guard else (-free, free)
        errors, floors = by_point(start - outcome.truth), by_point(outcome.floor).mean(axis=1)
        risks = (errors**2).mean(axis=1) + floors
        root = np.sqrt(risks)[:, None]
        features = by_point(target.features(profiles))
        allowed = np.stack([by_point(end) / root for end in ends], axis=1)
        arrays = (
            features,
            errors / root,
            by_point(unit) / root,
            allowed,
            floors / risks,
            np.log(risks),
        )
        return cls(*(torch.from_numpy(array.astype(np.float32)) for array in arrays))

    @classmethod
    def join(cls, parts: Sequence[Cases]) -> Cases:
        return cls(*map(torch.cat, zip(*parts, strict=True)))

    def take(self, points: np.ndarray | slice) -> Cases:
        return Cases(*(array[points] for array in self))

    def ratios(self, network: Network) -> torch.Tensor:
        """The network's risk over the baseline's, for each point and knot."""
        corrections = self.units * torch.sinh(network(self.features).clamp(-15, 15))
        errors = self.errors + corrections.clamp(*self.allowed.unbind(dim=1))
        return errors.square().mean(dim=1) + self.floors


def typical_outcomes(
    world: World, points: int, repeats: int, rng: np.random.Generator
) -> Iterator[tuple[Outcome, int]]:
    """Samples from the typical prior, a few points at each size, with the number of points."""
    for _ in range(points // _POINTS_PER_SIZE):
        low, high = world.usual if rng.random() < _USUAL_SHARE else (2, world.most)
        n = draw_size(low, high, rng)
        drawn = world.typical(_POINTS_PER_SIZE, n, rng)
        yield world.simulate(drawn, repeats, n, rng), _POINTS_PER_SIZE


def simple_outcomes(
    world: World, points: int, repeats: int, rng: np.random.Generator
) -> Iterator[Outcome]:
    """Samples from simple communities. Small sizes are the hardest, and the most often drawn."""
    for _ in range(points // _SIMPLE_PER_SIZE):
        n = draw_size(2, world.usual[1] if rng.random() < _USUAL_SHARE else world.most, rng)
        yield world.simulate(world.simple(_SIMPLE_PER_SIZE, rng), repeats, n, rng)


def draw_size(low: float, high: float, rng: np.random.Generator) -> int:
    return int(low * ((high + 1) / low) ** rng.random())
