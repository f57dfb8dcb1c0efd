"""Estimators of Hill numbers and of coverage, for tables of counts."""

from __future__ import annotations

from dataclasses import KW_ONLY, replace

from numpy.typing import ArrayLike

from ..._arguments import with_arguments
from ..._game.problem import Problem
from ..estimands.diversity import Coverage, Diversity
from .ready_made import ReadyMade
from .sized_answers import CoverageAnswers, DiversityAnswers


@with_arguments
class DiversityRegressor(ReadyMade):
    """The effective number of categories, or Hill number, at a common size or coverage.

    It estimates `~skgamma.estimands.Diversity`. Within a row's sample, the estimate is the exact
    rarefaction, with a jackknife interval. Beyond it, and for the whole population, it is
    learnt. Like `NewCategoriesRegressor`, it answers from packaged weights unless given knowledge
    or other settings, and has the same attributes. Training corrects rarefied estimates too.
    Its risks are mean squared errors of the log of the Hill number.

    Parameters
    ----------
    order : {0, 1, 2}, default=1
        0 counts categories, 1 is the exponential of Shannon's entropy, and 2 is the inverse of
        Simpson's index. Order 0 needs `size` or `coverage`.
    size : int or list of int, optional
        The size of sample at which rows are compared. A list gives a curve, which never falls.
    coverage : float or list of float, optional
        The coverage at which rows are compared, between 0 and 1. With neither this nor `size`,
        the target is the whole population's Hill number.
    constraints, contamination, sample_size : optional
        As in `NewCategoriesRegressor`.
    {tuning}

    Examples
    --------
    >>> counts = [[46, 22, 17, 15, 15, 9, 8, 6, 6, 4, 2, 2, 2, 2] + [1] * 12]
    >>> DiversityRegressor(0, size=[20, 84]).fit(counts).predict(counts).round(2)
    array([[ 9.71, 18.91]])
    """

    _target, _answers = Diversity, DiversityAnswers

    order: int = 1
    _: KW_ONLY
    size: ArrayLike | None = None
    coverage: ArrayLike | None = None

    def _problem(self) -> Problem:
        return replace(super()._problem(), loss=Diversity.squared_log_error)


@with_arguments
class CoverageRegressor(ReadyMade):
    """The share of the population that belongs to the categories seen in each row.

    It estimates `~skgamma.estimands.Coverage`. Like `NewCategoriesRegressor`, it answers from
    packaged weights unless given knowledge or other settings, and has the same attributes.

    Parameters
    ----------
    size : int or list of int, optional
        The coverage when the sample has this size, in place of its own. A list gives a curve,
        which never falls. Within the sample it is the exact rarefaction, up to the estimate for
        the whole sample.
    constraints, contamination, sample_size : optional
        As in `NewCategoriesRegressor`.
    {tuning}
    """

    _target, _answers = Coverage, CoverageAnswers

    _: KW_ONLY
    size: ArrayLike | None = None
