"""Answers at a given size or coverage: rarefied within the sample, and learnt beyond it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..packaged import curves
from ..packaged.rule import Rule
from ..packaged.targets import KNOTS, Pair
from ..statistics import profile, rarefaction
from .answers import Answers, Seen

HILL_TARGETS = ("richness", "shannon", "simpson")  # by order
_COVERAGE = rarefaction.coverage, rarefaction.coverage_error


class _Sized(Answers):
    def rarefies(self, total: float) -> bool:
        return self.estimand.size is not None and np.min(self.estimand.size) < total


class CoverageAnswers(_Sized):
    @staticmethod
    def targets(estimand: Any) -> list[str]:
        return ["coverage"]

    def draws(self, seen: Seen) -> np.ndarray:
        return seen.draws_to(self._sizes(seen))

    def estimates(self, seen: Seen) -> np.ndarray:
        learnt = super().estimates(seen)
        # Within the sample, `learnt` is the whole sample's coverage, which no part can exceed.
        return np.minimum(_rarefied(seen, self._sizes(seen), rarefaction.coverage, learnt), learnt)

    def ends(self, seen: Seen, level: float) -> np.ndarray:
        below, above = _arms(self.rule, seen, self._sizes(seen), level, *_COVERAGE)
        estimates = self.estimates(seen)
        return np.clip([estimates - below, estimates + above], 0, 1)

    def _sizes(self, seen: Seen) -> np.ndarray:
        return self.estimand._totals(seen.profiles[:, 0])


class DiversityAnswers(_Sized):
    """Rules of order 1 and 2 work with logs."""

    @staticmethod
    def targets(estimand: Any) -> list[str]:
        """Its own comes first. Those of lower orders bound it, as does the whole population's."""
        order, whole = int(estimand.order), estimand._asked is None
        if whole and order == 1:
            return ["entropy"]
        bounds = [*HILL_TARGETS[order::-1], *["entropy"] * (order > 0)]
        return bounds + ["coverage"] * (estimand.coverage is not None)

    @property
    def order(self) -> int:
        return int(self.estimand.order)

    def rarefies(self, total: float) -> bool:
        return self.estimand.coverage is not None or super().rarefies(total)

    def estimates(self, seen: Seen) -> np.ndarray:
        return self.at_sizes(seen, self._sizes(seen))

    def ends(self, seen: Seen, level: float) -> np.ndarray:
        sizes, error = self._sizes(seen), rarefaction.hill_error
        if self.estimand.coverage is None:
            return self._ends_at(seen, sizes, level, error)
        # The size is uncertain too. More unseen categories mean both a larger size and a steeper
        # curve, so the two errors add up.
        ends = self._ends_at(seen, sizes, level, rarefaction.hill_error_at_coverage)
        least, most = self._size_ends(seen, sizes, level)
        lower = np.minimum(ends[0], self._ends_at(seen, least, level, error)[0])
        upper = np.maximum(ends[1], self._ends_at(seen, most, level, error)[1])
        return np.where((sizes >= seen.totals) | self.rule.on_each, [lower, upper], ends)

    def anchor(self, seen: Seen) -> Pair:
        sizes = self._sizes(seen)
        estimates = self.at_sizes(seen, sizes)
        spread = self.rule.target.spread(seen.profiles, seen.draws_to(sizes))
        share = np.minimum(sizes / seen.totals, 1)
        return estimates, spread * (estimates if self.order else share)

    def _sizes(self, seen: Seen) -> np.ndarray:
        asked, n = self.estimand._asked_of_each(len(seen.profiles)), seen.totals
        if self.estimand.coverage is None:
            return np.minimum(asked, n * KNOTS[-1])
        assert seen.frequencies is not None
        within = rarefaction.size_at_coverage(seen.frequencies, asked)
        ratios = curves.inverse(KNOTS, self.rules["coverage"].at_knots(seen.profiles), asked)
        return np.where(within <= n, within, n * (1 + ratios))

    def _size_ends(self, seen: Seen, sizes: np.ndarray, level: float) -> Pair:
        """The sizes at which the upper and the lower end of the coverage reach those asked for."""
        assert seen.frequencies is not None
        asked, n = self.estimand._asked_of_each(len(sizes)), seen.totals
        ends = self.rules["coverage"].ends(seen.profiles, n * KNOTS, level)
        most, least = (
            n * (1 + curves.inverse(KNOTS, np.maximum.accumulate(end, axis=1), asked))
            for end in ends
        )
        # The sample may already have more coverage than it seems to.
        spare = ends[1, :, :1] - rarefaction.coverage(seen.frequencies, n)
        within = rarefaction.size_at_coverage(seen.frequencies, asked - spare)
        least = np.minimum(least, within)
        if not self.rule.on_each:
            return least, most
        arms = _arms(self.rules["coverage"], seen, np.minimum(sizes, n), level, *_COVERAGE)
        late, early = (
            rarefaction.size_at_coverage(seen.frequencies, asked + arm).clip(max=n)
            for arm in (arms[0], -arms[1])
        )
        # Rarefaction is exact only at whole sizes.
        return np.floor(np.where(sizes < n, early, least)), np.ceil(
            np.where(ends[0, :, :1] < asked, most, late)
        )

    def at_sizes(self, seen: Seen, sizes: np.ndarray) -> np.ndarray:
        """The least of the figures that `targets` names."""
        learnt = np.inf
        for name, rule in self.rules.items():
            if name == "coverage":
                continue
            values = rule.estimates(seen.profiles, seen.draws_to(sizes))
            if name == "entropy" and self.estimand._asked is not None:  # a curve never falls
                values = np.maximum(values, profile.plug_in_entropy(seen.profiles))
            learnt = np.minimum(learnt, values if name == "richness" else np.exp(values))
        return _rarefied(seen, sizes, partial(rarefaction.hill_number, order=self.order), learnt)

    def _ends_at(
        self, seen: Seen, sizes: np.ndarray, level: float, error: Callable[..., np.ndarray]
    ) -> np.ndarray:
        estimates = self.at_sizes(seen, sizes)
        figure, error = (partial(one, order=self.order) for one in (rarefaction.hill_number, error))
        below, above = _arms(self.rule, seen, sizes, level, figure, error, self.order > 0)
        if self.order:
            ends = estimates * np.exp(np.minimum([-below, above], np.log(sizes)))
        else:
            ends = estimates + np.array([-below, above])
        most = np.maximum(np.minimum(sizes, 1e9), estimates)
        return np.clip(ends, np.minimum(estimates, 1), most)


