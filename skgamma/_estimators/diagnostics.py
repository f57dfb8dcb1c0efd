"""What `summary` says beneath its table: if the data agree with the model and the knowledge."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._checking.goodness import LEAST_BUDGET, LEVEL, goodness_of_fit, is_testable
from .._checking.knowledge import most_probability
from .._summaries.parts import sort_summaries
from .._utils import muted

_SHARE = 0.25  # of the fit's max_simulations, that the check may spend again
_MOST_INTERVALS = 20  # that are held against the knowledge, since each takes a linear program


def diagnostics(estimator: Any, X: Any, names: list[str]) -> list[str]:
    """Lines of text. The table has a row for each of the `names`."""
    model, lines = estimator._model, list[str]()
    problem, settings = model.problem, estimator._settings()
    if not is_testable(problem.space):
        return lines
    seed, budget = model.origin.get("seed") or 0, settings.budget  # an old pickle has no origin
    try:
        with muted(UserWarning):  # the fit and the table have given these
            found = goodness_of_fit(
                X,
                model_space=problem.space,
                summaries=sort_summaries(problem.summaries)[0],
                max_simulations=budget and max(int(_SHARE * budget), LEAST_BUDGET),
                memory=settings.memory,
                n_jobs=settings.n_jobs,
                random_state=seed,
            )
            lines += str(found).splitlines()
            if problem.constraints and model.has_intervals and len(names) <= _MOST_INTERVALS:
                ends = estimator.predict_interval(X).reshape(-1, model.outputs, 2)
                most = most_probability(problem, model.sizes, ends, seed).ravel()
                lines += [
                    f"The interval for {names[k]} lies where the knowledge allows a probability of "
                    f"at most {max(most[k], 0.001):.1%}. Either the knowledge or the model may be "
                    "wrong, and the estimate is drawn towards the knowledge."
                    for k in np.flatnonzero(most <= LEVEL + 1e-6)
                ]
    except Exception as error:  # a saved estimator must report even where its simulator cannot run
        lines.append(f"The model was not checked against the data: {error}")
    return lines
