"""Older pickled states, brought up to today's."""

from __future__ import annotations

from typing import Any

import numpy as np

# The blocks of statistics that formats 2 to 4 have, wherever they suit the data.
_NAMES = (
    "least squares", "values", "contrasts", "marginals", "conditionals", "regressions",
    "generalised 0", "generalised 1", "generalised 2", "regressions of logs", "serial", "runs",
    "residual shape", "groups", "generalised on the design",
)  # fmt: skip
_SCORES = np.array([-0.5, 0.5, 1.2, 1.9, 2.6, 5])  # of format 4's tables of critical values


def upgraded(state: dict[str, Any], version: int) -> dict[str, Any]:
    if version < 2:
        figures = state["figures"]
        worst, lower = figures["worst_case_risk_"], figures["minimax_lower_estimate_"]
        added = {"gap_": (worst - lower) / (abs(worst) or 1.0)}
        added |= dict.fromkeys(["stop_reason_", "worst_risk_ratio_", "baseline_worst_case_risk_"])
        state = state | {"figures": figures | added, "statistics": 1}
    if version < 3:
        figures = state["figures"] | {"n_redrawn_": 0, "size_": None}
        state = state | {"doubts": None, "level": None, "figures": figures}
    if version < 4:
        state = state | {"origin": {}}
    if version < 5:
        frame = state["frame"] | {"names": np.array(_NAMES)}
        state = state | {"frame": frame, "warning_texts": state["doubts"]}
    if version == 4 and "units" in (intervals := dict(state["intervals"] or {})):
        statistic = {name: intervals.pop(name) for name in ("module", "units")}
        tables = [[table | {"scores": _SCORES} for table in pair] for pair in intervals["tables"]]
        state = state | {"intervals": intervals | {"statistic": statistic, "tables": tables}}
    return state
