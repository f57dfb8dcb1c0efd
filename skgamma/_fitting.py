"""From a problem and settings to a fitted model."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from tqdm.auto import tqdm

from . import estimands, networks
from ._game.bands import Band
from ._game.encoding import Encoder
from ._game.game import Game
from ._game.intervals import fit_intervals
from ._game.learner import own_state
from ._game.mixture import head_of
from ._game.simulation import Simulator
from ._losses import Loss
from ._model import Model, Problem
from ._results import tabulate_prior
from ._utils import check_memory, check_number, check_whole, warn
from ._warm import check_warm
from .solvers._base import Run, Solution, Solver
from .spaces._base import Reading, Space


@dataclass(frozen=True)
class Settings:
    """The estimators' tuning arguments. None leaves a choice to the solver."""

    learning_rate: float | None
    grid_size: int | None
    grid_growth: int | None
    max_iter: int | None
    max_simulations: int | None
    confidence_level: float | None
    n_jobs: int | None
    verbose: int
    random_state: Any

    def chosen(self) -> dict[str, Any]:
        """Check the settings, and return those that override a solver's defaults."""
        if self.confidence_level is not None:
            check_number("confidence_level", self.confidence_level, 0, 1, strict=True)
        if self.max_simulations is not None:
            check_whole("max_simulations", self.max_simulations)
        chosen: dict[str, Any] = {}
        if self.learning_rate is not None:
            chosen["learning_rate"] = check_number("learning_rate", self.learning_rate, 0)
        for name, least in (("grid_size", 1), ("grid_growth", 0), ("max_iter", 1)):
            if getattr(self, name) is not None:
                chosen[name] = check_whole(name, getattr(self, name), least)
        points = chosen.get("grid_size", 0) + chosen.get("grid_growth", 0)
        check_memory(
            f"A grid of {points:,} points", 8000 * points, "Lower grid_size or grid_growth."
        )
        return chosen


def check_space(space: Any) -> Space:
    if not isinstance(space, Space):
        raise TypeError(
            "model_space must be an instance from skgamma.spaces, such as "
            f"MultinomialSpace(max_categories=1000); got {space!r}."
        )
    space._check()
    return space


def make_rng(random_state: Any) -> np.random.Generator:
    """A private generator. Neither the global one nor a generator that was passed is advanced."""
    if random_state is None or isinstance(random_state, np.random.Generator):
        return np.random.default_rng(copy.deepcopy(random_state))
    return np.random.default_rng(
        copy.deepcopy(check_random_state(random_state)).randint(2**31, size=4)
    )


@contextmanager
def open_game(
    problem: Problem, sizes: Band, random_state: Any, n_jobs: int | None, budget: int | None = None
) -> Iterator[Game]:
    rng, loss = make_rng(random_state), Loss(problem.loss, problem.quantile)
    estimand = estimands._resolve(problem.estimand)
    with own_state(int(rng.integers(2**63))), Simulator(problem.space, n_jobs, budget) as simulator:
        yield Game(problem.space, estimand, problem.constraints, sizes, loss, simulator, rng)


