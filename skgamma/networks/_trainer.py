"""A user's settings for the skorch net that trains."""

from __future__ import annotations

import copy
from typing import Any, Self

import torch
from skorch import NeuralNet, callbacks

from .._parts import Part
from .._utils import check_kind

_NESTED = ("optimizer__", "callbacks__")
_SCHEDULED = (
    "The solver sets the learning rate and decides when to stop. Set learning_rate, max_iter or "
    "the solver's tol instead."
)
_UNSCORED = (
    "There is no validation data, and the net's own targets are in local units. Read history_, "
    "or call score() after the fit."
)
_LOGGERS = tuple(
    kind
    for name, kind in vars(callbacks).items()
    if name.endswith("Logger") or name in ("TensorBoard", "PrintLog")
)
_REFUSED = {
    callbacks.EarlyStopping: _SCHEDULED,
    callbacks.LRScheduler: _SCHEDULED,
    callbacks.BatchScoring: _UNSCORED,
    callbacks.EpochScoring: _UNSCORED,
    callbacks.InputShapeSetter: "The fit shapes the network. In a module, use torch's lazy layers.",
    callbacks.LoadInitState: "Weights suit only the units of their own fit. Use warm_start=True.",
}


class Trainer(Part):
    """Settings of the ``skorch.NeuralNet`` that plays the game, and becomes ``net_``.

    One of its epochs is a round of the game. There is no validation split.

    Parameters
    ----------
    optimizer : class, optional
        A torch optimiser. By default SOAP, which is Adam along each layer's principal axes.
    callbacks : list, optional
        skorch callbacks, or pairs of a name and a callback. A fit uses copies, which
        ``net_.callbacks_`` holds; those of skorch's loggers write where the originals would.
        A callback that would set the rate, stop the fit, score the net, reshape it or load
        weights into it is refused.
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
        if any("lr" in group for _, group in self.nested.get("optimizer__param_groups", ())):
            raise ValueError(
                "optimizer__param_groups cannot set lr, since the solver sets one rate for all "
                "weights. Set learning_rate, or hold some weights still with skorch's Freezer."
            )
        if (settings := self._copied()).get("callbacks", "disable") != "disable":
            net = NeuralNet(torch.nn.Identity, torch.nn.MSELoss, **settings)
            for _, callback in net.initialize_callbacks().callbacks_:
                if reason := _objection(callback):
                    raise ValueError(
                        f"The callback {type(callback).__name__} cannot serve. {reason}"
                    )

    def _copied(self) -> dict[str, Any]:
        given = {k: v for k, v in self.get_params().items() if v is not None or k in self.nested}
        if any(name.startswith("callbacks__") for name in given):
            given.setdefault("callbacks", [])
        return copy.deepcopy(given, self._outlets())

    def _outlets(self) -> dict[int, Any]:
        """The writers and runs of skorch's loggers, by identity. A copy of one would be lost."""
        listed = self.callbacks if isinstance(self.callbacks, list | tuple) else ()
        items = [item[-1] if isinstance(item, list | tuple) else item for item in listed]
        loggers = [item for item in items if isinstance(item, _LOGGERS)]
        return {id(value): value for logger in loggers for value in vars(logger).values()}

    def __sklearn_clone__(self) -> Self:
        return copy.deepcopy(self, self._outlets())


def _objection(callback: Any) -> str:
    if isinstance(callback, callbacks.TrainEndCheckpoint):  # it would fail after all the training
        if callback.f_pickle:
            return "A net may not pickle, nor predict alone. Unset f_pickle; pickle the estimator."
        if any("[valid" in str(name) for name in vars(callback).values()):
            return "There is no validation data, so a file's name cannot hold a figure of it."
    if isinstance(callback, callbacks.WandbLogger) and callback.save_model:
        return "There is no validation data by which to choose a model. Set save_model=False."
    if isinstance(callback, callbacks.Checkpoint):
        if callback.load_best and callback.monitor is not None:
            return "With load_best, the figures would be those of other weights. Leave it unset."
        if isinstance(callback.monitor, str) and callback.monitor.startswith("valid"):
            return "There is no validation data. Set monitor=None, to save after every round."
    return next((reason for kind, reason in _REFUSED.items() if isinstance(callback, kind)), "")


def net_settings(trainer: Any) -> dict[str, Any]:
    """Copies of a user's `trainer`, as arguments of a skorch net."""
    if trainer is None:
        return {}
    check_kind(trainer, Trainer, "trainer must be a skgamma.networks.Trainer")
    trainer.check()
    return trainer._copied()
