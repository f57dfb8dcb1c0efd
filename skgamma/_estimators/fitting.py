"""From a problem and settings to a trained model."""

from __future__ import annotations

import copy
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
import torch
from sklearn.exceptions import ConvergenceWarning

from .._fitted.model import Model, make_encoder
from .._game.bands import Band
from .._game.budget import Reserve
from .._game.challenge import Challenge, challenge
from .._game.game import Game, open_game
from .._game.losses import Loss
from .._game.plain import admit_plain_points
from .._game.problem import Problem
from .._game.rule import Head
from .._game.store import folder_of
from .._game.tables import check_agrees
from .._game.training.mixture import head_of
from .._host import seeded_torch
from .._intervals.family import Intervals
from .._intervals.fitting import fit_intervals
from .._intervals.pivot import Pivot
from .._results import tabulate_prior
from .._spaces.backend import Reading
from .._spaces.table import TableSpace
from .._summaries.parts import sort_summaries
from .._utils import check_kind, warn
from .._version import __version__
from ..networks._base import Network, build_module, known_estimators, resolve
from ..networks._trainer import net_settings
from ..solvers._base import Match, Solution, Solver
from ..solvers._paper.growing import GrowingGrid
from ..solvers._soft.solver import SoftBestResponse
from .comparison import check_baseline, check_test, compare
from .convergence import convergence_warnings
from .pilot import learn_encoder
from .progress import progress
from .settings import Settings, Start
from .warm import is_same_problem, model_to_go_on_from, prior_within, serves


def fit_model(
    problem: Problem,
    sizes: Band,
    solver: Solver | None,
    settings: Settings,
    warm: Start | None,
    reading: Reading | None,
) -> Model:
    """Check the parts, play the game, add intervals, and report."""
    solver = SoftBestResponse() if solver is None else solver
    check_kind(solver, Solver, "solver must be an instance from skgamma.solvers, such as SGDmax()")
    if problem.network is None:
        problem = replace(problem, network=solver._default_network())
    chosen, network = settings.chosen(), resolve(problem.network)
    _check_parts(problem, sizes, network, solver, settings)
    last = None if warm is None else model_to_go_on_from(warm, problem)
    folder, seed = folder_of(settings.memory), settings.random_state
    if folder and seed is None:
        warn("Without a random_state every fit asks for new simulations, so memory= cannot resume.")
    with open_game(problem, sizes, seed, settings.n_jobs, settings.budget, folder) as game:
        _check_game(game, network, reading)
        if seed is not None and not game.backend.repeats:
            warn(
                "The simulator does not repeat under a seed, so random_state cannot repeat this "
                "fit, nor memory= resume it. Let it draw from its argument rng, or seed its own "
                "generator from that."
            )
        _reserve(game, settings)
        generator = torch.Generator().manual_seed(int(game.rng.integers(2**63)))
        last = last if last and _goes_on(game, network, last) else None
        module, shape = _start(game, network, solver, last, generator)
        played = None if last is None else prior_within(last, game)
        tuning = solver._defaults(game) | chosen
        match = Match(game, network, module, played, net_settings(settings.trainer), **tuning)
        with progress(match.max_iter, settings.verbose) as match.report:
            solution = solver.solve(match)
            wanted = f"{type(solver).__name__}.solve must return match.finish(prior)"
            check_kind(solution, Solution, wanted)
            head = head_of(solution.net and solution.net.module_, solution.mixture)
            hard = isinstance(solver, SoftBestResponse) and not network.convex
            solution, warning_texts = _challenged(game, head, solution, hard)
            game.budget.release("baseline")
            compared, notes = compare(game, head, solution.appraisal)
            intervals, more = _intervals(
                game, head, solution, settings, match.max_iter, generator, last
            )
        warning_texts += notes + more
        game.budget.release("prior")
        prior = tabulate_prior(game, solution.played)
    for warning in warning_texts:
        warn(warning, ConvergenceWarning)
    return Model(
        problem=game.problem,
        bands=game.bands,
        vector=game.vector,
        encoder=game.encoder,
        shape=shape,
        target_range=game.target_range,
        net=solution.net,
        mixture=solution.mixture,
        intervals=intervals,
        prior=prior,
        played=[(grid.points, weights) for grid, weights in solution.played],
        figures=_figures(game, solution) | compared,
        warning_texts=warning_texts,
        level=settings.confidence_level,
        origin={"version": __version__, "seed": seed if isinstance(seed, Integral) else None},
    )


def _check_parts(
    problem: Problem, sizes: Band, network: Network, solver: Solver, settings: Settings
) -> None:
    if problem.classes is not None and not _is_sorted(problem.classes):
        warn(
            f"classes={problem.classes.tolist()} is not sorted. The columns of predict_proba "
            "keep that order, but scikit-learn's scorers, such as roc_auc and neg_log_loss, "
            "assume a sorted one, and would be wrong. Let costs return a dict by name and "
            "leave classes unset, or sort the classes and the columns of costs alike."
        )
    check_baseline(problem)
    check_test(problem)
    network.check(problem.space)
    if network.inputs == "linear" and not problem.space.exchangeable and sizes.varies:
        raise ValueError(
            "On a series, Linear has one weight for each observation, so it needs a single "
            "sample_size. Give one, or use MLP."
        )
    solver.check()
    solver._check(network, Loss(problem.loss, problem.quantile))
    asked = vars(problem) | {"max_simulations": settings.budget}
    for name in "max_simulations", "max_risk_ratio", "level", "relative_to":
        if asked[name] is not None and isinstance(solver, GrowingGrid):
            raise ValueError(f"{solver!r} cannot keep to {name}. Use the default solver.")
    if net_settings(settings.trainer) and isinstance(solver, GrowingGrid):
        raise ValueError(f"{solver!r} takes the paper's own steps. Leave trainer unset.")
    if isinstance(problem.space, TableSpace) and not isinstance(solver, SoftBestResponse):
        raise ValueError(f"{solver!r} needs a simulator. On a table, use the default solver.")


