"""What the estimators for any model space share."""

from __future__ import annotations

import copy
from dataclasses import KW_ONLY
from typing import Any, Self

from sklearn.utils.validation import check_is_fitted

from .._arguments import with_arguments
from .._spaces.table import TableSpace
from .base import BaseGammaMinimax


@with_arguments
class General(BaseGammaMinimax):
    _: KW_ONLY
    relative_to: Any = None
    summaries: Any = None
    network: Any = None
    trainer: Any = None
    solver: Any = None
    memory: Any = None

    def without_table(self) -> Self:
        """A copy without the rows of its `~skgamma.spaces.TableSpace`, and so small to save.

        It predicts the same and keeps its figures, but cannot be fitted or audited again.
        """
        check_is_fitted(self)
        state, twin = self.__getstate__(), type(self).__new__(type(self))
        for holder, name in (
            (state["attributes"], "model_space"),
            (state["model"]["problem"], "space"),
        ):
            if isinstance(holder.get(name), TableSpace):
                holder[name] = holder[name]._without_rows()
        twin.__setstate__(copy.deepcopy(state))
        return twin
