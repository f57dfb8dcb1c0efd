"""The pickled form of a fitted model: public classes, the user's objects, and plain values.

A change to this form, or to what the stored arrays mean (features, starting estimates, layers),
needs a new FORMAT and a migration in `load`.
"""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import torch

from . import estimands, networks
from ._game.bands import Band
from ._game.criteria import Criterion
from ._game.encoding import Encoder
from ._game.intervals import Intervals, build_module
from ._game.learner import make_net
from ._game.mixture import Mixture
from ._game.rule import Reach
from ._losses import Loss
from ._model import Model, Problem

FORMAT = 1


def check_format(version: Any) -> None:
    if not isinstance(version, int) or not 1 <= version <= FORMAT:
        raise ValueError(
            f"This estimator was saved in format {version!r}, by a newer skgamma; this release "
            f"reads formats up to {FORMAT}. Upgrade skgamma to load it."
        )


def dump(model: Model) -> dict[str, Any]:
    net, intervals = model.net, model.intervals
    return {
        "problem": dict(vars(model.problem)),
        "bands": [(band.low, band.high) for band in model.bands],
        "vector": model.vector,
        "outputs": model.encoder.outputs,
        "frame": model.encoder.frame,
        "units": model.encoder.arrays,
        "shape": model.shape,
        "reach": dict(vars(model.reach)),
        "net": net
        and {
            "weights": _weights(net.module_),
            "rate": net.lr,
            "adam": net.optimizer is torch.optim.AdamW,
            "history": net.history.to_list(),
        },
        "mixture": model.mixture and dict(vars(model.mixture)),
        "intervals": intervals
        and {"weights": _weights(intervals.module), "stretches": intervals.stretches},
        "prior": model.prior,
        "played": model.played,
        "figures": model.figures,
    }


def load(state: dict[str, Any]) -> Model:
    problem, outputs = Problem(**state["problem"]), state["outputs"]
    bands = [Band(*ends) for ends in state["bands"]]
    network, generator = networks._resolve(problem.network), torch.Generator()
    encoder = Encoder.of(problem.space, estimands._resolve(problem.estimand), network, outputs)
    # joblib may hand over read-only maps of the file.
    encoder.frame, encoder.arrays = copy.deepcopy((state["frame"], state["units"]))
    net = intervals = None
    if saved := state["net"]:
        with torch.random.fork_rng(devices=[]), torch.enable_grad():
            module = network._build(
                state["shape"], outputs, bands[0].low < bands[-1].high, generator
            )
        criterion = Criterion(Loss(problem.loss, problem.quantile))
        net = make_net(_restore(module, saved["weights"]), criterion, saved["rate"], saved["adam"])
        net.history.extend(saved["history"])
    if saved := state["intervals"]:
        module = build_module(encoder.arrays["features"].shape[1], outputs, generator)
        intervals = Intervals(_restore(module, saved["weights"]), saved["stretches"])
    return Model(
        problem,
        bands,
        state["vector"],
        encoder,
        state["shape"],
        Reach(**state["reach"]),
        net,
        state["mixture"] and Mixture(**state["mixture"]),
        intervals,
        state["prior"],
        state["played"],
        state["figures"],
    )


def _weights(module: torch.nn.Module) -> dict[str, np.ndarray]:
    return {name: values.numpy().copy() for name, values in module.state_dict().items()}


def _restore(module: torch.nn.Module, weights: dict[str, np.ndarray]) -> torch.nn.Module:
    module.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    return module.eval()
