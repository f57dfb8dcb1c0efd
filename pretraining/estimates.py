"""The game that trains a packaged estimator.

The estimator minimises its risk relative to the classical one's over the typical prior. An
adversary who searches the whole space charges it for any ratio above a cap, and for any risk
above the classical estimator's worst case.
"""

from __future__ import annotations

import numpy as np
import torch

from skgamma._counts.packaged.guard import FARTHEST
from skgamma._counts.packaged.rule import Layers
from skgamma._counts.packaged.targets import Target

from .adversary import Adversary
from .cases import Cases, typical_outcomes
from .charges import Charges
from .networks import Perceptron, descend
from .terms import Terms
from .worlds import World

_HIDDEN = (96, 96, 96)
_SAMPLES = 16  # from each typical point
_TYPICAL_BATCH = 192  # points
_RESTART = 12  # searches, after which the adversary begins afresh and so finds other faults


def train_estimator(target: Target, world: World, terms: Terms, rng: np.random.Generator) -> Layers:
    outcomes = typical_outcomes(world, terms.points, _SAMPLES, rng)
    typical = Cases.join([Cases.of(target, *outcome, terms.guard) for outcome in outcomes])
    network = Perceptron(typical.features, _HIDDEN, len(target.knots))
    capped = np.flatnonzero(target.knots <= FARTHEST)
    adversary = Adversary(target, world, capped, terms.guard, rng)
    weights = _knot_weights(target.knots, terms)
    charges = Charges(terms, capped, weights, rng)

    def loss_at(step: int) -> torch.Tensor:
        nonlocal adversary
        searches, since = divmod(step, terms.steps_per_search)
        if not since:
            if searches % _RESTART == 0:
                adversary = Adversary(target, world, capped, terms.guard, rng)
            charges.add(adversary.search(network), network)
        usual = typical.take(rng.integers(len(typical.floors), size=_TYPICAL_BATCH))
        relative = (usual.ratios(network) ** terms.power / terms.power).mean(dim=0) @ weights
        return relative + charges.due(network)

    descend(network, loss_at, terms.steps)
    return network.export()


def _knot_weights(knots: np.ndarray, terms: Terms) -> torch.Tensor:
    """Most of the effort goes to the horizons that people ask for, and that data can speak of."""
    weights = np.where((knots == 0) | ((knots >= 0.5) & (knots <= 4)), 1, 0.2)
    weights[0] *= terms.own_weight
    return torch.tensor(weights / weights.sum(), dtype=torch.float32)
