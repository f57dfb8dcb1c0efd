"""Answers at a given size or coverage: rarefied within the sample, and learnt beyond it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..packaged import curves
from ..packaged.targets import KNOTS, Pair
from ..statistics import profile, rarefaction
from .answers import Answers, Seen

_HILL_TARGETS = ("richness", "shannon", "simpson")  # by order


class _Sized(Answers):
    def rarefies(self, total: float) -> bool:
        return self.estimand.size is not None and np.min(self.estimand.size) < total


class CoverageAnswers(_Sized):
    @staticmethod
    def targets(estimand: Any) -> list[str]:
        return ["coverage"]

    @property
    def asked(self) -> Any:
        return 0 if self.estimand.size is None else self.estimand.size

    def estimates(self, seen: Seen) -> np.ndarray:
        sizes = self._sizes(seen)
        learnt = self.rule.estimates(seen.profiles, _draws(seen, sizes))
        # Within the sample, `learnt` is the whole sample's coverage, which no part can exceed.
        return np.minimum(_rarefied(seen, sizes, rarefaction.coverage, learnt), learnt)

    def ends(self, seen: Seen, level: float) -> np.ndarray:
        sizes = self._sizes(seen)
        arms = self.rule.arms(seen.profiles, _draws(seen, sizes), level)
        errors = _rarefied(seen, sizes, rarefaction.coverage_error, 0)
        below, above = _within(seen, sizes, arms, errors, level)
        estimates = self.estimates(seen)
        return np.stack([estimates - below, estimates + above], axis=2).clip(0, 1)

    def anchor(self, seen: Seen) -> Pair:
        draws = _draws(seen, self._sizes(seen))
        return self.estimates(seen), self.rule.target.spread(seen.profiles, draws)

    def _sizes(self, seen: Seen) -> np.ndarray:
        return self.estimand._totals(seen.profiles[:, 0])


class DiversityAnswers(_Sized):
    """Rules of order 1 and 2 work with logs."""

    @staticmethod
    def targets(estimand: Any) -> list[str]:
        whole = estimand.size is None and estimand.coverage is None
        own = [] if whole and estimand.order == 1 else [_HILL_TARGETS[int(estimand.order)]]
        entropy, coverage = estimand.order == 1, estimand.coverage is not None
        return own + ["entropy"] * int(entropy) + ["coverage"] * coverage

    @property
    def asked(self) -> Any:
        return np.inf if self.estimand._asked is None else self.estimand._asked

    @property
    def order(self) -> int:
        return int(self.estimand.order)

    def rarefies(self, total: float) -> bool:
        return self.estimand.coverage is not None or super().rarefies(total)

    def estimates(self, seen: Seen) -> np.ndarray:
        return self._at(seen, self._sizes(seen))

    def ends(self, seen: Seen, level: float) -> np.ndarray:
        sizes = self._sizes(seen)
        if self.estimand.coverage is None:
            return self._ends_at(seen, sizes, level, rarefaction.hill_error)
        ends = self._ends_at(seen, sizes, level, rarefaction.hill_error_at_coverage)
        # Beyond the sample the size is in doubt too. More unseen categories mean both a larger
        # size and a steeper curve, so the two errors add up.
        beyond, hill_error = sizes >= seen.profiles[:, :1], rarefaction.hill_error
        least, most = (np.where(beyond, end, sizes) for end in self._size_ends(seen, level))
        lower = self._ends_at(seen, least, level, hill_error)[..., 0]
        upper = self._ends_at(seen, most, level, hill_error)[..., 1]
        ends[beyond, 0] = np.minimum(ends[..., 0], lower)[beyond]
        ends[beyond, 1] = np.maximum(ends[..., 1], upper)[beyond]
        return ends

    def anchor(self, seen: Seen) -> Pair:
        sizes = self._sizes(seen)
        estimates = self._at(seen, sizes)
        spread = self.rule.target.spread(seen.profiles, _draws(seen, sizes))
        share = np.minimum(sizes / seen.profiles[:, :1], 1)
        return estimates, spread * (estimates if self.order else share)

    def _sizes(self, seen: Seen) -> np.ndarray:
        asked, n = self._asked_of_each(seen), seen.profiles[:, :1]
        if self.estimand.coverage is None:
            return np.minimum(asked, n * KNOTS[-1])
        assert seen.frequencies is not None
        within = rarefaction.size_at_coverage(seen.frequencies, asked)
        ratios = curves.inverse(KNOTS, self.rules["coverage"].at_knots(seen.profiles), asked)
        return np.where(within <= n, within, n * (1 + ratios))

    def _asked_of_each(self, seen: Seen) -> np.ndarray:
        return np.tile(np.ravel(self.asked).astype(float), (len(seen.profiles), 1))

    def _size_ends(self, seen: Seen, level: float) -> tuple[np.ndarray, np.ndarray]:
        """The sizes at which the upper and the lower end of the coverage reach those asked for."""
        assert seen.frequencies is not None
        asked, n = self._asked_of_each(seen), seen.profiles[:, :1]
        ends = self.rules["coverage"].ends(seen.profiles, n * KNOTS, level)
        most, least = (
            n * (1 + curves.inverse(KNOTS, np.maximum.accumulate(end, axis=1), asked))
            for end in np.moveaxis(ends, 2, 0)
        )
        # The sample may already have more coverage than it seems to.
        spare = ends[:, :1, 1] - rarefaction.coverage(seen.frequencies, n)
        within = rarefaction.size_at_coverage(seen.frequencies, asked - spare)
        return np.minimum(least, within), most

    def _at(self, seen: Seen, sizes: np.ndarray) -> np.ndarray:
        profiles = seen.profiles
        learnt = self.rule.estimates(profiles, _draws(seen, sizes))
        if self.rule.target.name == "shannon":  # the curve rises to the whole population's figure
            own = np.log(profiles[:, :1]) - profile.log_moments(profiles)[0][:, None]
            learnt = np.minimum(learnt, np.maximum(self.rules["entropy"].at_knots(profiles), own))
        learnt = np.exp(learnt) if self.order else learnt
        return _rarefied(seen, sizes, self._of_order(rarefaction.hill_number), learnt)

    def _ends_at(
        self, seen: Seen, sizes: np.ndarray, level: float, error: Callable[..., np.ndarray]
    ) -> np.ndarray:
        estimates = self._at(seen, sizes)
        arms = self.rule.arms(seen.profiles, _draws(seen, sizes), level)
        errors = _rarefied(seen, sizes, self._of_order(error), 0)
        if self.order:
            below, above = _within(seen, sizes, arms, errors / estimates, level)
            ends = estimates * np.exp(np.minimum([-below, above], np.log(sizes)))
        else:
            below, above = _within(seen, sizes, arms, errors, level)
            ends = estimates + np.array([-below, above])
        most = np.maximum(np.minimum(sizes, 1e9), estimates)
        return np.stack(np.clip(ends, np.minimum(estimates, 1), most), axis=2)

    def _of_order(self, figure: Callable[..., np.ndarray]) -> Callable[..., np.ndarray]:
        return lambda frequencies, sizes: figure(frequencies, self.order, sizes)


def _draws(seen: Seen, sizes: np.ndarray) -> np.ndarray:
    return np.maximum(sizes - seen.profiles[:, :1], 0)


def _rarefied(
    seen: Seen, sizes: np.ndarray, figure: Callable[..., np.ndarray], beyond: Any
) -> np.ndarray:
    """A figure of rarefaction at the sizes within the sample, and `beyond` at the others."""
    values, within = (
        np.broadcast_to(beyond, sizes.shape).astype(float),
        sizes < seen.profiles[:, :1],
    )
    if seen.frequencies is not None and (columns := within.any(axis=0)).any():
        found = figure(seen.frequencies, np.where(within, sizes, 1)[:, columns])
        values[within] = found[within[:, columns]]
    return values


def _within(
    seen: Seen, sizes: np.ndarray, arms: np.ndarray, errors: np.ndarray, level: float
) -> np.ndarray:
    """Arms from the jackknife's `errors` within the sample, and the learnt `arms` beyond it.

    The jackknife sees no error in a sample without repeats, or with only one category. So the
    whole sample's arms set a floor, which shrinks as the weight of one pair of draws does.
    """
    share = np.minimum(sizes / seen.profiles[:, :1], 1)
    jackknife = ndtri((1 + level) / 2) * np.where(np.isnan(errors), np.inf, errors)
    return np.maximum(jackknife, share**2 * arms)
