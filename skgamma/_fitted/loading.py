"""From the pickled form back to a trained model."""

from __future__ import annotations

import copy
from typing import Any

import torch

from .._copies import mend
from .._estimands.base import Target
from .._game.bands import Band
from .._game.losses import Loss
from .._game.problem import Problem
from .._game.rule import TargetRange
from .._game.training.criteria import Criterion
from .._game.training.learner import make_net
from .._game.training.mixture import Mixture
from .._host import plain_torch, seeded_torch
from .._intervals.family import Intervals
from .._intervals.pivot import Pivot
from .._legacy.intervals import OneLevel
from .._legacy.root import Root
from .._legacy.states import upgraded
from .._legacy.summary import Format1Summary
from .._modules import restore
from .._spaces.base import backend_of
from .._summaries.observations import ObservationSummary
from ..networks._base import build_module, resolve
from .model import PLAIN, Model, make_encoder


@plain_torch()
def load(state: dict[str, Any], version: int) -> Model:
    state = upgraded(state, version)
    problem, outputs = Problem(**mend(state["problem"])), state["outputs"]
    bands, generator = [Band(*ends) for ends in state["bands"]], torch.Generator()
    target = Target(problem.estimand, backend_of(problem.space))
    summary = target.backend.summary()
    if state["statistics"] == 1 and isinstance(summary, ObservationSummary):
        summary = Format1Summary(summary.exchangeable)
    # joblib may hand over read-only maps of the file.
    summary.arrays, arrays = copy.deepcopy((state["frame"], state["units"]))
    encoder = make_encoder(problem, target, outputs, summary, arrays)
    net = None
    intervals: Intervals | OneLevel | None = None
    if saved := state["net"]:
        network, padded = resolve(problem.network), bands[0].low < bands[-1].high
        with seeded_torch(0):
            module = build_module(
                network, state["shape"], outputs, padded, generator, encoder.linear_width
            )
        criterion = Criterion(Loss(problem.loss, problem.quantile))
        net = make_net(restore(module, saved["weights"]), criterion, saved["rate"], saved["adam"])
        net.history.extend(saved["history"])
    if (saved := state["intervals"]) and "stretches" in saved:
        intervals = OneLevel.load(saved, encoder.width, outputs)
    elif saved and "reduction" in saved["statistic"]:
        intervals = Intervals.load(saved, Pivot.load(saved["statistic"]))
    elif saved:
        intervals = Intervals.load(saved, Root.load(saved["statistic"], encoder.width, outputs))
    return Model(
        problem=problem,
        bands=bands,
        encoder=encoder,
        target_range=TargetRange(**state["reach"]),
        net=net,
        mixture=state["mixture"] and Mixture(**state["mixture"]),
        intervals=intervals,
        **{name: state[name] for name in PLAIN},
    )
