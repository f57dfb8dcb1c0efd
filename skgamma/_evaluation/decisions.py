"""Any decision rule in the form that the game judges: logits of the actions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

_LEAST = 1e-300  # chance, whose log is still finite


@dataclass(frozen=True)
class Logits:
    """`rule` gives chances, or one action a row: a member of `classes`, or a column's number."""

    rule: Any
    classes: np.ndarray  # in the order of the costs
    names: Any  # of the columns of a classifier's chances

    def __post_init__(self) -> None:
        if self.names is not None and not np.isin(self.names, self.classes).all():
            raise ValueError(
                f"The rule's actions are {np.asarray(self.names).tolist()}, but those of costs "
                f"are {self.classes.tolist()}. Pass classes=, which names the columns "
                "of costs, or let costs return a dict with the rule's actions as keys."
            )

    def __call__(self, X: np.ndarray) -> np.ndarray:
        answers, actions = np.asarray(self.rule(X)), len(self.classes)
        if answers.ndim == 1:
            named = np.isin(answers, self.classes).all()
            answers = answers[:, None] == (self.classes if named else np.arange(actions))
        elif self.names is not None and answers.shape[1:] == (len(self.names),):
            answers = answers @ (np.asarray(self.names)[:, None] == self.classes)
        valid = answers.shape == (len(X), actions) and answers.dtype.kind in "biuf"
        if not (valid and (answers >= 0).all() and np.allclose(answers.sum(axis=1), 1, atol=1e-4)):
            raise ValueError(
                f"A decision rule must return, for each data set, an action from 0 to "
                f"{actions - 1} or {actions} chances that sum to 1, or one of "
                f"{self.classes.tolist()}; got "
                f"{np.asarray(self.rule(X[:1]))!r} for one."
            )
        return np.log(np.maximum(answers.astype(float), _LEAST))