def _is_sorted(classes: np.ndarray) -> bool:
    try:
        return np.array_equal(classes, np.sort(classes))
    except TypeError:  # names of several kinds have no order
        return False


def _check_game(game: Game, network: Network, reading: Reading | None) -> None:
    """What can be checked only once the user's functions have been tried."""
    if game.backend.is_table:
        check_agrees(game)
    if reading is not None:
        reading.check_against(game.example)
    for existing in *known_estimators(network), game.problem.baseline:
        if getattr(existing, "_anchor", None):  # the game goes past the checks of its predict
            existing._check_serves(game.problem.space, game.sizes, game.outputs)


def _challenged(
    game: Game, head: Head, solution: Solution, hard: bool
) -> tuple[Solution, list[str]]:
    """With a rival's risk as the lower figure, if it is lower; and any warnings.

    A rival keeps no bound, and cannot beat the posterior.
    """
    appraisal, history = solution.appraisal, solution.history
    needless = appraisal.bound or appraisal.is_constrained
    rival = Challenge() if needless else challenge(game, head, solution.played)
    lower = rival.applied_to(appraisal.bayes)
    if rival.winner and lower.value < appraisal.lower.value:
        if history and history[-1].get("lower") == appraisal.lower.value:
            history[-1]["lower"] = lower.value
        appraisal = replace(appraisal, lower=lower)
    warning_texts = convergence_warnings(game, appraisal, rival, solution.advice, hard)
    return replace(solution, appraisal=appraisal), warning_texts


def _reserve(game: Game, settings: Settings) -> None:
    needed: dict[Reserve, bool] = {
        "intervals": settings.confidence_level is not None,
        "prior": game.target.simulated,  # its expectation is simulated at the prior's points
        "baseline": bool(game.aim.checks),
    }
    game.budget.reserve([step for step in needed if needed[step]], len(game.bands))


def _goes_on(game: Game, network: Network, warm: Model) -> bool:
    """Give the game the earlier fit's encoder, and say if that serves."""
    existing = {"known": known_estimators(network), "baseline": game.problem.baseline}
    existing["given"] = sort_summaries(game.problem.summaries)[0]
    game.use(replace(warm.encoder, target=game.target, **existing))
    return is_same_problem(warm, game) or serves(warm, game)


def _start(
    game: Game, network: Network, solver: Solver, warm: Model | None, generator: torch.Generator
) -> tuple[torch.nn.Module, tuple[int, ...]]:
    """Give the game its encoder, and return the module to train with the shape of its input."""
    if warm is not None and warm.net is not None:
        return copy.deepcopy(warm.net.module_), warm.shape
    parts = game.problem, game.target, game.outputs, game.backend.summary()
    game.use(make_encoder(*parts, plain_steps=isinstance(solver, GrowingGrid)))
    pilot = learn_encoder(game, generator)
    admit_plain_points(game)
    shape = game.encoder(pilot[0][0][0]).inputs.shape[1:]
    padded = game.sizes.varies
    with seeded_torch(game.torch_seed):
        linear = game.encoder.linear_width
        return build_module(network, shape, game.outputs, padded, generator, linear), shape


def _intervals(
    game: Game,
    head: Head,
    solution: Solution,
    settings: Settings,
    rounds: int,
    generator: torch.Generator,
    warm: Model | None,
) -> tuple[Intervals | None, list[str]]:
    if settings.confidence_level is None:
        return None, []
    game.budget.release("intervals")
    grids = [grid[np.argsort(-weights)] for grid, weights in solution.played]
    earlier = getattr(warm and warm.intervals, "statistic", None)
    earlier = earlier if isinstance(earlier, Pivot) else None
    level, calibration = settings.confidence_level, settings.calibration
    found = fit_intervals(game, head, grids, level, calibration, rounds, generator, earlier)
    return found, [refusal] if (refusal := found.lacks(level)) else []


def _figures(game: Game, solution: Solution) -> dict[str, Any]:
    appraisal = solution.appraisal
    bands = zip(game.bands, appraisal.band_risks, strict=True)
    return {
        "worst_case_risk_": appraisal.worst.value,
        "worst_case_std_error_": appraisal.worst.error,
        "band_risks_": {tuple(band): risk.value for band, risk in bands},
        "bayes_risk_": appraisal.bayes.value,
        "minimax_lower_estimate_": appraisal.lower.value,
        "minimax_lower_bound_": appraisal.bound and appraisal.bound.value,
        "minimax_lower_std_error_": appraisal.lower.error,
        "gap_": appraisal.gap(),
        "stop_reason_": solution.reason,
        "history_": solution.history,
        "n_iter_": len(solution.history),
        "n_simulations_": 0 if game.backend.is_table else game.budget.used,
        "n_redrawn_": game.draws.workers.events["redrawn"],
        "sample_size_": tuple(game.sizes),
    }
