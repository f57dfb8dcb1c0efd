"""Rows of counts as the game uses them: simulated straight to profiles, and read from tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._spaces.backend import Needs, Noise, Reading, Sample
from ..._spaces.batches import stored
from ..._spaces.outcomes import list_counts
from ..._utils import in_parts, muted
from ..io.sheet import TableWarning
from ..statistics import hill, screening
from ..statistics.summary import CountSummary
from ..statistics.tables import Table, read_table
from . import kernels
from .blocks import by_category, unseen_in
from .categories import CategoryBackend, CountSample
from .populations import Populations, as_populations

_EXACT_UP_TO = 1024  # beyond this size, Poisson counts are cheaper than single draws
_ROWS_PER_STREAM = 8  # under pooled noise; sorting uniforms is most of a simulation's cost


class CountBackend(CategoryBackend):
    batch = Populations
    size_limits = (2, 10**9)

    def traits(self, points: np.ndarray, n: int) -> np.ndarray:
        """The chance of drawing one category twice, and the mass that a sample will miss."""
        masses = points[:, 1]
        chances = masses / np.maximum(points[:, 0], 1)
        return np.column_stack([(masses * x).sum(axis=1) for x in (chances, np.exp(-n * chances))])

    def propose(self, point: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Birth, death or a change of a few shares.

        The reference measure counts categories, and is uniform on each simplex. There the shares
        are normalised exponentials, so each move only adds, drops or redraws exponentials.
        """
        shares = as_populations(point).probabilities()[0]
        kinds, move = len(shares), rng.random()
        amounts = shares * rng.gamma(kinds)
        if move < 1 / 3:
            if kinds < self.max_categories:
                amounts = np.insert(amounts, rng.integers(kinds + 1), rng.exponential())
        elif move < 2 / 3:
            if kinds > 1:
                amounts = np.delete(amounts, rng.integers(kinds))
        else:
            amounts[rng.integers(kinds, size=2)] = rng.exponential(size=2)
        return stored(Populations(amounts))

    def chain_width(self, point: np.ndarray) -> int:
        return int(point[0, 0].sum())

    def simulate(
        self, points: np.ndarray, counts: np.ndarray, n: int, seed: int, noise: Noise, needs: Needs
    ) -> CountSample:
        rng = np.random.default_rng(seed)
        if needs.full or not self.compiled:
            each = np.repeat(points, counts, axis=0)
            full = np.asarray(self.space.simulate(self.view(each), n, rng))
            return self._dense(each, full, n, needs, seed)
        rows, most = int(counts.sum()), int(counts.max())
        pool = {"own": rows, "pooled": max(most, rows // _ROWS_PER_STREAM), "common": most}[noise]
        streams, ranked = rng.integers(2**62, size=pool)[np.arange(rows) % pool], np.empty(0)
        if n > _EXACT_UP_TO and not needs.data:
            profiles, unseen = kernels.poisson_profiles(points, counts, n, streams)
        else:
            width = min(n, self.max_categories) * needs.data
            uniforms = kernels.sort_uniforms(rng.standard_exponential((pool, n + 1)))
            profiles, unseen, found = kernels.exact_profiles(points, counts, uniforms, width)
            ranked = -np.sort(-found)
        further = _further(points, counts, unseen, streams)
        return CountSample(profiles[:, 0], ranked, np.empty(0), profiles, *further)

    def _dense(
        self, each: np.ndarray, full: np.ndarray, n: int, needs: Needs, seed: int
    ) -> CountSample:
        """From one point and one row of counts for each data set."""
        with muted(TableWarning):  # guesses at a misread table do not apply to a simulated one
            table, ranked = read_table(full), np.empty(0)
        if needs.data:
            ranked = table.frequencies().grouped().ranked(min(n, self.max_categories))
        streams = np.random.default_rng([seed, 1]).integers(2**62, size=len(full))
        unseen = unseen_in(each[:, 0], full != 0).astype(np.int32)
        further = _further(each, np.ones(len(full), np.int64), unseen, streams)
        return CountSample(table.profiles[:, 0], ranked, full, table.profiles, *further)

    def numbers_per_row(self, n: int, needs: Needs, columns: int) -> int:
        if needs.full or not self.compiled:
            return 3 * self.max_categories
        return 32 + (n if needs.data else min(n, _EXACT_UP_TO) // 4)

    def outcomes(self, points: np.ndarray, n: int, needs: Needs) -> tuple[Sample, np.ndarray] | str:
        if needs.further:
            return "a realized number of new categories depends on further draws"
        if not self.compiled:
            return super().outcomes(points, n, needs)
        listed = list_counts(n, self.max_categories)
        if isinstance(listed, str):
            return listed
        counts, log_orders = listed
        dense = by_category(points[:, 0], self.view(points)._chances(), self.max_categories)
        chances = np.exp(log_orders + np.log(np.maximum(dense, 1e-300)) @ counts.T)
        each = np.repeat(points, len(counts), axis=0)
        return self._dense(each, np.tile(counts, (len(points), 1)), n, needs, 0), chances

    def read(self, X: Any) -> Reading:
        table = read_table(X)
        reading = _TableReading(table, self.max_categories)
        return self.checked(reading, table.profiles, "Check the units, or subsample the row.")

    def summary(self) -> CountSummary:
        return CountSummary()


def _further(
    points: np.ndarray, counts: np.ndarray, unseen: np.ndarray, streams: np.ndarray
) -> list[Any]:
    """The three functions of a `CountSample`."""
    return [
        partial(kernels.realized_new, points, counts, unseen, streams),
        partial(kernels.expected_new, points, counts, unseen),
        partial(_missing, points, counts, unseen),
    ]


def _missing(
    points: np.ndarray, counts: np.ndarray, unseen: np.ndarray, draws: np.ndarray
) -> np.ndarray:
    absence = hill.log_absence(*points.swapaxes(0, 1)).repeat(counts, axis=0)
    left = np.exp(absence[..., None] * draws[:, None])
    return np.einsum("rb,rbh->rh", -np.expm1(absence) * unseen, left)


class _TableReading(Reading):
    def __init__(self, table: Table, max_categories: int) -> None:
        self.table, self.max_categories = table, max_categories
        self.sizes = np.where(table.profiles[:, 0] < 2, 0, table.profiles[:, 0])

    def name(self, row: int) -> str:
        return self.table.name(row)

    def batches(self, needs: Needs) -> Iterator[tuple[np.ndarray, Sample]]:
        answerable = screening.answerable(self.table)
        screening.warn_if_stripped(self.table)
        screening.warn_if_presences(self.table)
        seen = self.table.frequencies().grouped() if needs.data else None
        # A user's estimator may depend on the padding, so each row gets the width of training.
        widths = np.minimum(self.sizes[answerable], self.max_categories) * needs.data
        for width in np.unique(widths).astype(int).tolist():
            alike, step = answerable[widths == width], int(np.clip(2e6 // (1 + width), 1, 2048))
            for rows in in_parts(alike, step):
                ranked = np.empty(0) if seen is None else seen.take(rows).ranked(width)
                profiles = self.table.profiles[rows]
                yield rows, CountSample(self.sizes[rows], data=ranked, profiles=profiles)