def fit_model(
    problem: Problem,
    sizes: Band,
    solver: Solver,
    settings: Settings,
    warm: Model | None,
    reading: Reading | None,
) -> Model:
    chosen, network = settings.chosen(), networks._resolve(problem.network)
    network._check(problem.space)
    if network._inputs == "linear" and not problem.space._exchangeable and sizes.low < sizes.high:
        raise ValueError(
            "On a series, Linear has one weight for each observation, so it needs a single "
            "sample_size. Give one, or use MLP."
        )
    solver._check(network, Loss(problem.loss, problem.quantile))
    budget = None if settings.max_simulations is None else int(settings.max_simulations)
    if budget is not None and not solver._keeps_to_budget:
        raise ValueError(f"{solver!r} cannot keep to max_simulations. Use the default solver.")
    if warm is not None:
        check_warm(warm, problem, sizes)
    with open_game(problem, sizes, settings.random_state, settings.n_jobs, budget) as game:
        if reading is not None:
            reading.check_against(game.example)
        for_intervals = _hold_back(game, settings)
        generator = torch.Generator().manual_seed(int(game.rng.integers(2**63)))
        module, shape = _start(game, network, warm, generator)
        tuning = {**solver._defaults(game), **chosen}
        with tqdm(total=tuning["max_iter"], desc="skgamma", disable=not settings.verbose) as bar:

            def report(risk: float) -> None:
                bar.set_postfix(risk=f"{risk:.4g}", refresh=False)
                bar.update()

            starts = None if warm is None else warm.played
            solution = solver._solve(
                game, Run(network, module, report=report, warm=starts, **tuning)
            )
            bar.total = bar.n
        intervals = None
        if settings.confidence_level is not None:
            game.simulator.held_back -= for_intervals
            head = head_of(solution.net and solution.net.module_, solution.mixture)
            grids = [grid[np.argsort(-weights)] for grid, weights in solution.played]
            level, rounds = settings.confidence_level, tuning["max_iter"]
            intervals = fit_intervals(game, head, grids, level, rounds, generator)
        game.simulator.held_back = 0
        prior = tabulate_prior(game, solution.played)
    figures = _figures(game, solution, sizes)
    if solution.advice:
        warn(
            f"The fit may be far from minimax: its worst-case risk is "
            f"{figures['worst_case_risk_']:.4g}, and the minimax risk may be as low as "
            f"{figures['minimax_lower_estimate_']:.4g}. {solution.advice}",
            ConvergenceWarning,
        )
    played = [(grid.points, weights) for grid, weights in solution.played]
    return Model(
        problem,
        game.bands,
        game.vector,
        game.encoder,
        shape,
        game.reach,
        solution.net,
        solution.mixture,
        intervals,
        prior,
        played,
        figures,
    )


def _hold_back(game: Game, settings: Settings) -> int:
    """Set aside the part of the budget that the steps after the solver need."""
    simulator, wanted = game.simulator, settings.confidence_level is not None
    if simulator.budget is None:
        return 0
    least = len(game.bands) * (5000 if wanted else 2000)
    if simulator.budget < least or simulator.left < least / 2:
        raise ValueError(
            f"max_simulations={simulator.budget:,} is too few for this fit. Raise it to at least "
            f"{least + 1000 * (simulator.used // 1000):,}."
        )
    for_intervals = int(0.45 * simulator.left * wanted)
    for_prior = int(0.1 * simulator.left * isinstance(game.estimand, estimands.Prediction))
    simulator.held_back = for_intervals + for_prior
    return for_intervals


def _start(
    game: Game, network: networks._Network, warm: Model | None, generator: torch.Generator
) -> tuple[torch.nn.Module, tuple[int, ...]]:
    """Give the game its encoder, and return the module to train with the shape of its input."""
    game.use(Encoder.of(game.space, game.estimand, network, game.outputs))
    if warm is not None and warm.net is not None:
        game.use(replace(game.encoder, frame=warm.encoder.frame, arrays=warm.encoder.arrays))
        return copy.deepcopy(warm.net.module_), warm.shape
    pilot = game.pilot()
    game.encoder.learn(pilot)
    shape = game.encoder(pilot[0][0][0]).inputs.shape[1:]
    padded = game.bands[0].low < game.bands[-1].high
    return network._build(shape, game.outputs, padded, generator), shape


def _figures(game: Game, solution: Solution, sizes: Band) -> dict[str, Any]:
    appraisal = solution.appraisal
    bands = zip(game.bands, appraisal.band_risks, strict=True)
    return {
        "worst_case_risk_": appraisal.worst.value,
        "worst_case_std_error_": appraisal.worst.error,
        "band_risks_": {(band.low, band.high): risk.value for band, risk in bands},
        "bayes_risk_": appraisal.bayes.value,
        "minimax_lower_estimate_": appraisal.lower.value,
        "minimax_lower_bound_": appraisal.lower.value if appraisal.exact else None,
        "minimax_lower_std_error_": appraisal.lower.error,
        "history_": solution.history,
        "n_iter_": len(solution.history),
        "n_simulations_": game.simulator.used,
        "sample_size_": (sizes.low, sizes.high),
    }
