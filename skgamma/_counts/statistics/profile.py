"""The profile of a sample of counts: all that the networks and most baselines need of it.

Column 0 is the total, and column j, up to RARE, the number of categories seen j times. The rest
describe the tail, which is the categories seen more often.
"""

from __future__ import annotations

import math

import numpy as np

from ..._utils import jit

RARE = 10
TAIL, TAIL_MASS, TAIL_X_LOG, TAIL_X_LOG2, TAIL_SQUARES = range(RARE + 1, RARE + 6)
WIDTH = RARE + 6
_N_FEATURES = 29


@jit
def add_to_tail(profiles: np.ndarray, row: int, count: float) -> None:
    """Add a category's count to the tail's sums. The caller counts the category itself."""
    log = math.log(count)
    profiles[row, TAIL_MASS] += count
    profiles[row, TAIL_X_LOG] += count * log
    profiles[row, TAIL_X_LOG2] += count * log * log
    profiles[row, TAIL_SQUARES] += count * count


@jit
def set_total(profiles: np.ndarray, row: int) -> None:
    total = profiles[row, TAIL_MASS]
    for j in range(1, RARE + 1):
        total += j * profiles[row, j]
    profiles[row, 0] = total


def richness(profiles: np.ndarray) -> np.ndarray:
    """The number of categories seen."""
    return profiles[:, 1 : TAIL + 1].sum(axis=1)


TIMES = np.arange(1.0, RARE + 1)  # that the rare categories were seen
_X_LOG, _X_LOG2 = TIMES * np.log(TIMES), TIMES * np.log(TIMES) ** 2


def log_moments(profiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance, over observations, of the log of their category's count."""
    rare, total = profiles[:, 1 : RARE + 1], profiles[:, 0]
    mean = (rare @ _X_LOG + profiles[:, TAIL_X_LOG]) / total
    second = (rare @ _X_LOG2 + profiles[:, TAIL_X_LOG2]) / total
    return mean, np.maximum(second - mean**2, 0)


def plug_in_entropy(profiles: np.ndarray) -> np.ndarray:
    """A column of the samples' own entropies."""
    return (np.log(profiles[:, 0]) - log_moments(profiles)[0])[:, None]


def features(profiles: np.ndarray) -> np.ndarray:
    """Network inputs that stay of modest size whatever the total: shares, and logs of amounts."""
    # Columns that lie a power of two apart would evict each other from the cache.
    out = np.empty((len(profiles) | 48, _N_FEATURES), np.float32, order="F")[: len(profiles)]
    _fill(profiles, *log_moments(profiles), out)
    np.log(out[:, 16:], out=out[:, 16:])
    return out


@jit
def _fill(profiles: np.ndarray, mean: np.ndarray, variance: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(profiles)):
        f, x = profiles[row], out[row]
        n, rare, squares = f[0], 0.0, f[TAIL_SQUARES]
        for j in range(1, RARE + 1):
            rare += f[j]
            squares += j * j * f[j]
        share = 1 / (rare + 1)
        for j in range(6):
            x[j] = f[j + 1] * share
        x[6] = (f[7] + f[8]) * share
        x[7] = (f[9] + f[10]) * share
        x[8] = f[TAIL] / (rare + f[TAIL])
        x[9] = f[1] / n
        x[10] = 2 * f[2] / n
        x[11] = 3 * f[3] / n
        x[12] = f[TAIL_MASS] / n
        x[13] = math.sqrt(variance[row])
        x[14] = mean[row]
        x[15] = math.sqrt(share)
        x[16] = n
        x[17] = f[1] + 1
        x[18] = f[2] + 1
        x[19] = f[3] + 1
        x[20] = f[4] + 1
        x[21] = rare + 1
        x[22] = rare + f[TAIL]
        x[23] = f[TAIL] + 1
        x[24] = n * n / squares
        x[25] = (f[1] + 1) / (f[2] + 1)
        x[26] = (f[1] + 1) * (f[3] + 1) / (f[2] + 1) ** 2
        x[27] = (f[2] + 1) * (f[4] + 1) / (f[3] + 1) ** 2
        x[28] = (f[TAIL_MASS] + RARE + 1) / (f[TAIL] + 1)
