"""The least favourable prior."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from .._arguments import with_arguments
from .._game.knowledge.grid import sort_constraints
from .._parts import overrides
from ..constraints import Constraint, PriorMean, PriorProbability
from .base import Display, label_of, model_of
from .scales import choose_x_scale, even_edges

_BINS = 60
_TAIL = 0.06  # of the weight, on each side of the bulk; knowledge often leaves 5% free
_FAR = 2  # the axis ends at most this many of the bulk's widths away from it


@with_arguments
class PriorDisplay(Display):
    """The least favourable prior's law of the estimand, against the constraints on it.

    The axis is logarithmic if the prior spans decades. Weight that lies far from the rest, and
    from the constraints, is gathered in a grey bar at the end of the axis. Only bounds on the
    estimand's own mean, or on the probability that it lies in an interval, are shaded.

    Parameters
    ----------
    values, weights : ndarray of shape (points,)
        The estimand at the prior's points, and their probabilities.
    spans : list of (str, float, float)
        The name and ends of each constraint to shade.
    label : str
        The name of the estimand.
    """

    values: np.ndarray
    weights: np.ndarray
    spans: list[tuple[str, float, float]]
    label: str

    @classmethod
    def from_estimator(cls, estimator: Any, *, output: int = 0, ax: Any = None) -> Self:
        """Draw a fitted `estimator`'s prior for one `output`, on `ax` if given.

        A classifier's outputs are the costs of its ``classes_``, in that order.
        """
        model, spans = model_of(estimator), []
        label = label_of(model, output)
        for bound in sort_constraints(model.problem.constraints)[0]:
            of_target = bound.of is None or (
                isinstance(bound.of, str) and bound.of == model.problem.estimand
            )
            if of_target and (name := _describe(bound, model.outputs)):
                low, high = (np.broadcast_to(e, model.outputs)[output] for e in bound._ends())
                spans.append((name, low, high))
        prior = estimator.prior_
        values = prior.estimand.reshape(len(prior.weights), -1)[:, output]
        return cls(values, prior.weights, spans, label).plot(ax)

    def _draw(self, ax: Any) -> None:
        ends = [end for _, *both in self.spans for end in both if np.isfinite(end)]
        low, high = self._window(ends)
        shown = self.values.clip(low, high)
        choose_x_scale(ax, np.r_[shown, low, high], np.r_[self.weights, 0, 0])
        edges = even_edges(ax, low, high, _BINS)
        ax.hist(shown, edges, weights=self.weights, label="Least favourable prior", zorder=2)
        self._mark_tail(ax, edges[:2], self.values < low, f"below {low:.4g}")
        self._mark_tail(ax, edges[-2:], self.values > high, f"above {high:.4g}")
        ax.autoscale(axis="x")  # an earlier picture on these axes fixed their ends
        left, right = ax.get_xlim()
        for index, (name, start, end) in enumerate(self.spans):
            span = max(start, left), min(end, right)
            ax.axvspan(*span, color=f"C{index + 1}", alpha=0.25, linewidth=2, label=name)
        ax.axvline(self.weights @ self.values, color="black", linestyle="--", label="Its mean")
        ax.set(xlabel=self.label, ylabel="Prior probability", xlim=(left, right))

    def _window(self, ends: list[float]) -> tuple[float, float]:
        """The part of the axis that holds the bulk of the prior, its mean and the `ends`."""
        order = np.argsort(self.values)
        tails = np.searchsorted(np.cumsum(self.weights[order]), [_TAIL, 1 - _TAIL])
        bulk = np.r_[self.values[order].take(tails, mode="clip"), self.weights @ self.values, ends]
        margin, held = _FAR * np.ptp(bulk) or np.inf, np.r_[self.values[self.weights > 0], ends]
        return max(held.min(), bulk.min() - margin), min(held.max(), bulk.max() + margin)

    def _mark_tail(self, ax: Any, edges: np.ndarray, beyond: np.ndarray, where: str) -> None:
        if share := self.weights[beyond].sum():
            name = f"{100 * share:.2g}% {where}"
            ax.bar(edges[0], share, np.ptp(edges), align="edge", color="0.5", zorder=3, label=name)


def _describe(bound: Constraint, outputs: int) -> str:
    """What a constraint says of each output of the estimand, if a span can show it."""
    kind = PriorProbability if isinstance(bound, PriorProbability) else PriorMean
    if overrides(bound, kind, "quantity"):
        return ""
    if not isinstance(bound, PriorProbability):
        return "Allowed mean"
    # That all outputs are seldom within their intervals together says nothing of one of them.
    shares = (("at least", bound.at_least), ("at most", bound.at_most if outputs == 1 else None))
    said = " and ".join(f"{word} {100 * p:g}%" for word, p in shares if p is not None)
    return said and f"Holds {said}"
