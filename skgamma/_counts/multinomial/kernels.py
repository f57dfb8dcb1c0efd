"""Compiled simulators that go from blocks of equally likely categories straight to profiles."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from ..._utils import jit, jit_fast
from ..statistics.profile import (
    RARE,
    TAIL,
    TAIL_MASS,
    TAIL_SQUARES,
    TAIL_X_LOG,
    TAIL_X_LOG2,
    WIDTH,
    add_to_tail,
    set_total,
)

_NORMAL = ndtri((np.arange(8192) + 0.5) / 8192)
_SLOTS = 64  # random numbers set aside for each block, so that blocks never shift each other's


@jit
def uniform_at(stream: int, slot: int) -> float:
    """Number `slot` of a random stream, by the SplitMix64 hash."""
    x = np.uint64(stream) + np.uint64(slot) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((x ^ (x >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@jit
def normal_at(u: float) -> float:
    return _NORMAL[int(u * len(_NORMAL))]


@jit
def binomial_at(trials: float, chance: float, u: float) -> float:
    """The binomial quantile at u: exact for a small mean, and Cornish-Fisher beyond it."""
    flip = chance > 0.5
    if flip:
        chance, u = max(1 - chance, 0.0), (1 - u) * (1 - 2.0**-53)
    mean, hits = trials * chance, 0.0
    if mean > 12:
        z = normal_at(u)
        hits = mean + math.sqrt(mean * (1 - chance)) * z + (1 - 2 * chance) * (z * z - 1) / 6
        hits = min(max(np.floor(hits + 0.5), 0.0), trials)
    elif u > 1 - mean:
        term, odds = math.exp(trials * math.log1p(-chance)), chance / (1 - chance)
        while u > term and hits < min(trials, 100):
            u -= term
            term *= odds * (trials - hits) / (hits + 1)
            hits += 1
    return trials - hits if flip else hits


@jit
def _occupied(cells: float, balls: float, stream: int, slot: int) -> float:
    """How many cells the balls land in: exact for a few balls, else matched in two moments."""
    if cells <= 1 or balls < _SLOTS:
        taken = min(cells, balls, 1.0)
        for ball in range(1, int(balls) if cells > 1 else 0):
            taken += uniform_at(stream, slot + ball) * cells >= taken
        return taken
    mean, load = -cells * math.expm1(balls * math.log1p(-1 / cells)), balls / cells
    variance = cells * math.exp(-load) * (-math.expm1(-load) - load * math.exp(-load))
    most = min(cells, balls)
    short = most - mean
    if short < 1e-12:
        return most
    trials = max(np.ceil(short), np.rint(short / max(1 - variance / short, 1e-3)))
    return most - min(binomial_at(trials, short / trials, uniform_at(stream, slot)), most - 1)


@jit
def _realize(
    point: np.ndarray, unseen: np.ndarray, draws: np.ndarray, stream: int, new: np.ndarray
) -> None:
    done, found, slot = 0.0, 0.0, len(unseen) * _SLOTS
    for horizon in range(len(draws)):
        left, rest = draws[horizon] - done, 1.0
        for block in range(len(unseen)):
            slot += _SLOTS + 1
            if unseen[block] > 0:
                mass = point[1, block] * unseen[block] / point[0, block]
                balls = binomial_at(left, mass / max(rest, mass), uniform_at(stream, slot))
                taken = _occupied(float(unseen[block]), balls, stream, slot + 1)
                left, rest, found = left - balls, rest - mass, found + taken
                unseen[block] -= int(taken)
        done, new[horizon] = draws[horizon], found


@jit
def realized_new(
    points: np.ndarray,
    counts: np.ndarray,
    unseen: np.ndarray,
    streams: np.ndarray,
    draws: np.ndarray,
) -> np.ndarray:
    """Take further draws up to each horizon, in rising order, and count the categories added."""
    new, left, row = np.zeros(draws.shape), unseen.copy(), 0
    for index in range(len(points)):
        for _ in range(counts[index]):
            _realize(points[index], left[row], draws[row], streams[row], new[row])
            row += 1
    return new


@jit_fast
def expected_new(
    points: np.ndarray, counts: np.ndarray, unseen: np.ndarray, draws: np.ndarray
) -> np.ndarray:
    """The expected number of unseen categories that further draws bring."""
    new, blocks, start = np.zeros(draws.shape), points.shape[2], 0
    rates, gains = np.empty(blocks), np.empty(blocks)
    for index in range(len(points)):
        for block in range(blocks):
            chance = points[index, 1, block] / max(points[index, 0, block], 1)
            rates[block] = math.log1p(-min(chance, 1 - 1e-16))
        for horizon in range(draws.shape[1]):
            for row in range(start, start + counts[index]):
                if row == start or draws[row, horizon] != draws[row - 1, horizon]:
                    for block in range(blocks):
                        gains[block] = -math.expm1(draws[row, horizon] * rates[block])
                total = 0.0
                for block in range(blocks):
                    total += gains[block] * unseen[row, block]
                new[row, horizon] = total
        start += counts[index]
    return new


def sort_uniforms(gaps: np.ndarray) -> np.ndarray:
    """From rows of n + 1 exponentials to n sorted uniforms, and a 2 to end a scan."""
    uniforms = gaps.cumsum(axis=1)
    uniforms *= 1 / uniforms[:, -1:]
    uniforms[:, -1] = 2
    return uniforms


@jit
def _scan(
    uniforms: np.ndarray,
    edges: np.ndarray,
    slopes: np.ndarray,
    firsts: np.ndarray,
    unseen: np.ndarray,
) -> int:
    """Note the first draw of each category seen, block by block. Returns their number.

    Unsigned indices spare the compiled loops a check for negative ones.
    """
    kinds, at = np.uint64(0), np.uint64(0)
    for block in range(len(edges) - 1):
        low, high, slope = edges[block], edges[block + 1], slopes[block]
        before, previous = kinds, np.int64(-1)
        while uniforms[at] < high:
            category = np.int64((uniforms[at] - low) * slope)
            firsts[kinds] = at
            kinds += np.uint64(category != previous)
            previous = category
            at += np.uint64(1)
        unseen[block] -= np.int64(kinds - before)
    return int(np.int64(kinds))


@jit
def exact_profiles(
    points: np.ndarray, counts: np.ndarray, uniforms: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Invert each population's CDF at rows of sorted uniforms, which are used in turn.

    Returns the profiles, each block's unseen categories, and `width` counts a row.
    """
    rows, n, blocks = counts.sum(), uniforms.shape[1] - 1, points.shape[2]
    profiles, unseen = np.zeros((rows, WIDTH)), np.empty((rows, blocks), np.int32)
    found = np.zeros((rows, width), np.int64)
    firsts = np.empty(n + 2, np.int64)
    edges, slopes, row = np.zeros(blocks + 1), np.empty(blocks), 0
    for index in range(len(points)):
        last, sizes = 0, points[index, 0].astype(np.int32)
        for block in range(blocks):
            size, mass = points[index, 0, block], points[index, 1, block]
            edges[block + 1] = min(edges[block] + mass, 1.0)
            slopes[block] = size / max(mass, 1e-300) * (1 - 1e-12)
            last = block if size else last
        edges[last + 1] = 1.5
        for _ in range(counts[index]):
            unseen[row], source = sizes, uniforms[row % len(uniforms)]
            kinds = _scan(source, edges[: last + 2], slopes, firsts, unseen[row])
            firsts[kinds] = n
            for kind in range(kinds):
                count = firsts[kind + 1] - firsts[kind]
                profiles[row, np.uint64(min(count, TAIL))] += 1
                if count > RARE:
                    add_to_tail(profiles, row, float(count))
                if kind < width:
                    found[row, kind] = count
            profiles[row, 0] = n
            row += 1
    return profiles, unseen, found


