"""Estimators for tables of counts that need no arguments."""

from __future__ import annotations

from dataclasses import KW_ONLY

from numpy.typing import ArrayLike

from ..._arguments import with_arguments
from ..estimands.categories import Entropy, NewCategories
from .answers import EntropyAnswers, NewAnswers
from .ready_made import ReadyMade


@with_arguments
class NewCategoriesRegressor(ReadyMade):
    """How many new species, OTUs or words will further sampling find?

    With default settings, `fit` loads weights that ship with the package. With `constraints`,
    another `contamination`, a tuning argument or a `confidence_level` above 0.99, it trains from
    them as a `GammaMinimaxRegressor` for `~skgamma.estimands.NewCategories` does, on populations
    of up to 1e9 categories under a `~skgamma.constraints.Contamination` class.

    It has the attributes of a `GammaMinimaxRegressor`. If `fit` did not train, the first use of a
    risk figure, `prior_` or `net_` runs the search for them, which takes some seconds.
    Its intervals then keep their level on average over the typical prior, not the worst one.

    Parameters
    ----------
    n_new : int or list of int, optional
        The number of further draws. A list gives an accumulation curve, which never falls.
    ratio : float or list of float, optional
        The number of further draws as a multiple of each row's total, rounded down. It is 1 if
        neither this nor `n_new` is given.
    realized : bool, default=False
        Aim at the number that does turn up, not its expectation. Intervals are then wider.
    constraints : list, optional
        Knowledge of the estimand or, with ``of=``, of richness, evenness or any other summary.
    contamination : float, default=0.02
        The adversary's share of the prior, unless `constraints` has a ``Contamination``.
    sample_size : int or (int, int), optional
        The rows' totals, from 2 to 1e9. By default their range in the `X` given to `fit`,
        widened by a factor of 4 at each end; by at most 1.1 if a constraint depends on the size.
    {tuning}
    """

    _target, _answers = NewCategories, NewAnswers

    n_new: ArrayLike | None = None
    _: KW_ONLY
    ratio: ArrayLike | None = None
    realized: bool = False


@with_arguments
class EntropyRegressor(ReadyMade):
    """Shannon's entropy of the population behind each row of counts.

    It estimates `~skgamma.estimands.Entropy`. Like `NewCategoriesRegressor`, it answers from
    packaged weights unless given knowledge or other settings, and has the same attributes.

    Parameters
    ----------
    base : float, optional
        The base of the logarithm: 2 gives bits. By default the unit is nats.
    constraints, contamination, sample_size : optional
        As in `NewCategoriesRegressor`.
    {tuning}
    """

    _target, _answers = Entropy, EntropyAnswers

    _: KW_ONLY
    base: float | None = None
