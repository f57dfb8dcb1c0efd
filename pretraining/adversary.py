"""The search of a whole space for points at which a network loses to its baseline."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import torch

from skgamma._counts.packaged.targets import Target
from skgamma._utils import join_points

from .cases import Cases, Network, draw_size
from .worlds import World

_BANDS = 12  # of sample sizes, each with points of its own
_KEPT = 4  # points in each band for each aim: the ratio, the network's risk and the baseline's
_FRESH = 8  # points drawn anew in each band and round, both typical ones and from anywhere
_SAMPLES = 48


class Adversary:
    """Keeps the worst points at one size in each band, and moves them by the space's own moves.

    The size stays fixed, because a fault can be so narrow that another size would lose it.
    """

    def __init__(
        self,
        target: Target,
        world: World,
        knots: np.ndarray,
        guard: float,
        rng: np.random.Generator,
    ) -> None:
        self.target, self.world, self.knots, self.rng = target, world, knots, rng
        self.guard = guard
        edges = 2 * (world.most / 2) ** np.linspace(0, 1, _BANDS + 1) ** 1.3
        self.sizes = [draw_size(*band, rng) for band in pairwise(edges)]
        self.points = [world.backend.draw(3 * _KEPT, rng) for _ in self.sizes]

    def search(self, network: Network) -> Cases:
        """Play one round in each band, and return the cases that it found.

        Their `log_risks` are relative to the baseline's worst case at the same size.
        """
        return Cases.join([self._search_band(network, band) for band in range(_BANDS)])

    def _search_band(self, network: Network, band: int) -> Cases:
        world, rng, n = self.world, self.rng, self.sizes[band]
        parents = np.repeat(self.points[band], 2, axis=0)
        children = world.backend.neighbours(parents, 0.1 ** rng.random(len(parents)), rng)
        fresh = world.typical(_FRESH, n, rng), world.backend.draw(_FRESH, rng)
        points = join_points(self.points[band], children, *fresh)
        cases = self._simulate(points, n)
        with torch.no_grad():
            log_ratios = cases.ratios(network).log()
        aims = log_ratios, log_ratios + cases.log_risks, cases.log_risks
        chosen = np.concatenate([self._worst(aim.numpy()[:, self.knots]) for aim in aims])
        self.points[band] = points[chosen]
        # Fresh samples, since those that made a point look worst overstate its risk.
        cases = self._simulate(self.points[band], n)
        relative = cases.log_risks - cases.log_risks.max(dim=0).values
        return cases._replace(log_risks=relative).take(np.arange(2 * _KEPT))

    def _worst(self, payoffs: np.ndarray) -> np.ndarray:
        """The points that rank highest at some knot."""
        ranks = np.argsort(np.argsort(-payoffs, axis=0), axis=0).min(axis=1)
        return np.argsort(ranks + self.rng.random(len(ranks)))[:_KEPT]

    def _simulate(self, points: np.ndarray, n: int) -> Cases:
        outcome = self.world.simulate(points, _SAMPLES, n, self.rng)
        return Cases.of(self.target, outcome, len(points), self.guard)
