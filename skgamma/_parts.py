"""What spaces, estimands, constraints, networks and solvers share."""

from __future__ import annotations

import inspect
from typing import NoReturn

from sklearn.base import BaseEstimator


class Part(BaseEstimator):
    """Settings that can be cloned and tuned. A part keeps no state between calls."""

    def _lacks(self, method: str) -> NoReturn:
        arguments = ", ".join(["self", *inspect.signature(getattr(self, method)).parameters])
        kind = next(base for base in type(self).__mro__ if Part in base.__bases__)
        raise TypeError(
            f"{type(self).__name__} has no method {method}, which every {kind.__name__} needs. "
            f"Add `def {method}({arguments})` to it; help({kind.__name__}) says what it returns."
        )


def overrides(part: object, base: type, method: str) -> bool:
    """Whether a part's class has its own version of a method of `base`."""
    return getattr(type(part), method) is not getattr(base, method)
