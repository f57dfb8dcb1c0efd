"""The pickled form of a fitted model: public classes, the user's objects, and plain values."""

from __future__ import annotations

import copy
from typing import Any

import numpy as np
import torch

from .._copies import mend
from .._features.format1.summary import Format1Summary
from .._features.observations.summary import ObservationSummary
from .._game.bands import Band
from .._game.intervals import Intervals, interval_module
from .._game.losses import Loss
from .._game.problem import Problem
from .._game.rule import Reach
from .._game.training.criteria import Criterion
from .._game.training.learner import make_net
from .._game.training.mixture import Mixture
from .._host import plain_torch, seeded_torch
from ..estimands._base import Target
from ..networks._base import build_module, resolve
from ..spaces._base import backend_of
from .model import Model, make_encoder


def dump(model: Model) -> dict[str, Any]:
    net, intervals = model.net, model.intervals
    return {
        "problem": dict(vars(model.problem)),
        "bands": [(band.low, band.high) for band in model.bands],
        "vector": model.vector,
        "outputs": model.encoder.outputs,
        "statistics": 1 if isinstance(model.encoder.summary, Format1Summary) else 2,
        "frame": model.encoder.summary.arrays,
        "units": model.encoder.arrays,
        "shape": model.shape,
        "reach": dict(vars(model.reach)),
        "net": net
        and {
            "weights": _weights(net.module_),
            "rate": net.lr,
            "adam": net.optimizer is not torch.optim.SGD,
            "history": net.history.to_list(),
        },
        "mixture": model.mixture and dict(vars(model.mixture)),
        "intervals": intervals
        and {"weights": _weights(intervals.module), "stretches": intervals.stretches},
        "prior": model.prior,
        "played": model.played,
        "figures": model.figures,
        "doubts": model.doubts,
    }


def load(state: dict[str, Any], version: int) -> Model:
    with plain_torch():
        return _load(_from_format_1(state) if version == 1 else state)


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    figures = state["figures"]
    worst, lower = figures["worst_case_risk_"], figures["minimax_lower_estimate_"]
    added = {"gap_": (worst - lower) / (abs(worst) or 1.0)}
    added |= dict.fromkeys(["stop_reason_", "worst_risk_ratio_", "baseline_worst_case_risk_"])
    return state | {"figures": figures | added, "statistics": 1}


def _load(state: dict[str, Any]) -> Model:
    problem, outputs = Problem(**mend(state["problem"])), state["outputs"]
    bands, generator = [Band(*ends) for ends in state["bands"]], torch.Generator()
    target = Target(problem.estimand, backend_of(problem.space))
    summary = target.backend.summary()
    if state["statistics"] == 1 and isinstance(summary, ObservationSummary):
        summary = Format1Summary(summary.exchangeable)
    encoder = make_encoder(problem, target, outputs, summary)
    # joblib may hand over read-only maps of the file.
    encoder.summary.arrays, encoder.arrays = copy.deepcopy((state["frame"], state["units"]))
    net = intervals = None
    if saved := state["net"]:
        network, padded = resolve(problem.network), bands[0].low < bands[-1].high
        with seeded_torch(0):
            module = build_module(
                network, state["shape"], outputs, padded, generator, encoder.linear_width
            )
        criterion = Criterion(Loss(problem.loss, problem.quantile))
        net = make_net(_restore(module, saved["weights"]), criterion, saved["rate"], saved["adam"])
        net.history.extend(saved["history"])
    if saved := state["intervals"]:
        module = interval_module(encoder.width, outputs, generator)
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
        state.get("doubts", []),
    )


def _weights(module: torch.nn.Module) -> dict[str, np.ndarray]:
    return {name: values.numpy().copy() for name, values in module.state_dict().items()}


def _restore(module: torch.nn.Module, weights: dict[str, np.ndarray]) -> torch.nn.Module:
    module.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    return module.eval()
