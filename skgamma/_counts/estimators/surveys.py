"""The estimator for surveys, in which species clump in plots, traps or chapters."""

from __future__ import annotations

from dataclasses import KW_ONLY

from numpy.typing import ArrayLike
from sklearn.utils import Tags

from ..._arguments import with_arguments
from ..estimands.surveys import NewSpecies
from ..incidence.space import IncidenceSpace
from .answers import SurveyAnswers
from .ready_made import ReadyMade


@with_arguments
class SurveyRegressor(ReadyMade):
    """How many new species will further sampling units hold?

    `X` is a list of surveys. Each is a table of counts or presences, with a unit in each row and
    a species in each column, and gets one answer. The units must be a random choice among those
    that further sampling will visit.

    It estimates `~skgamma.estimands.NewSpecies` in an `~skgamma.spaces.IncidenceSpace`. Like
    `NewCategoriesRegressor`, it answers from packaged weights unless given knowledge or other
    settings, and has the same attributes.

    Parameters
    ----------
    n_new : int or list of int, optional
        The number of further units. A list gives an accumulation curve, which never falls.
    ratio : float or list of float, optional
        The number of further units as a multiple of each survey's own, rounded down. It is 1 if
        neither this nor `n_new` is given.
    constraints : list, optional
        Knowledge of the estimand or, with ``of=``, of richness or any other summary.
    contamination : float, default=0.02
        The adversary's share of the prior, unless `constraints` has a ``Contamination``.
    sample_size : int or (int, int), optional
        The surveys' numbers of units, from 2 to 100,000. By default their range in the `X` given
        to `fit`, widened as in `NewCategoriesRegressor`.
    {tuning}

    Examples
    --------
    >>> plots = [[3, 0, 1, 0, 0], [1, 2, 0, 0, 0], [4, 1, 0, 1, 0], [2, 0, 0, 0, 5]]
    >>> SurveyRegressor(n_new=[4, 8]).fit([plots]).predict([plots]).shape
    (1, 2)
    """

    _target, _answers = NewSpecies, SurveyAnswers
    _space = IncidenceSpace

    n_new: ArrayLike | None = None
    _: KW_ONLY
    ratio: ArrayLike | None = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        return tags
