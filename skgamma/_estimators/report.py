"""A fit in words."""

from __future__ import annotations

import html
import textwrap
from dataclasses import dataclass
from typing import Any

from .._fitted.answering import Fitted
from .._game.knowledge.grid import as_list
from .._game.problem import EXPECTED_COST, Problem
from .._results import title_of
from .._spaces.base import backend_of
from .._utils import name_of, need
from .table import Table, wrapped

_MARGIN = 14  # characters before the text of a line
_RANGES = 30  # of parameters, that are listed at most


@dataclass(frozen=True, repr=False)
class Report:
    text: str
    _table: Table | None = None  # with which it begins, if it is about some data

    @property
    def table(self) -> str:
        return str(self._table or "")

    def to_frame(self) -> Any:
        if self._table is None:
            raise ValueError("This report is about no data, so it has no table. Call summary(X).")
        return need("pandas").DataFrame(self._table.columns, self._table.names)

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        # The class keeps MathJax from reading a name with dollar signs as a formula.
        return f'<pre class="tex2jax_ignore mathjax_ignore">{html.escape(self.text)}</pre>'


def report(estimator: Any, table: Table | None, checks: list[str]) -> Report:
    model = estimator._model
    problem, warning_texts = model.problem, getattr(model, "warning_texts", [])
    asked = {
        "Target": _target(model),
        "Model": f"{type(problem.space).__name__}, with a sample size of {model.sizes}",
        **_ranges(problem),
        "Knowledge": "; ".join(map(_constraint, as_list(problem.constraints))) or "no constraints",
        "Aim": _aim(problem),
    }
    none = "not known: the release that fitted it kept none" if warning_texts is None else "none"
    warned = [_lines({"Warning": warning}) for warning in warning_texts or ()]
    parts = [
        str(table or ""),
        "\n".join(map(wrapped, checks)),
        _lines(asked),
        _lines(_figures(estimator, model)),
        "Worst prior\n" + textwrap.indent(repr(estimator.prior_), "  "),
        "\n\n".join(warned) or _lines({"Warnings": none}),
    ]
    return Report("\n\n".join(filter(None, parts)), table)


def _lines(entries: dict[str, str]) -> str:
    return "\n".join(wrapped(text, label.ljust(_MARGIN)) for label, text in entries.items())


def _target(model: Fitted) -> str:
    problem = model.problem
    if problem.loss == EXPECTED_COST:
        actions = range(model.outputs) if problem.classes is None else problem.classes.tolist()
        return "a choice among " + ", ".join(map(repr, actions))
    return title_of(problem.estimand)


def _ranges(problem: Problem) -> dict[str, str]:
    backend = backend_of(problem.space)
    if backend.box is None:
        return {}
    is_open = getattr(backend, "is_open", False)
    names = backend.names or [f"theta[{k}]" for k in range(len(backend.box[0]))]
    ranges = [
        f"{k} from {low:.6g} to {high:.6g}"
        for k, low, high in zip(names, *backend.box, strict=True)
    ]
    more = [f"and {len(ranges) - _RANGES} more"] * (len(ranges) > _RANGES)
    more += ["where a support goes on, the search stopped there"] * is_open
    return {"Ranges": "; ".join(ranges[:_RANGES] + more)}


def _constraint(constraint: Any) -> str:
    settings = constraint.get_params(deep=False).items()
    shown = (f"{k}={title_of(v) if callable(v) else v}" for k, v in settings if v is not None)
    return f"{type(constraint).__name__}({', '.join(shown)})"


def _aim(problem: Problem) -> str:
    loss = name_of(problem.loss).replace("_", " ").replace("<lambda>", "loss")
    aim = "the least worst " + (
        "expected cost" if problem.loss == EXPECTED_COST else f"mean {loss}"
    )
    if problem.loss == "quantile":
        aim += f" loss at {problem.quantile:g}"
    if problem.relative_to is not None:
        baseline = isinstance(problem.relative_to, str)
        aim += ", relative to " + ("the baseline's" if baseline else title_of(problem.relative_to))
    if problem.max_risk_ratio is not None:
        aim += f", and nowhere over {problem.max_risk_ratio:g} times the baseline's risk"
    if problem.level is not None:
        rejects = (
            "the last action" if problem.classes is None else repr(problem.classes.tolist()[-1])
        )
        aim += f", among tests of level {problem.level:g}, where {rejects} rejects"
    return aim


def _figures(fit: Any, model: Fitted) -> dict[str, str]:
    worst = f"{fit.worst_case_risk_:.4g} (standard error {fit.worst_case_std_error_:.2g}). "
    worst += "It comes from a search, so it is an estimate from below."
    if not (backend := backend_of(model.problem.space)).can_move:
        source = "table covers" if backend.is_table else "random draws reached"
        worst += f" It holds over the region that the {source}."
    figures = {"Worst case": worst}
    if fit.baseline_worst_case_risk_ is not None:
        figures["Baseline"] = (
            f"its worst case is {fit.baseline_worst_case_risk_:.4g}; at a single point our risk "
            f"is up to {fit.worst_risk_ratio_:.3g} times its risk"
        )
    if fit.size_ is not None:
        figures["Size"] = f"{fit.size_:.3g}, the largest chance of rejecting found at a null point"
    kind = "a bound" if fit.minimax_lower_bound_ == fit.minimax_lower_estimate_ else "an estimate"
    figures["Least"] = f"{fit.minimax_lower_estimate_:.4g} ({kind}), a gap of {fit.gap_:z.0%}"
    if model.has_intervals and (level := model.level or fit.confidence_level):
        figures["Intervals"] = _promise(model, level, fit.stop_reason_ == "packaged")
    if fit.n_iter_:
        effort = f"{fit.n_iter_:,} rounds, stopped by {fit.stop_reason_}"
        effort += f"; {fit.n_simulations_:,} simulations" * bool(fit.n_simulations_)
        effort += f", and {fit.n_redrawn_:,} that failed" * bool(fit.n_redrawn_)
        figures["Training"] = effort
    if origin := getattr(model, "origin", None):
        seed = (
            "no whole-number seed" if origin["seed"] is None else f"random_state={origin['seed']}"
        )
        figures["Fitted"] = f"by skgamma {origin['version']}, with {seed}"
    return figures


def _promise(model: Fitted, level: float, packaged: bool) -> str:
    """Packaged intervals aim at their level, with no search to make it a floor."""
    share = f"{100 * level:g}% of the time"
    if packaged:
        return f"cover about {share}, on average over the typical prior"
    family, backend = getattr(model, "intervals", None), backend_of(model.problem.space)
    wrong = getattr(family, "unguarded", None)
    if getattr(family, "is_average", model.problem.constraints):
        over = "on average over any prior that fits the knowledge"
    elif wrong is not None:
        over = "at every value of the target, given the knowledge of other quantities"
    elif backend.can_move and not getattr(backend, "is_open", False):
        over = "at every point of the model"
    else:
        over = "at the points that were simulated"
    text = f"cover {share} or more, {over}, as far as a search can tell"
    if getattr(family, "summed", False):
        text += ". At the worst points, miss rates are exact sums over the outcomes"
    return (
        text if wrong is None else f"{text}. If the knowledge is wrong, they miss up to {wrong:.0%}"
    )