def _rarefied(
    seen: Seen, sizes: np.ndarray, figure: Callable[..., np.ndarray], beyond: Any
) -> np.ndarray:
    """A figure of rarefaction at the sizes within the sample, and `beyond` at the others."""
    values, within = np.full(sizes.shape, beyond, dtype=float), sizes < seen.totals
    if seen.frequencies is not None and (columns := within.any(axis=0)).any():
        found = figure(seen.frequencies, size=np.where(within, sizes, 1)[:, columns])
        values[within] = found[within[:, columns]]
    return values


def _arms(
    rule: Rule,
    seen: Seen,
    sizes: np.ndarray,
    level: float,
    figure: Callable[..., np.ndarray],
    error: Callable[..., np.ndarray],
    logs: bool = False,
) -> np.ndarray:
    """How far an interval reaches below and above: learnt, or within the sample the jackknife's.

    The jackknife sees no error in a sample without repeats, or with only one category. So the
    whole sample's arms set a floor, which shrinks as the weight of one pair of draws does. And as
    in Agresti and Coull's interval, the sample is also tried with a few draws added.
    """
    share, score = np.minimum(sizes / seen.totals, 1), ndtri((1 + level) / 2)
    arms, centres = share**2 * rule.arms(seen.profiles, seen.draws_to(sizes), level), []
    added = np.ceil([score**2 / 2, score**2])
    padded = seen.frequencies.padded(*added) if seen.frequencies and rule.on_each else []
    for frequencies in seen.frequencies, *padded:
        own = Seen(seen.profiles, frequencies)
        values, errors = _rarefied(own, sizes, figure, 1), _rarefied(own, sizes, error, 0)
        centres.append(np.log(values) if logs else values)
        shift = centres[-1] - centres[0]
        half = score * np.where(np.isnan(errors), np.inf, errors / values**logs)
        arms = np.maximum(arms, [half - shift, half + shift])
    return arms
