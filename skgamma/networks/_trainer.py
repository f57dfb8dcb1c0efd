"""A user's settings for the skorch net that trains."""

from __future__ import annotations

from typing import Any, Self

from skorch.callbacks import EarlyStopping, LRScheduler

from .._parts import Part

_NESTED = ("optimizer__", "callbacks__")


class Trainer(Part):
    """Settings of the ``skorch.NeuralNet`` that plays the game, and becomes ``net_``.

    One of its epochs is a round of the game. There is no validation split.

    Parameters
    ----------
    optimizer : class, optional
        A torch optimiser. By default SOAP, which is Adam along each layer's principal axes.
    callbacks : list, optional
        skorch callbacks, or pairs of a name and a callback. A fit uses copies, which
        ``net_.callbacks_`` holds. The solver sets the learning rate and decides when to stop, so
        ``LRScheduler`` and ``EarlyStopping`` are refused.
    **nested
        Their settings in skorch's spelling, such as ``optimizer__weight_decay=0.1`` or
        ``callbacks__clip__gradient_clip_value=1``. ``set_params`` takes new ones too.
    """

    def __init__(self, optimizer: Any = None, callbacks: Any = None, **nested: Any) -> None:
        self.optimizer = optimizer
        self.callbacks = callbacks
        self.nested = nested

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The arguments, with the nested settings that have been given."""
        return {"optimizer": self.optimizer, "callbacks": self.callbacks, **self.nested}

    def set_params(self, **params: Any) -> Self:
        """Set arguments, or nested settings."""
        self.nested = self.nested | {k: v for k, v in params.items() if k.startswith(_NESTED)}
        super().set_params(**{k: v for k, v in params.items() if not k.startswith(_NESTED)})
        return self

    def check(self) -> None:
        """Raise ValueError if a setting would be ignored."""
        for name in self.nested:
            if not name.startswith(_NESTED) or name == "optimizer__lr":
                raise ValueError(
                    f"Trainer cannot set {name}. Its nested settings start with optimizer__ or "
                    "callbacks__, and the rate is the estimator's learning_rate."
                )
        for item in self.callbacks or ():
            if isinstance(
                item[1] if isinstance(item, tuple) else item, EarlyStopping | LRScheduler
            ):
                raise ValueError(
                    "The solver sets the learning rate and decides when to stop. In place of "
                    "LRScheduler or EarlyStopping, set learning_rate, max_iter or the solver's tol."
                )


def net_settings(trainer: Any) -> dict[str, Any]:
    """A user's `trainer`, as arguments of a skorch net."""
    if trainer is None:
        return {}
    if not isinstance(trainer, Trainer):
        raise TypeError(f"trainer must be a skgamma.networks.Trainer; got {trainer!r}.")
    trainer.check()
    return {k: v for k, v in trainer.get_params().items() if v is not None or k in trainer.nested}
