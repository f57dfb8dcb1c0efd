"""What the estimators with packaged weights share: when to load, when to train, and from what."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import KW_ONLY, replace
from functools import partial
from typing import Any, ClassVar

from sklearn.base import clone

from ..._arguments import with_arguments
from ..._estimands.base import Estimand
from ..._estimators.base import BaseRegressor
from ..._estimators.settings import Start
from ..._fitted.answering import Fitted
from ..._game.bands import Band
from ..._game.knowledge.grid import as_list
from ..._game.problem import Problem
from ..._spaces.backend import Reading
from ..._spaces.base import Space
from ..._utils import check_number
from ...constraints import Contamination
from ..multinomial.space import MultinomialSpace
from ..packaged import store
from ..packaged.rule import LEVELS
from .answers import Answers
from .packaged import SEARCHED, PackagedModel

_MOST_CATEGORIES = 10**9
_CONTAMINATION = 0.02  # the estimators' default
_HIDDEN = (64, 64)  # of the network that corrects the packaged estimate
_TUNING = ("learning_rate", "grid_size", "grid_growth", "max_iter", "max_simulations")


@with_arguments
class ReadyMade(BaseRegressor):
    """A subclass names its estimand, and the packaged answers for it."""

    _: KW_ONLY
    constraints: Any = None
    contamination: float = _CONTAMINATION
    _target: ClassVar[type]
    _answers: ClassVar[type[Answers]]
    _space: ClassVar[type] = MultinomialSpace

    def _estimand(self) -> Estimand:
        """Its arguments are the estimator's own, under the same names."""
        names = inspect.signature(self._target).parameters
        return self._target(**{name: getattr(self, name) for name in names})

    def _problem(self) -> Problem:
        constraints = as_list(self.constraints)
        if not any(isinstance(constraint, Contamination) for constraint in constraints):
            share = check_number("contamination", self.contamination, 0, 1)
            constraints.append(Contamination(share))
        space, estimand = self._space(_MOST_CATEGORIES), self._estimand()
        estimand.check(space)
        return Problem(space, estimand, constraints, None)

    def _margin(self, even: bool) -> float:
        return 4

    def _fit_model(
        self, problem: Problem, sizes: Band, warm: Start | None, reading: Reading | None
    ) -> Fitted:
        self._settings().chosen()
        if warm is not None and not isinstance(warm.model, PackagedModel) and warm.is_own:
            network = warm.model.problem.network
            return super()._fit_model(replace(problem, network=network), sizes, warm, reading)
        rules = {name: store.load(name) for name in self._answers.targets(problem.estimand)}
        answers = self._answers(problem.estimand, rules)
        packaged = PackagedModel(problem, sizes, answers, self.confidence_level, self.random_state)
        if self._weights_suffice():
            return packaged
        return super()._fit_model(self._correcting(packaged), sizes, None, reading)

    def _weights_suffice(self) -> bool:
        return (
            not as_list(self.constraints)
            and self.contamination == _CONTAMINATION
            and all(getattr(self, name) is None for name in _TUNING)
            and (self.confidence_level or 0) <= LEVELS[-1]
        )

    def _correcting(self, packaged: PackagedModel) -> Problem:
        """The model's problem, with a network that starts at the packaged estimates."""
        from ...networks import KnowledgeNetwork

        problem = packaged.problem
        # A user's subclass may have other arguments, or a predict of its own.
        public: Any = next(base for base in type(self).__mro__ if "_answers" in vars(base))
        start = public(**clone(problem.estimand).get_params())
        start._model = replace(packaged, problem=start._problem(), level=None)
        return replace(problem, network=KnowledgeNetwork([start], hidden=_HIDDEN))

    @property
    def _anchor(self) -> Callable[..., Any] | None:
        """The way by which the game reads packaged estimates straight from simulated samples."""
        model = vars(self).get("_model")
        own_predict = type(self).predict is not BaseRegressor.predict
        return model.anchor if isinstance(model, PackagedModel) and not own_predict else None

    @property
    def _anchor_needs_data(self) -> bool:
        model = self._model
        return isinstance(model, PackagedModel) and model.answers.rarefies(model.sizes.high)

    def _check_serves(self, space: Space, sizes: Band, outputs: int) -> None:
        """Raise unless `_anchor` suits a game in this space."""
        model = self._model
        if not isinstance(space, self._space):
            raise ValueError(f"{self!r} takes the data of a {self._space.__name__} only.")
        if not model.sizes.holds(sizes):
            raise ValueError(
                f"{self!r} was fitted for a sample size of {model.sizes}. Fit it with "
                f"sample_size=({sizes.low}, {sizes.high})."
            )
        if model.outputs != outputs:
            raise ValueError(
                f"{self!r} has {model.outputs} output(s), but the target has {outputs}. "
                "Give both the same horizons."
            )

    def _takes_counts(self) -> bool:
        return True

    def __getattr__(self, name: str) -> Any:
        model = vars(self).get("_model")
        if name in SEARCHED and isinstance(model, PackagedModel):
            return model.searched(partial(self._correcting, model), self.n_jobs)[name]
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _load_model(self, state: dict[str, Any], version: int) -> Fitted:
        if "packaged" in state:
            return PackagedModel.load(state, self._answers)
        return super()._load_model(state, version)