@jit
def _poisson_law(rate: float, hazards: np.ndarray) -> tuple[float, float]:
    """Fill P(X = j | X >= j) up to RARE; return the mean and variance of X beyond RARE."""
    if rate > 70:
        return rate, rate
    # Tail sums relative to P(X = j), built from above so that tiny tails stay accurate.
    rate = max(rate, 1e-100)
    ratio, term, count = 0.0, 1.0, RARE
    while term > 1e-10 * ratio:
        count += 1
        term *= rate / count
        ratio += term
    mean = rate * (1 + 1 / ratio)
    variance = mean + (RARE - mean) * rate / ratio
    for j in range(RARE, -1, -1):
        hazards[j] = 1 / (1 + ratio)
        ratio = (1 + ratio) * rate / max(j, 1)
    return mean, max(variance, 0.0)


@jit
def _add_tail(
    profiles: np.ndarray,
    row: int,
    kinds: float,
    mean: float,
    variance: float,
    stream: int,
    slot: int,
) -> None:
    """Add `kinds` large counts at once, through their sum and their sum of squares."""
    z = normal_at(uniform_at(stream, slot))
    total = np.floor(kinds * mean + math.sqrt(kinds * variance) * z + (z * z - 1) / 6 + 0.5)
    total, scatter = max(total, kinds * (RARE + 1)), 0.0
    if kinds > 1:  # Wilson and Hilferty's chi-square
        width = 2 / (9 * (kinds - 1))
        root = 1 - width + math.sqrt(width) * normal_at(uniform_at(stream, slot + 1))
        scatter = variance * (kinds - 1) * max(root, 0.0) ** 3
    average = total / kinds
    log = math.log(average)
    profiles[row, TAIL] += kinds
    profiles[row, TAIL_MASS] += total
    profiles[row, TAIL_X_LOG] += total * log + scatter / (2 * average)
    profiles[row, TAIL_X_LOG2] += total * log * log + scatter * (log + 1) / average
    profiles[row, TAIL_SQUARES] += total * average + scatter


@jit
def poisson_profiles(
    points: np.ndarray, counts: np.ndarray, n: int, streams: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Profiles of independent Poisson counts, at a cost that grows with neither n nor K.

    Given its total, which is near n, such a sample is multinomial.
    """
    blocks = points.shape[2]
    profiles, unseen = np.zeros((len(streams), WIDTH)), np.zeros((len(streams), blocks), np.int32)
    hazards, start = np.empty(RARE + 1), 0
    for index in range(len(points)):
        for block in range(blocks):
            size, slot = points[index, 0, block], block * _SLOTS
            if size == 0:
                continue
            rate = n * points[index, 1, block] / size
            mean, variance = _poisson_law(rate, hazards)
            for row in range(start, start + counts[index]):
                left = size
                for j in range(RARE + 1 if rate <= 70 else 0):
                    kinds = binomial_at(left, hazards[j], uniform_at(streams[row], slot + j))
                    if j:
                        profiles[row, j] += kinds
                    else:
                        unseen[row, block] = int(kinds)
                    left -= kinds
                    if left == 0:
                        break
                if left:
                    _add_tail(profiles, row, left, mean, variance, streams[row], slot + RARE + 1)
        start += counts[index]
    for row in range(len(profiles)):
        set_total(profiles, row)
    return profiles, unseen
