"""The test of a model space against data: the largest score, calibrated at the worst point."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from scipy.special import ndtr, ndtri

from .._encoding.rows import Rows
from .._game.bands import Band, check_sizes
from .._game.calibration import SCORES, critical_values
from .._game.game import Game, open_game
from .._game.problem import Problem
from .._game.store import folder_of
from .._spaces.backend import Needs, Reading
from .._spaces.base import backend_of
from .._spaces.observations import ObservationBackend
from .._summaries.parts import sort_summaries
from .._text import printable, rounded_pvalue
from .._utils import check_whole, extremes
from .scores import Scores

LEAST_BUDGET = 2000  # data sets
LEVEL = 0.05  # below which a p-value is worded as a misfit
_DRAWS = 250_000  # data sets for the calibration
_AIMS = ndtri([0.95, 0.99])  # the levels at which the worst points are sought
_LISTED = 10  # data sets that are printed, the worst first


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit:
    """What `goodness_of_fit` found. Printing it says in words what is most out of line.

    Attributes
    ----------
    pvalue : ndarray of shape (rows,)
        For each data set, that of the hypothesis that some point of the space gave it.
    names : list of str
        The statistics that were checked.
    scores : ndarray of shape (rows, statistics)
        How far each lies from what the fitted parameters predict, as a normal score.
    limits : ndarray of shape (rows,)
        The size of a score beyond which the p-value is below 0.05.
    """

    pvalue: np.ndarray
    names: list[str]
    scores: np.ndarray
    limits: np.ndarray
    _floor: float  # the least p-value that the simulations support
    _estimates: np.ndarray  # of the parameters, in standard units
    _simulated: Rows  # their features are scores, and their inputs the true parameters

    def __repr__(self) -> str:
        ratios = np.abs(self.scores).max(axis=1) / self.limits
        count, misfits = len(ratios), np.count_nonzero(ratios > 1)
        if count == 1:
            return self._verdict(0, "Goodness of fit")
        rows = np.argsort(-ratios)[: np.clip(misfits, 1, _LISTED)]
        return "\n".join(
            [
                f"Goodness of fit: p is below {LEVEL} for {misfits:,} of {count:,} data sets. "
                f"Chance alone gives up to {LEVEL:.0%}.",
                *(self._verdict(row, f"Row {row}") for row in rows),
            ]
        )

    def _verdict(self, row: int, label: str) -> str:
        k, shown = np.abs(self.scores[row]).argmax(), rounded_pvalue(self.pvalue[row], self._floor)
        name, way = printable(self.names[k]), "larger" if self.scores[row, k] > 0 else "smaller"
        start = f"{label}: p " + (f"< {shown[1:]}" if shown[0] == "<" else f"= {shown}")
        if abs(self.scores[row, k]) > self.limits[row]:
            return f"{start}; {name} is {way} than the model allows."
        return f"{start}; no misfit shows. Most out of line is {name}."


def goodness_of_fit(
    X: Any,
    *,
    model_space: Any,
    summaries: Any = None,
    max_simulations: int | None = None,
    memory: Any = None,
    n_jobs: int | None = None,
    random_state: Any = None,
) -> GoodnessOfFit:
    """Test whether any point of a model space could have given each data set.

    Under the model, a p-value is below 0.05 at most 5% of the time at every point, as far as a
    search can tell. A large one does not show that the model is true. See :doc:`/checking`.

    Parameters
    ----------
    X : array-like
        Data sets, in any form that `GammaMinimaxRegressor.predict` takes. Their sample sizes are
        read from them.
    model_space : Space
        A space of observations, such as a `~skgamma.spaces.SampledSpace` or a
        `~skgamma.spaces.TableSpace`.
    summaries : callable, Summary or list of those, optional
        Statistics of your own, which are checked beside the built-in ones.
    max_simulations : int, optional
        A cap on the simulated data sets, of which the test otherwise takes about 300,000. With
        fewer it has less power.
    memory, n_jobs, random_state : optional
        As in `GammaMinimaxRegressor`.

    Returns
    -------
    GoodnessOfFit

    Examples
    --------
    >>> from scipy import stats
    >>> from skgamma.spaces import SampledSpace
    >>> def poisson(theta, n, rng):
    ...     return {"count": rng.poisson(theta["rate"][:, None], (len(theta["rate"]), n))}
    >>> space = SampledSpace({"rate": stats.uniform(1, 19)}, poisson)
    >>> nests = {"count": [1, 2, 14, 3, 17, 2, 1, 12, 15, 4, 19, 2]}
    >>> bool(goodness_of_fit(nests, model_space=space, random_state=0).pvalue[0] < 0.01)
    True
    """
    if not is_testable(model_space):
        raise ValueError(
            f"{type(model_space).__name__} leaves the law of the data free, so there is no fit to "
            "test. To test a model with parameters, simulate its data in a SampledSpace."
        )
    given, learnt = sort_summaries(summaries)
    if learnt is not None:
        raise ValueError("A learnt summary needs a target to learn. Give fixed summaries only.")
    if max_simulations is not None:
        max_simulations = check_whole("max_simulations", max_simulations, LEAST_BUDGET)
    backend = backend_of(model_space)
    reading = backend.read_before_fit(X)
    sizes = Band(*map(int, extremes(reading.sizes).clip(*backend.size_limits)))
    check_sizes(reading, sizes)
    problem, folder = Problem(model_space, _nothing, None, None), folder_of(memory)
    with open_game(problem, sizes, random_state, n_jobs, max_simulations, folder) as game:
        return _test(game, given, reading)


def is_testable(space: Any) -> bool:
    """The built-in spaces of all populations or all distributions are not."""
    return isinstance(backend := backend_of(space), ObservationBackend) and not backend.compiled


def _nothing(points: Any) -> np.ndarray:
    """The game's target."""
    return np.zeros(len(np.asarray(points)))


