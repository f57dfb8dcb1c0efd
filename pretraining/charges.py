"""What a network pays for losing to the classical estimator at the points that were found."""

from __future__ import annotations

import numpy as np
import torch

from .cases import Cases
from .terms import Terms

_BATCH = 16  # points for each of the two charges
_LATEST = 3000  # points that count towards the worst case
_KEPT = 2000  # points nearest the cap or above it, so that mended faults stay mended
_MOST_RISE = 0.5  # of a multiplier at one search; an untrained network would never correct again
_LEAK = 0.97  # of a multiplier at each search, since noise alone puts some points above the cap


class Charges:
    """As under ``max_risk_ratio``, a point's multiplier grows while it stays above the cap.

    A fixed price would let the network buy a hundredfold loss on a few rare populations.
    """

    def __init__(
        self, terms: Terms, knots: np.ndarray, weights: torch.Tensor, rng: np.random.Generator
    ) -> None:
        self.terms, self.knots, self.weights, self.rng = terms, knots, weights[knots], rng
        self.latest: list[Cases] = []
        self.kept: list[Cases] = []
        self.multipliers = np.zeros(0)

    def add(self, found: Cases, network: torch.nn.Module) -> None:
        """Take in a search's points, and update every multiplier."""
        self.latest = [Cases.join([*self.latest, found]).take(slice(-_LATEST, None))]
        cases = Cases.join([*self.kept, found])
        with torch.no_grad():
            excess = self._excess(cases, network).numpy()
        earlier = np.r_[self.multipliers, np.zeros(len(found.floors))]
        multipliers = np.maximum(_LEAK * earlier + np.minimum(excess, _MOST_RISE), 0)
        order = np.argsort(-multipliers - excess)[:_KEPT]
        self.kept, self.multipliers = [cases.take(order)], multipliers[order]

    def due(self, network: torch.nn.Module) -> torch.Tensor:
        """An unbiased estimate of both charges."""
        (latest,), (kept,), total = self.latest, self.kept, self.multipliers.sum()
        worst = latest.take(self.rng.integers(len(latest.floors), size=_BATCH))
        over_worst = (worst.ratios(network).log() + worst.log_risks).relu()[:, self.knots]
        charge = self.terms.worst_price * over_worst.mean(dim=0) @ self.weights
        if not total:
            return charge
        rows = self.rng.choice(len(self.multipliers), _BATCH, p=self.multipliers / total)
        over_cap = self._excess(kept.take(rows), network).relu().mean()
        return charge + self.terms.cap_price * total * over_cap

    def _excess(self, cases: Cases, network: torch.nn.Module) -> torch.Tensor:
        """The log of each point's ratio over the cap, at its worst horizon."""
        return (cases.ratios(network)[:, self.knots].amax(dim=1) / self.terms.cap).log()
