"""Rebuild the packaged weights: ``python -m pretraining [ESTIMATOR...]``."""

from __future__ import annotations

import sys
import time

import numpy as np
import torch

from skgamma._counts.packaged.rule import Rule
from skgamma._counts.packaged.targets import TARGETS

from .estimates import train_estimator
from .intervals import train_intervals
from .saving import save
from .terms import GAMES, Terms
from .worlds import world_of


def build(name: str, terms: Terms) -> list[Rule]:
    """Train an estimator and its intervals, from a seed of their own."""
    rng = np.random.default_rng(list(name.encode()))
    torch.manual_seed(int(rng.integers(2**31)))
    world = world_of(name)
    estimator = train_estimator(TARGETS[name], world, terms, rng)
    return train_intervals(name, estimator, world, terms, rng)


def main(names: list[str]) -> None:
    if not set(names) <= set(GAMES):
        sys.exit(f"The estimators are {', '.join(GAMES)}; got {', '.join(names)}.")
    torch.set_num_threads(1)
    for name in names or GAMES:
        start = time.process_time()
        save(build(name, GAMES[name]))
        print(f"{name}: {time.process_time() - start:.0f} s", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
