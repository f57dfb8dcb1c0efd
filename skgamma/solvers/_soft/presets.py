"""The default solver's settings, for each kind of space."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Preset:
    rounds: int  # in the first stage
    later: float  # the length of each further stage, over the first's
    learning_rate: float
    decay: float  # of the weights: a smoother network leaves fewer spikes between the points met
    growth: float  # of the grid, as a share of its size
    search: float  # the share of the full effort that the search after a stage needs
    tol: float | None  # the gap beyond which more stages help; None leaves it to the space
    rough: float  # the gap above which a rugged space has spikes left, so that play stays bold

    tie_break: float
    tie_rows: float  # the tie-break's data sets, over the adversary's
    tie_points: int  # too many for the network to learn by heart from those
    least_risk: float  # that it tells from 0, over the mean risk
    losing: float  # the ratio to the reference's risk at which a point counts half in it
    slack: float  # the share of the Bayes risk beyond which it spares a point; inf spares none

    # Of a player who pools evidence across points. Weights are relative to an even one.
    gain: float  # added to a point's log weight, for each unit of gain and round
    response: float  # of that log weight to the present gain, which damps swings
    leak: float  # of the log weights in a round, which keeps noise from piling up in them
    floor: float  # the least weight, so that any point can come back
    newcomer: float  # the weight of a fresh point
    shortest: float  # step to a neighbour, which then takes half of its parent's weight
    trust: float  # data sets at which a point's own losses count half


# With one parameter the equilibrium can be found to a per cent, and nothing may blur it.
LINE = Preset(
    rounds=400,
    later=0.4,
    learning_rate=0.008,
    decay=0.1,
    growth=0.15,
    search=0.4,
    tol=0.1,
    rough=0.12,
    tie_break=0.5,
    tie_rows=0.5,
    tie_points=30_000,
    least_risk=1e-7,
    losing=0.75,
    slack=0.6,
    gain=0.3,
    response=1.5,
    leak=0.0,
    floor=0.002,
    newcomer=0.02,
    shortest=0.05,
    trust=400,
)
# Where the range spans few standard errors, nearly every point is a worst one, and ties are dear.
NARROW = replace(LINE, tie_break=0.25)
# With several, a sharp prior would teach the network its points by heart and leave spikes beside
# them. So the prior stays blurred, the network smooth, and the gap wider.
BOX = Preset(
    rounds=210,
    later=0.4,
    learning_rate=0.006,
    decay=0.8,
    growth=0.15,
    search=0.4,
    tol=0.35,
    rough=0.12,
    tie_break=0.8,
    tie_rows=0.5,
    tie_points=30_000,
    least_risk=1e-7,
    losing=0.6,
    slack=math.inf,
    gain=0.11,
    response=2.0,
    leak=0.002,
    floor=0.03,
    newcomer=0.2,
    shortest=0.1,
    trust=1000,
)
# With two parameters and a relative risk, all points are nearly the worst. The network must be
# supple, and the whole plane must stay in play.
PLANE = replace(
    BOX,
    rounds=400,
    learning_rate=0.004,
    decay=0.1,
    trust=100,
    growth=0.05,
    gain=0.2,
    leak=0,
    floor=0.1,
    newcomer=0.5,
    tol=0.05,
)
# With many, typical points are all far from the worst corner, and favouring them costs more.
# So only those count whose risk is well below the worst.
MANY = replace(BOX, tie_break=0.5, slack=0.2, tol=0.12, search=0.6)
# Where risk has many peaks, each point must speak for itself, and searches matter most.
RUGGED = replace(
    LINE,
    rounds=170,
    learning_rate=0.003,
    decay=0.3,
    growth=0.32,
    search=1.0,
    tol=None,
    tie_break=0.1,
    tie_rows=0.1,
    tie_points=5000,
    trust=30,
)
# The same, where the space is small enough for the gap to close to a few per cent.
FINE = replace(
    RUGGED, later=0.7, learning_rate=0.0015, decay=0.6, tie_break=0.02, rough=0.3, least_risk=0.1
)
