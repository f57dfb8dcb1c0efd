"""Warnings about rows of counts that are valid, but cannot be answered or will mislead."""

from __future__ import annotations

import numpy as np

from .._utils import warn
from .profile import RARE, richness
from .tables import Table

# Chance leaves no category where this many are expected about once in 150,000 samples.
_EXPECTED = 12


def list_rows(table: Table, rows: np.ndarray) -> str:
    more = f" and {len(rows) - 3:,} more" if len(rows) > 3 else ""
    return ", ".join(table.name(row) for row in rows[:3]) + more


def answerable(table: Table) -> np.ndarray:
    """The rows with at least two observations; one warning covers the others."""
    enough = table.profiles[:, 0] >= 2
    if not enough.all():
        warn(
            f"The total is 0 or 1 in {list_rows(table, np.flatnonzero(~enough))}, which is too "
            "little to estimate from, so the answer there is NaN. Drop such rows, or pool them."
        )
    return np.flatnonzero(enough)


def warn_if_stripped(table: Table) -> None:
    """Warn when rows have many rare categories and yet no singletons."""
    profiles = table.profiles
    bare = np.flatnonzero((profiles[:, 1] == 0) & (profiles[:, 0] >= 2))
    expected = max(_EXPECTED, 7 + np.log(len(table)))  # a long table gives chance more tries
    suspect = bare[(_missing(profiles[bare]) > expected) | _scaled(table, bare)]
    # Small rows say little one by one, but much together when no row has a singleton.
    if not profiles[:, 1].any() and _missing(profiles.sum(axis=0)[None])[0] > _EXPECTED:
        suspect = bare
    if len(suspect):
        warn(
            f"There are many rare categories but no singletons in {list_rows(table, suspect)}. "
            "They look stripped of their singletons, as denoised, filtered or rescaled tables "
            "are, and every estimate of the unseen will be too low. Use the counts from before "
            "that step."
        )


def warn_if_presences(table: Table) -> None:
    """Warn when a table looks like presences: rows that share categories, yet never repeat one."""
    kinds, totals = table.profiles[:, 1], table.profiles[:, 0]
    if (
        table.width
        and len(table) > 1
        and (kinds == totals).all()
        and np.sum(kinds**2) > 50 * table.width
    ):
        warn(
            "No cell of X is above 1, so it looks like presences and absences. The estimates need "
            "how often each category was seen. Pass the raw counts."
        )


def _missing(profiles: np.ndarray) -> np.ndarray:
    """A cautious number of categories expected just below the lowest count that was seen.

    For any population, j! E[f_j] is close to log-convex in j.
    """
    rows = np.arange(len(profiles))
    j = 1 + np.argmax(profiles[:, 1:RARE] > 0, axis=1)
    lowest, following = profiles[rows, j], profiles[rows, j + 1]
    lowest = np.maximum(lowest - 1.5 * np.sqrt(lowest), 0)
    return (
        j / (j + 1) * lowest**2 / np.maximum(following + 1.5 * np.sqrt(following) + 1, lowest / 2)
    )


def _scaled(table: Table, rows: np.ndarray) -> np.ndarray:
    """Whether all of a row's many different counts are multiples of one number."""
    scaled = np.zeros(len(rows), dtype=bool)
    for index in np.flatnonzero(richness(table.profiles[rows]) >= 20):
        counts = np.unique(table.ranked(rows[index : index + 1]))
        scaled[index] = len(counts) >= 8 and counts[0] > 1 and not (counts % counts[0]).any()
    return scaled
