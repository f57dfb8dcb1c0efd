"""Where training data comes from: a space's points, samples from them, and the true targets."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from skgamma._counts.incidence import model
from skgamma._counts.incidence.space import IncidenceSpace
from skgamma._counts.multinomial.space import MultinomialSpace
from skgamma._counts.multinomial.typical import log_uniform
from skgamma._counts.packaged.targets import KNOTS
from skgamma._counts.statistics import hill
from skgamma._spaces.backend import Backend, Needs
from skgamma._spaces.base import backend_of

from .simple import simple_abundances

MOST_CATEGORIES = 10**9
_CANDIDATES, _MOST_FAVOUR = 10, 40  # for each typical point at a huge size; the most extra weight
# Errors that matter to no one: a fifth of a category, a tenth of a per cent of a Hill number,
# and this share of the number of new categories.
_TRIVIAL_COUNT, _TRIVIAL_LOG, _TRIVIAL_SHARE = 0.2, 1e-3, 2e-3
# Of coverage: this many draws' share of the sample, and this share of the unseen mass.
_TRIVIAL_DRAWS, _TRIVIAL_MISSING = 0.05, 5e-4
# This share of typical surveys is of a community with at most so many species. The space's own
# prior has so few of them that a network would take a short list for the start of a long one.
# A larger share makes the estimates too low for communities of 30 to 60 species.
_SMALL_SHARE, _SMALL_SPECIES = 0.05, 20


@dataclass
class Outcome:
    """Samples, point after point. The other arrays have a row for each and a column a knot."""

    profiles: np.ndarray
    truth: np.ndarray  # what the estimate aims at
    floor: np.ndarray  # a squared error that is trivial, or that no estimator can avoid
    covered: dict[str, np.ndarray]  # what the intervals of each target must contain


class World(Protocol):
    backend: Backend
    most: int  # the largest sample size
    usual: tuple[int, int]  # the sizes that people mostly have

    def typical(self, count: int, n: int, rng: np.random.Generator) -> np.ndarray: ...

    def simple(self, count: int, rng: np.random.Generator) -> np.ndarray: ...

    def simulate(
        self, points: np.ndarray, repeats: int, n: int, rng: np.random.Generator
    ) -> Outcome: ...


class Counts:
    """Samples of individuals, for the estimator of this name."""

    most, usual = 10**9, (30, 30_000)

    def __init__(self, name: str) -> None:
        self.name, self.backend = name, backend_of(MultinomialSpace(MOST_CATEGORIES))

    def typical(self, count: int, n: int, rng: np.random.Generator) -> np.ndarray:
        """Most typical populations are all seen in a huge sample, so the others are favoured.

        The preference follows the number of singletons, which such a sample shows. It therefore
        leaves the posterior as it is.
        """
        if n <= self.usual[1]:
            return self.backend.typical(count, rng)
        points = self.backend.typical(_CANDIDATES * count, rng)
        weights = 1 + np.minimum(n * self.backend.traits(points, n)[:, 1] / 1000, _MOST_FAVOUR)
        return points[rng.choice(len(points), count, replace=False, p=weights / weights.sum())]

    def simple(self, count: int, rng: np.random.Generator) -> np.ndarray:
        sizes, shares = simple_abundances(count, rng)
        return np.stack([sizes, sizes * shares], axis=1)

    def simulate(
        self, points: np.ndarray, repeats: int, n: int, rng: np.random.Generator
    ) -> Outcome:
        counts = np.full(len(points), repeats)
        seed = int(rng.integers(2**62))
        sample: Any = self.backend.simulate(points, counts, n, seed, "own", Needs())
        profiles = sample.profiles
        draws = profiles[:, :1] * KNOTS
        if self.name == "new":
            truth = sample.expected(draws)
            whole = np.floor(draws + rng.random((len(draws), 1)))
            covered = {
                "new": truth,
                "richness": _at_each_total(_richness, points, profiles),
                "realized": sample.realized(whole),
            }
            floor = np.hypot(_TRIVIAL_COUNT, _TRIVIAL_SHARE * truth)
            return Outcome(profiles, truth, floor**2, covered)
        if self.name == "coverage":
            missing = sample.missing(draws)
            floor = np.hypot(_TRIVIAL_DRAWS / profiles[:, :1], _TRIVIAL_MISSING * missing)
            return Outcome(profiles, 1 - missing, floor**2, {"coverage": 1 - missing})
        if self.name == "entropy":
            sizes, masses = points.swapaxes(0, 1)
            logs = np.log(np.maximum(masses, 1e-300) / np.maximum(sizes, 1))
            truth = np.repeat(-(masses * logs).sum(axis=1), repeats)[:, None]
        else:
            formula = hill.log_shannon if self.name == "shannon" else hill.log_simpson
            truth = _at_each_total(formula, points, profiles)
        return Outcome(profiles, truth, np.full(truth.shape, _TRIVIAL_LOG**2), {self.name: truth})


class Surveys:
    """Samples of units."""

    most, usual = 100_000, (4, 150)

    def __init__(self) -> None:
        self.backend = backend_of(IncidenceSpace(MOST_CATEGORIES))

    def typical(self, count: int, n: int, rng: np.random.Generator) -> np.ndarray:
        small = backend_of(IncidenceSpace(_SMALL_SPECIES)).typical(count, rng)
        others = self.backend.typical(count, rng)
        return np.where(rng.random((count, 1, 1)) < _SMALL_SHARE, small, others)

    def simple(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """In units that are alike, and hold from few individuals to many for each species."""
        sizes, shares = simple_abundances(count, rng)
        individuals = sizes.sum(axis=1, keepdims=True) * log_uniform(0.003, 10, count, rng)
        return model.assemble(sizes, np.maximum(individuals, 0.3) * shares, 0 * sizes, 0 * sizes)

    def simulate(
        self, points: np.ndarray, repeats: int, n: int, rng: np.random.Generator
    ) -> Outcome:
        owners = np.repeat(np.arange(len(points)), repeats)
        profiles, unseen = model.survey(points, owners, n, rng)
        gains = -np.expm1(model.log_absence(points)[..., None] * n * KNOTS)
        truth = (unseen.reshape(len(points), repeats, -1) @ gains).reshape(len(owners), -1)
        units = np.tile(n * KNOTS, (len(owners), 1))
        found = model.further_species(points, owners, unseen, units, rng)
        # The best estimate of what turns up is that of its expectation, which is less noisy.
        floor = (found - truth) ** 2 + _TRIVIAL_COUNT**2 + (_TRIVIAL_SHARE * truth) ** 2
        return Outcome(profiles, truth, floor, {"survey": found})


def world_of(name: str) -> World:
    return Surveys() if name == "survey" else Counts(name)


def _richness(sizes: np.ndarray, masses: np.ndarray, totals: np.ndarray) -> np.ndarray:
    return hill.expected_sum(sizes, sizes, masses, totals)


def _at_each_total(
    formula: Callable[..., np.ndarray], points: np.ndarray, profiles: np.ndarray
) -> np.ndarray:
    """A population's curve for each sample. Totals differ a little, so it is linear in them."""
    totals = profiles[:, 0].reshape(len(points), -1, 1)
    low, high = totals.min(axis=1), totals.max(axis=1)
    values = formula(points[:, 0], points[:, 1], low * (1 + KNOTS))[:, None]
    slopes = np.zeros(values.shape)
    if (high > low).any():
        rise = formula(points[:, 0], points[:, 1], high * (1 + KNOTS))[:, None] - values
        slopes = rise / np.maximum(high - low, 1)[:, None]
    return (values + slopes * (totals - low[:, None])).reshape(len(profiles), -1)
