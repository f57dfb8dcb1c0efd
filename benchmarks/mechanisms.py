"""What each mechanism of a default fit buys: python benchmarks/mechanisms.py [MECHANISM...]

Each is turned off in turn, on problems whose fit it is part of. A figure is the geometric mean
over seeds without it, over the same with it.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
from common import report
from panel import SEEDS, measure
from scipy import stats

SOFT = "skgamma.solvers._soft"


def effort(name: str, value: Any) -> dict[str, Any]:
    return {f"{SOFT}.effort.{name}": value}


def constant(value: Any) -> Callable[..., Any]:
    return lambda *given: value


# For each mechanism: where it lives, the problems on which it acts, and what turns it off.
MECHANISMS: dict[str, tuple[str, list[str], dict[str, Any]]] = {
    "Local units": ("_encoding/local.py", ["scale"], {"skgamma._encoding.local._SCALE_TERMS": 0}),
    "Reweighted start": (
        "_encoding/local.py",
        ["scale"],
        {"skgamma._encoding.local._REWEIGHTINGS": 1},
    ),
    "Choice of features": (
        "_encoding/selection.py",
        ["Weibull"],
        {"skgamma._encoding.local._AMPLE": np.inf},
    ),
    "Linear path": ("_encoding/linear.py", ["biases"], {"skgamma._encoding.linear._TOLERANCE": 0}),
    "Rotated steps": (
        "_game/training/optimizer.py",
        ["coin"],
        {"skgamma._game.training.optimizer._WIDEST": 0},
    ),
    "Weight decay": ("_soft/effort.py", ["Weibull"], effort("_DECAY", (1e-9, 1e-9))),
    "Averaged weights": ("_soft/schedule.py", ["coin"], {f"{SOFT}.schedule._AVERAGE_FROM": 1}),
    "Tie-break": ("_soft/tie_break.py", ["rate"], effort("_TIE_BREAK", (1e-3, 1e-3))),
    "Sparing the worst points": ("_soft/tie_break.py", ["biases"], effort("_SLACK", (99, 99))),
    "Growing grid": ("_soft/player.py", ["Weibull"], effort("_GROWTH", 0)),
    "Own losses": ("_soft/player.py", ["species"], effort("_RUGGED_TRUST", 1e9)),
    "Choosy growth": ("_soft/player.py", ["coin"], {f"{SOFT}.player._PICKY": np.inf}),
    "Cosines in the surface": (
        "_game/surface.py",
        ["Weibull", "trial"],
        {"skgamma._game.surface._COSINES": 0},
    ),
    "Edges in the surface": (
        "_game/surface.py",
        ["Weibull"],
        {"skgamma._game.surface._FEW_ENOUGH_FOR_EDGES": 0},
    ),
    "Model of the bias": (
        "_game/bias.py",
        ["biases"],
        {"skgamma._game.bias.BiasModel.of": constant(None)},
    ),
    "Niches": (
        "_game/knowledge/gamma.py",
        ["species"],
        {
            "skgamma._game.knowledge.gamma.Gamma.ranks": lambda _, grid, *rest: np.ones(
                len(grid), int
            )
        },
    ),
    "Hopeful probes": ("_soft/player.py", ["species"], {f"{SOFT}.player._HOPEFUL": 0}),
    "Calming down": ("_soft/contest.py", ["mean"], {f"{SOFT}.contest._CALM": 1}),
}


@cache
def figures(name: str, without: str | None) -> np.ndarray:
    """The logs of the two figures, one row a seed."""
    with ExitStack() as stack:
        for target, value in (MECHANISMS[without][2] if without else {}).items():
            stack.enter_context(patch(target, value))
        return np.array([measure(name, seed)[:2] for seed in SEEDS])


def main(chosen: list[str]) -> None:
    rows = []
    for mechanism in chosen or MECHANISMS:
        for name in MECHANISMS[mechanism][1]:
            off, on = figures(name, mechanism), figures(name, None)
            worst, typical = np.exp(off.mean(axis=0) - on.mean(axis=0))
            error = np.hypot(stats.sem(off[:, 0]), stats.sem(on[:, 0]))
            cells = f"{worst:.2f} ± {error:.2f}", "" if np.isnan(typical) else f"{typical:.2f}"
            rows.append([mechanism, MECHANISMS[mechanism][0], name, *cells])
            print(*rows[-1], sep=" | ", flush=True)
    if not chosen:
        report("mechanisms", ["Mechanism", "Where", "Problem", "Worst case", "Typical risk"], rows)


if __name__ == "__main__":
    main(sys.argv[1:])
