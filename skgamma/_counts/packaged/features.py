"""The packaged networks' inputs. They stay of modest size whatever the total.

The weights, and every pickle that holds them, depend on each line here.
"""

from __future__ import annotations

import numpy as np

from ..statistics.incidence import UNEVENNESS, UNIQUE_PAIRS, UNITS
from ..statistics.profile import RARE, TAIL, TAIL_MASS, TAIL_SQUARES, TIMES, log_moments, richness


def count_features(profiles: np.ndarray) -> np.ndarray:
    """Of samples of individuals."""
    n, seen = profiles[:, 0], richness(profiles)
    mean, variance = log_moments(profiles)
    pairs = pair_count(profiles)
    return np.column_stack(
        [
            *_of_rare_categories(profiles),
            np.sqrt(variance),
            mean,
            np.log(n * n / (pairs + n)),
            np.log((pairs + 1) * seen / n**2),  # 0 for an even population that is well sampled
            np.log(variance * n / seen + 0.1),
            np.log((profiles[:, TAIL_MASS] + RARE + 1) / (profiles[:, TAIL] + 1)),
        ]
    )


def survey_features(profiles: np.ndarray) -> np.ndarray:
    """Of surveys."""
    units, seen = profiles[:, UNITS], np.maximum(richness(profiles), 1)
    per_unit = np.maximum(profiles[:, 0], 1) / units
    return np.column_stack(
        [
            *_of_rare_categories(profiles),
            np.log(units),
            2 / units,
            np.minimum(units, RARE + 1),
            per_unit / seen,
            np.log(per_unit),
            np.log(profiles[:, UNEVENNESS] + 0.02),
            np.log(clumping(profiles)),
            np.log1p(profiles[:, 1] / units),
        ]
    )


def pair_count(profiles: np.ndarray) -> np.ndarray:
    """The number of ordered pairs of observations that share their category."""
    rare = profiles[:, 1 : RARE + 1] @ (TIMES * (TIMES - 1))
    return rare + profiles[:, TAIL_SQUARES] - profiles[:, TAIL_MASS]


def clumping(profiles: np.ndarray) -> np.ndarray:
    """About how many uniques come at a time: 1 if they fall on units independently."""
    uniques = np.maximum(profiles[:, 1], 1)
    excess = 2 * profiles[:, UNIQUE_PAIRS] / uniques - (uniques - 1) / profiles[:, UNITS]
    return 1 + np.maximum(excess, 0)


def _of_rare_categories(profiles: np.ndarray) -> list[np.ndarray]:
    n = np.maximum(profiles[:, 0], 1)  # a survey may find nothing
    f, tail = profiles[:, 1 : RARE + 1].T, profiles[:, TAIL]
    rare = f.sum(axis=0)
    seen = np.maximum(rare + tail, 1)
    shares, logs = f / (rare + 1), np.log(f[:5] + 1)
    return [
        *shares[:6],
        shares[6] + shares[7],
        shares[8] + shares[9],
        tail / seen,
        *(TIMES[:3, None] * f[:3] / n),
        profiles[:, TAIL_MASS] / n,
        *logs,
        *np.log([n, rare + 1, seen, tail + 1, (n - f[0] + 1) / n]),
        *(1 / np.sqrt([f[0] + 1, f[1] + 1, f[2] + 1, rare + 1])),
        np.tanh((logs[0] - logs[1]) / 2),
        # How far the rare categories are from being equally likely, on a scale with no outliers.
        *np.arcsinh(2 * np.diff(logs, 2, axis=0)),
    ]
