"""The space of multinomial distributions."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._counts import profile, screening
from .._counts.tables import Table, read_table
from .._utils import check_whole
from . import _multinomial_kernels as kernels
from ._base import Frame, Needs, Noise, Reading, Sample, Space, list_counts
from ._points import Populations
from ._typical import typical_populations

_BLOCKS = 6
_EXACT_UP_TO = 1024  # beyond this size, Poisson counts are cheaper than single draws


class MultinomialSpace(Space):
    """Every population of at most `max_categories` categories. A data set is a row of counts.

    Users' functions see its points as `Populations`.

    Parameters
    ----------
    max_categories : int
        The most categories that a population may have, up to 1e9. Without a cap, the worst
        case for entropy is infinite.
    """

    _tolerance = 0.2
    _size_limits = (2, 10**9)

    def __init__(self, max_categories: int) -> None:
        self.max_categories = max_categories

    def _check(self) -> None:
        check_whole("max_categories", self.max_categories, 2, 10**9)

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        shape = (count, _BLOCKS)
        sizes = (2.0 * self.max_categories) ** (
            rng.random(shape) ** rng.uniform(0.5, 2, (count, 1))
        )
        used = np.arange(_BLOCKS) < rng.integers(1, _BLOCKS, (count, 1))
        return self._settle(sizes, used * rng.exponential(size=shape) ** 1.5)

    def _typical(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return typical_populations(count, int(self.max_categories), rng)

    def _neighbours(
        self, points: np.ndarray, steps: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        shape, rows = points[:, 0].shape, np.arange(len(points))
        moves = rng.standard_normal((2, *shape)) * (rng.random((2, *shape)) < 0.6)
        sizes = points[:, 0] * np.exp(1.5 * steps[:, None] * moves[0])
        masses = points[:, 1] * np.exp(steps[:, None] * moves[1])
        move = rng.random(len(points))
        # Light blocks are the likeliest to be dropped, and empty ones to be filled.
        drop = np.argmin(np.where(masses > 0, masses * rng.random(shape), np.inf), axis=1)
        dropping = (move < 0.15) & ((masses > 0).sum(axis=1) > 1)
        masses[rows[dropping], drop[dropping]] = 0
        adding = rows[move > 0.8]
        slot = np.argmin(masses[adding], axis=1)
        spread = np.clip(rng.uniform(-0.2, 1.2, len(adding)), 0, 1)
        sizes[adding, slot] = float(self.max_categories) ** spread
        masses[adding, slot] = 0.4 * steps[adding] * rng.random(len(adding))
        # Worst cases often use every category allowed.
        filling = rows[(move > 0.15) & (move < 0.22)]
        widest = np.argmax(sizes[filling], axis=1)
        sizes[filling, widest] += np.maximum(self.max_categories - sizes[filling].sum(axis=1), 0)
        return self._settle(sizes + rng.uniform(-0.55, 0.55, shape), masses)

    def _settle(self, sizes: np.ndarray, masses: np.ndarray) -> np.ndarray:
        """Whole block sizes within the cap, and masses that sum to 1."""
        limit = self.max_categories
        used = masses > 1e-12 * masses.max(axis=1, keepdims=True)
        used &= np.cumsum(used, axis=1) <= limit
        extra = np.maximum(np.rint(sizes) - 1, 0) * used
        spare = limit - used.sum(axis=1, keepdims=True)
        extra = np.floor(extra * np.minimum(spare / np.maximum(extra.sum(axis=1)[:, None], 1), 1))
        masses = masses * used
        return np.stack([extra + used, masses / masses.sum(axis=1, keepdims=True)], axis=1)

    def _traits(self, points: np.ndarray, n: int) -> np.ndarray:
        """The chance of drawing one category twice, and the mass that a sample will miss."""
        masses = points[:, 1]
        chances = masses / np.maximum(points[:, 0], 1)
        return np.column_stack([(masses * x).sum(axis=1) for x in (chances, np.exp(-n * chances))])

    def _propose(self, point: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Birth, death or a change of a few shares.

        The reference measure counts categories, and is uniform on each simplex. There the shares
        are normalised exponentials, so each move only adds, drops or redraws exponentials.
        """
        shares = Populations._wrap(point).probabilities()[0]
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
        return Populations(amounts)._array

    def _chain_width(self, point: np.ndarray) -> int:
        return int(point[0, 0].sum())

    def _view(self, points: np.ndarray) -> Populations:
        return Populations._wrap(points)

    def _store(self, view: Any, source: str) -> np.ndarray:
        populations = view if isinstance(view, Populations) else Populations(view)
        if populations.n_categories.max() > self.max_categories:
            raise ValueError(
                f"{source} has a population of {populations.n_categories.max():,.0f} categories. "
                f"Raise max_categories, which is {self.max_categories:,}."
            )
        return populations._array

    def _simulate(
        self,
        points: np.ndarray,
        counts: np.ndarray,
        n: int,
        seed: int,
        noise: Noise,
        needs: Needs,
    ) -> Sample:
        rng = np.random.default_rng(seed)
        if needs.full:
            chances = np.repeat(self._view(points).probabilities(), counts, axis=0)
            full = rng.multinomial(n, chances[:, ::-1])[:, ::-1]  # rounding never reaches padding
            return self._sample_of(full, n, needs)
        rows, most = int(counts.sum()), int(counts.max())
        pool = {"own": rows, "pooled": max(most, rows // 8), "common": most}[noise]
        streams, ranked = rng.integers(2**62, size=pool)[np.arange(rows) % pool], np.empty(0)
        if n > _EXACT_UP_TO and not needs.data:
            profiles, unseen = kernels.poisson_profiles(points, counts, n, streams)
        else:
            width = int(min(n, self.max_categories)) if needs.data else 0
            uniforms = kernels.sort_uniforms(rng.standard_exponential((pool, n + 1)))
            profiles, unseen, ranked = kernels.exact_profiles(points, counts, uniforms, width)
        sample = Sample(profiles[:, 0], data=ranked, profiles=profiles)
        draws = needs.draws(sample.sizes)
        if needs.realized:
            order = np.argsort(needs.horizons)
            new = kernels.realized_new(points, counts, unseen, draws[:, order], streams)
            sample.new = new[:, np.argsort(order)]
        elif needs.horizons:
            sample.new = kernels.expected_new(points, counts, unseen, draws)
        return sample

    def _numbers_per_row(self, n: int, needs: Needs) -> int:
        if needs.full:
            return 3 * int(self.max_categories)
        return 32 + (n if needs.data else min(n, _EXACT_UP_TO) // 4)

    def _list(self, points: np.ndarray, n: int, needs: Needs) -> tuple[Sample, np.ndarray] | str:
        kinds = int(self.max_categories)
        if needs.realized:
            return "a realized number of new categories depends on further draws"
        listed = list_counts(n, kinds)
        if isinstance(listed, str):
            return listed
        counts, log_orders = listed
        dense = self._view(points).probabilities()
        dense = np.pad(dense, [(0, 0), (0, kinds - dense.shape[1])])
        chances = np.exp(log_orders + np.log(np.maximum(dense, 1e-300)) @ counts.T)
        full = np.tile(counts, (len(points), 1))
        sample = self._sample_of(full, n, needs)
        gains = 1 - (1 - dense[..., None]) ** needs.draws(sample.sizes[:1])[0]
        sample.new = ((counts == 0) @ gains).reshape(len(full), len(needs.horizons))
        return sample, chances

    def _read(self, X: Any) -> Reading:
        table = read_table(X)
        totals, kinds = table.profiles[:, 0], profile.richness(table.profiles)
        for row in np.flatnonzero(totals > self._size_limits[1])[:1]:
            raise ValueError(
                f"The total of {table.name(row)} is {totals[row]:,.0f}, past the limit of "
                "1,000,000,000 (1e9). Check the units, or subsample the row."
            )
        for row in np.flatnonzero(kinds > self.max_categories)[:1]:
            raise ValueError(
                f"X is outside the model space: {table.name(row)} has {kinds[row]:,.0f} "
                f"categories, and max_categories is {self.max_categories:,}. Raise it and refit."
            )
        return _TableReading(table, int(self.max_categories))

    def _features(self, sample: Sample, frame: Frame) -> np.ndarray:
        return profile.features(sample.profiles)

    def _linear(self, sample: Sample) -> np.ndarray:
        return sample.profiles[:, 1 : profile.TAIL + 1]

    def _sample_of(self, full: np.ndarray, n: int, needs: Needs) -> Sample:
        profiles, ranked = read_table(full).profiles, np.empty(0)
        if needs.data:
            width = int(min(n, self.max_categories))
            padded = np.pad(full, [(0, 0), (0, max(width - full.shape[1], 0))])
            ranked = -np.sort(-padded, axis=1)[:, :width]
        return Sample(profiles[:, 0], data=ranked, profiles=profiles, full=full)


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
        # A user's estimator may depend on the padding, so each row gets the width of training.
        widths = np.minimum(self.sizes[answerable], self.max_categories) * needs.data
        for width in np.unique(widths).astype(int).tolist():
            alike, step = answerable[widths == width], int(np.clip(2e6 // (1 + width), 1, 2048))
            for rows in np.split(alike, np.arange(step, len(alike), step)):
                ranked = self.table.ranked(rows, width) if needs.data else np.empty(0)
                profiles = self.table.profiles[rows]
                yield rows, Sample(self.sizes[rows], data=ranked, profiles=profiles)
