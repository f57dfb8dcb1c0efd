"""What each mechanism of a default fit buys: python benchmarks/mechanisms.py [MECHANISM...]

Each is turned off in turn, on problems whose fit it is part of. A figure is the geometric mean
over seeds without it, over the same with it.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from typing import Any
from unittest.mock import patch

import numpy as np
from common import NEW, problem, report
from scipy import stats

from skgamma import GammaMinimaxClassifier, GammaMinimaxRegressor, audit
from skgamma.constraints import PriorMean
from skgamma.estimands import Mean
from skgamma.solvers._soft import effort, rugged
from skgamma.spaces import BoundedSpace, SampledSpace

SEEDS, AUDIT, POINTS, DRAWS = range(3), 300_000, 200, 100
SOFT = "skgamma.solvers._soft"


def first(theta: np.ndarray) -> np.ndarray:
    return theta[:, 0]


def box(low: Any, high: Any, simulator: Callable[..., Any], n: int, **more: Any) -> dict[str, Any]:
    sampler = stats.uniform(np.array(low, float), np.subtract(high, low))
    space = SampledSpace(sampler, simulator, bounds=(low, high), **more)
    return {"model_space": space, "estimand": first, "sample_size": n}


def weibull(theta: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    shape, scale, start = theta.T[..., None]
    return start + np.exp(scale) * rng.weibull(shape, (len(theta), n))


BIASES = np.r_[10, np.linspace(0.05, 1, 20)]
WEIBULL = box([0.7, -1, 0], [3, 1, 2], weibull, 20)
SCALE = box([0], [7], lambda t, n, rng: rng.exponential(np.exp(t), (len(t), n)), 30)
SCALE["estimand"] = lambda theta: np.exp(theta[:, 0])
ARMS = box([0, 0], [1, 1], lambda p, n, rng: rng.binomial(100, p)[:, None], 1)
PROBLEMS: dict[str, dict[str, Any]] = {
    "coin": box([0], [1], lambda p, n, rng: 1.0 * (rng.random((len(p), n)) < p), 16),
    "rate": box([0], [7], lambda t, n, rng: rng.poisson(np.exp(t), (len(t), n)), 8),
    "scale": SCALE,
    "Weibull": WEIBULL,
    "biases": box(
        -BIASES, BIASES, lambda t, n, rng: rng.normal(t[:, :1] + t[:, 1:]), 20, exchangeable=False
    ),
    "trial": {
        "model_space": ARMS["model_space"],
        "costs": lambda p: p.max(axis=1, keepdims=True) - p,
        "sample_size": 1,
    },
    "species": problem(NEW, "strong"),
    "mean": {
        "model_space": BoundedSpace(0, 1),
        "estimand": Mean(),
        "constraints": [PriorMean(0.3, 0.3)],
        "sample_size": 10,
    },
}


def presets(**changes: Any) -> dict[str, Any]:
    names = ("LINE", "NARROW", "BOX", "PLANE", "MANY", "RUGGED", "FINE")
    return {f"{SOFT}.effort.{name}": replace(getattr(effort, name), **changes) for name in names}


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
    "Weight decay": ("_soft/presets.py", ["Weibull"], presets(decay=0)),
    "Averaged weights": ("_soft/schedule.py", ["coin"], {f"{SOFT}.schedule._AVERAGE_FROM": 1}),
    "Tie-break": ("_soft/tie_break.py", ["rate"], presets(tie_break=0)),
    "Sparing the worst points": ("_soft/tie_break.py", ["coin"], presets(only_slack=False)),
    "Growing grid": ("_soft/smooth.py", ["Weibull"], presets(growth=0)),
    "Own losses": ("_soft/smooth.py", ["coin", "Weibull"], presets(trust=np.inf)),
    "Choosy growth": ("_soft/smooth.py", ["coin"], {f"{SOFT}.smooth._PICKY": np.inf}),
    "Waves in the surface": (
        "_game/surface.py",
        ["Weibull", "trial"],
        {"skgamma._game.surface._WAVES": 0},
    ),
    "Edges in the surface": (
        "_game/surface.py",
        ["Weibull"],
        {"skgamma._game.surface._FEW_ENOUGH_FOR_EDGES": 0},
    ),
    "Model of the bias": (
        "_game/bias.py",
        ["biases"],
        {f"{SOFT}.smooth.BiasModel.if_needed": constant(None)},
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
    "Hopeful probes": ("_soft/rugged.py", ["species"], {f"{SOFT}.rugged._HOPEFUL": 0}),
    "Still play": ("_soft/rugged.py", ["mean"], {f"{SOFT}.effort.STILL": rugged.CALM}),
}


def fit(name: str, seed: int) -> Any:
    kind = GammaMinimaxClassifier if "costs" in PROBLEMS[name] else GammaMinimaxRegressor
    return kind(**PROBLEMS[name] | {"random_state": seed}).fit()


def judge(name: str, model: Any) -> tuple[float, float]:
    """The worst case of a longer search, and the geometric mean risk at typical points."""
    settings = PROBLEMS[name] | {"max_simulations": AUDIT, "random_state": 99}
    worst, space = audit(model, **settings).risk, settings["model_space"]
    if "costs" in settings or name in ("species", "mean"):
        return worst, np.nan
    rng, n = np.random.default_rng(0), settings["sample_size"]
    points = space.typical(POINTS, rng)[np.arange(POINTS).repeat(DRAWS)]
    errors = model.predict(space.simulate(points, n, rng)) - settings["estimand"](points)
    return worst, stats.gmean((errors**2).reshape(POINTS, DRAWS).mean(axis=1))


@cache
def figures(name: str, without: str | None) -> np.ndarray:
    """The logs of the two figures, one row a seed."""
    with ExitStack() as stack:
        for target, value in (MECHANISMS[without][2] if without else {}).items():
            stack.enter_context(patch(target, value))
        models = [fit(name, seed) for seed in SEEDS]
    return np.log([judge(name, model) for model in models])


def main(chosen: list[str]) -> None:
    warnings.simplefilter("ignore", UserWarning)  # fits are crippled on purpose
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
