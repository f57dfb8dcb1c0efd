"""The game that trains a packaged estimator.

The estimator minimises its risk relative to the classical one's over the typical prior. An
adversary who searches the whole space charges it for any ratio above a cap, and for any risk
above the classical estimator's worst case.
"""

from __future__ import annotations

import numpy as np
import torch

from skgamma._counts.packaged.rule import Layers
from skgamma._counts.packaged.targets import Target

from .adversary import Adversary
from .cases import Cases, typical_outcomes
from .networks import Perceptron, descend
from .terms import Terms
from .worlds import World

_HIDDEN = (96, 96, 96)
_SAMPLES = 16  # from each typical point
_TYPICAL_BATCH, _ADVERSE_BATCH = 192, 16  # points
_STEPS_PER_SEARCH = 60
# Far beyond the sample the classical estimate is a lower bound that some population attains, so
# a cap there would forbid every other answer.
_FARTHEST_CAPPED = 4


def train_estimator(target: Target, world: World, terms: Terms, rng: np.random.Generator) -> Layers:
    outcomes = typical_outcomes(world, terms.points, _SAMPLES, rng)
    typical = Cases.join([Cases.of(target, *outcome) for outcome in outcomes])
    network = Perceptron(typical.features, _HIDDEN, len(target.knots))
    capped = np.flatnonzero(target.knots <= _FARTHEST_CAPPED)
    adversary = Adversary(target, world, capped, rng)
    weights, adverse = _knot_weights(target.knots, terms), adversary.search(network)

    def loss_at(step: int) -> torch.Tensor:
        nonlocal adverse
        if step % _STEPS_PER_SEARCH == _STEPS_PER_SEARCH - 1:
            adverse = adversary.search(network)
        usual = typical.take(rng.integers(len(typical.floors), size=_TYPICAL_BATCH))
        worst = adverse.take(rng.integers(len(adverse.floors), size=_ADVERSE_BATCH))
        relative = (usual.ratios(network) ** terms.power / terms.power).mean(dim=0) @ weights
        log_ratios = worst.ratios(network).log()
        over_cap = (log_ratios - np.log(terms.cap)).relu()
        over_worst = (log_ratios + worst.log_risks).relu()
        charges = terms.cap_price * over_cap + terms.worst_price * over_worst
        return relative + charges.mean(dim=0)[capped] @ weights[capped]

    descend(network, loss_at, terms.steps)
    return network.export()


def _knot_weights(knots: np.ndarray, terms: Terms) -> torch.Tensor:
    """Most of the effort goes to the horizons that people ask for, and that data can speak of."""
    weights = np.where((knots == 0) | ((knots >= 0.5) & (knots <= 4)), 1, 0.2)
    weights[0] *= terms.own_weight
    return torch.tensor(weights / weights.sum(), dtype=torch.float32)
