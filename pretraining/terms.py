"""The effort and the objective with which each packaged estimator is trained."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Terms:
    points: int = 50_000  # from the typical prior
    communities: int = 12_000  # simple ones, each at one size, on which intervals must cover
    held_knots: int | None = 10  # at which they must: up to a horizon of 16 times the sample
    miss_price: float = 150.0  # of their mean shortfall there, where the typical loss has 1
    steps: int = 2500
    interval_steps: int = 6000
    power: float = 0.2  # of the ratio of risks: near 0 serves the typical case, 1 the bad ones
    own_weight: float = 1.0  # of the sample's own size, where a near horizon has 1
    cap: float = 4.0  # on that ratio; a fresh search finds about half as much again
    cap_price: float = 1e-4  # of each point above the cap, for each unit of its multiplier
    worst_price: float = 0.05  # for each unit of the log of a risk above the baseline's worst case
    steps_per_search: int = 20
    guard: float = 1.0  # as in `Rule`; some networks keep the cap with none
    # The part of the allowed misses that the typical prior may use. At a level of 0.9, this leaves
    # room for a share of 2% of other populations that always miss.
    typical_misses: float = 0.8


GAMES = {
    # Entropy's error is mostly sampling noise, which does not rest on the prior, so its intervals
    # keep no room for other populations.
    "entropy": Terms(points=120_000, steps=7000, power=0.1, cap_price=7e-5, typical_misses=1.0),
    # Here the typical gain comes from shrinking, which raises the worst case unless that is costly.
    "new": Terms(points=80_000, steps=4000, power=0.07, worst_price=1.0),
    # People ask above all for the coverage of the sample as it is.
    "coverage": Terms(
        points=80_000,
        communities=24_000,
        miss_price=1000.0,
        steps=6000,
        cap=3.3,
        power=0.05,
        own_weight=10,
        cap_price=5e-5,
        steps_per_search=16,
    ),
    # A tight bound on corrections would leave very rich surveys with much of iNEXT's downward bias.
    # The cap is loose too, to leave room for real accuracy.
    "survey": Terms(
        communities=24_000,
        miss_price=1000.0,
        steps=3000,
        power=0.3,
        cap=10.0,
        cap_price=2e-4,
        worst_price=0.3,
        steps_per_search=30,
        guard=4,
    ),
    "shannon": Terms(points=30_000, guard=0),
    # The last knot gives the whole population's figure, which a sample can tell at this order.
    "simpson": Terms(points=30_000, held_knots=None, steps=2000, guard=0),
}
