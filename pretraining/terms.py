"""The effort and the objective with which each packaged estimator is trained."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Terms:
    points: int = 50_000  # from the typical prior
    steps: int = 2500
    power: float = 0.2  # of the ratio of risks: near 0 serves the typical case, 1 the bad ones
    own_weight: float = 1.0  # of the sample's own size, where a near horizon has 1
    cap: float = 4.0  # on that ratio
    cap_price: float = 0.3  # for each unit of the log of a ratio above the cap
    worst_price: float = 0.05  # likewise, of a risk above the baseline's worst case
    # The part of the allowed misses that the typical prior may use. At a level of 0.9, this leaves
    # room for a share of 2% of other populations that always miss.
    typical_misses: float = 0.8


GAMES = {
    # Entropy's error is mostly sampling noise, which does not rest on the prior, so its intervals
    # keep no room for other populations.
    "entropy": Terms(points=120_000, steps=6000, power=0.15, cap_price=0.2, typical_misses=1.0),
    # Here the typical gain comes from shrinking, which raises the worst case unless that is dear.
    "new": Terms(points=80_000, steps=4000, power=0.07, worst_price=1.0),
    # People ask above all for the coverage of the sample as it is.
    "coverage": Terms(points=60_000, power=0.05, own_weight=10, cap_price=0.1),
    "survey": Terms(power=0.3, worst_price=0.3),
    "shannon": Terms(points=30_000),
    "simpson": Terms(points=30_000, steps=2000),
}