def _test(game: Game, given: list[Any], reading: Reading) -> GoodnessOfFit:
    assert isinstance(game.backend, ObservationBackend)
    reading.check_against(game.example)
    bands = game.pilot() + game.pilot() + game.pilot(on_edges=True)
    pilot = [sample for band in bands for sample, _ in band]
    generator = torch.Generator().manual_seed(game.torch_seed)
    game.use(scores := Scores(game.backend, given, pilot, generator))
    numbers, samples = zip(*reading.batches(Needs(data=True)), strict=True)
    for sample in samples:  # this gives each the form of the simulated ones, or says why not
        scores.summary.screen(sample, len(reading.sizes))
    rows = Rows.join(list(map(scores, samples)))[np.argsort(np.concatenate(numbers))]

    def largest(rows: Rows) -> tuple[np.ndarray, np.ndarray]:
        return np.abs(rows.features).max(axis=1, keepdims=True), rows.offset

    # A size between two that are calibrated takes the higher of their critical values.
    gammas = [gamma for _, gamma in game.each_size(game.gammas)]
    calibrated = [gamma.band.low for gamma in gammas]
    around = (
        np.searchsorted(calibrated, rows.sizes, "right") - 1,
        np.searchsorted(calibrated, rows.sizes),
    )
    needed, places = np.unique(around, return_inverse=True)
    draws = game.afford("calibration", _DRAWS, len(needed))
    found = [critical_values(game, gammas[k], largest, _AIMS, draws) for k in needed]
    # No p-value is below that of the largest score alone, even where no score can be large.
    curves = np.maximum([item.values[0] for item in found], -ndtri(ndtr(-SCORES) / 2))
    levels = np.array([np.interp(largest(rows)[0][:, 0], curve, SCORES) for curve in curves])
    places = places.reshape(2, -1)
    levels = np.take_along_axis(levels, places, axis=0).min(axis=0)
    limits = np.array([np.interp(ndtri(1 - LEVEL), SCORES, curve) for curve in curves])
    simulated = Rows.join(list(map(scores, pilot)))
    simulated.inputs = scores.estimator.truths
    floor = max(item.floor for item in found)
    return GoodnessOfFit(
        np.maximum(ndtr(-levels), floor),
        scores.names,
        rows.features,
        limits[places].max(axis=0),
        floor,
        rows.inputs,
        simulated,
    )
