"""Surveys as the game uses them: simulated straight to profiles, and read from tables."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._spaces.backend import Needs, Noise, Reading, Sample
from ..._utils import in_parts
from ..multinomial.blocks import unseen_in
from ..multinomial.categories import CategoryBackend, CountSample
from ..packaged.features import survey_features
from ..statistics import incidence
from ..statistics.summary import CountSummary
from ..statistics.tables import presences
from . import model
from .communities import Communities
from .kernels import LISTED_UNITS, SIZES

_BATCH = 2048  # surveys that are answered at once


class SurveySummary(CountSummary):
    def features(self, sample: Any) -> np.ndarray:
        return survey_features(sample.profiles)


class SurveyBackend(CategoryBackend):
    batch = Communities
    size_limits = (2, 100_000)

    def traits(self, points: np.ndarray, n: int) -> np.ndarray:
        """The log of the number of species in a unit, and the share of them that will be new."""
        absence = model.log_absence(points)
        held = -points[:, SIZES] * np.expm1(absence)
        total = held.sum(axis=1)
        return np.column_stack([np.log(total), (held * np.exp(n * absence)).sum(axis=1) / total])

    def simulate(
        self, points: np.ndarray, counts: np.ndarray, n: int, seed: int, noise: Noise, needs: Needs
    ) -> CountSample:
        """Every survey has random numbers of its own, whatever the `noise`."""
        rng, owners = np.random.default_rng(seed), np.repeat(np.arange(len(points)), counts)
        if needs.data or needs.full:
            data = model.tables(points[owners], n, self.max_categories, rng)
            profiles = np.array([incidence.profile_of(table) for table in data])
            unseen = unseen_in(points[owners, SIZES], data.sum(axis=1) > 0)
        else:
            data, (profiles, unseen) = np.empty(0), model.survey(points, owners, n, rng)
        new = partial(model.further_species, points, owners, unseen, seed=[seed, 1])
        return CountSample(np.full(len(owners), float(n)), data, data, profiles, new)

    def numbers_per_row(self, n: int, needs: Needs, columns: int) -> int:
        return 3 * n * self.max_categories if needs.data or needs.full else 256 + LISTED_UNITS

    def read(self, X: Any) -> Reading:
        surveys = incidence.list_surveys(X)
        profiles = np.array([incidence.read_survey(one, at) for at, one in enumerate(surveys)])
        remedy = "Check that units are in rows, or pool neighbouring units."
        return self.checked(
            _SurveyReading(surveys, profiles, self.max_categories), profiles, remedy
        )

    def summary(self) -> SurveySummary:
        return SurveySummary()


class _SurveyReading(Reading):
    def __init__(self, surveys: list[Any], profiles: np.ndarray, width: int) -> None:
        self.surveys, self.profiles, self.width = surveys, profiles, width
        self.sizes = profiles[:, incidence.UNITS]

    def name(self, row: int) -> str:
        return f"survey {row}"

    def batches(self, needs: Needs) -> Iterator[tuple[np.ndarray, Sample]]:
        for rows in in_parts(np.arange(len(self.sizes)), 1 if needs.data else _BATCH):
            data = self._presences(rows[0])[None] if needs.data else np.empty(0)
            yield rows, CountSample(self.sizes[rows], data, profiles=self.profiles[rows])

    def _presences(self, row: int) -> np.ndarray:
        """A survey in the form of a simulated one."""
        table = presences(self.surveys[row])
        seen = table[:, np.unique(table.indices)].toarray().astype(np.int64)
        return np.pad(seen, [(0, 0), (0, self.width - seen.shape[1])])
