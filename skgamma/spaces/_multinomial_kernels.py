"""Compiled simulators that go from blocks of equally likely categories straight to profiles."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtri

from .._counts.profile import (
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
from .._utils import jit

_NORMAL = ndtri((np.arange(8192) + 0.5) / 8192)
_SLOTS = 64  # random numbers set aside for each block, so that blocks never shift each other's


@jit
def _uniform(stream: int, slot: int) -> float:
    """Number `slot` of a random stream, by the SplitMix64 hash."""
    x = np.uint64(stream) + np.uint64(slot) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((x ^ (x >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@jit
def _normal(u: float) -> float:
    return _NORMAL[int(u * len(_NORMAL))]


@jit
def _binomial(trials: float, chance: float, u: float) -> float:
    """The binomial quantile at u: exact for a small mean, and Cornish-Fisher beyond it."""
    flip = chance > 0.5
    if flip:
        chance, u = max(1 - chance, 0.0), (1 - u) * (1 - 2.0**-53)
    mean, hits = trials * chance, 0.0
    if mean > 12:
        z = _normal(u)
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
            taken += _uniform(stream, slot + ball) * cells >= taken
        return taken
    mean, load = -cells * math.expm1(balls * math.log1p(-1 / cells)), balls / cells
    variance = cells * math.exp(-load) * (-math.expm1(-load) - load * math.exp(-load))
    most = min(cells, balls)
    short = most - mean
    if short < 1e-12:
        return most
    trials = max(np.ceil(short), np.rint(short / max(1 - variance / short, 1e-3)))
    return most - min(_binomial(trials, short / trials, _uniform(stream, slot)), most - 1)


@jit
def _realize(
    point: np.ndarray, unseen: np.ndarray, draws: np.ndarray, stream: int, new: np.ndarray
) -> None:
    """Take further draws, horizon after horizon, and count the categories that they add."""
    done, found, slot = 0.0, 0.0, len(unseen) * _SLOTS
    for horizon in np.argsort(draws):
        left, rest = draws[horizon] - done, 1.0
        for block in range(len(unseen)):
            slot += _SLOTS + 1
            if unseen[block] > 0:
                mass = point[1, block] * unseen[block] / point[0, block]
                balls = _binomial(left, mass / max(rest, mass), _uniform(stream, slot))
                taken = _occupied(unseen[block], balls, stream, slot + 1)
                left, rest, found = left - balls, rest - mass, found + taken
                unseen[block] -= taken
        done, new[horizon] = draws[horizon], found


@jit
def new_categories(
    points: np.ndarray,
    counts: np.ndarray,
    unseen: np.ndarray,
    draws: np.ndarray,
    streams: np.ndarray,
    realized: bool,
) -> np.ndarray:
    """The number of unseen categories that further draws bring, or its expectation."""
    new, gains = np.zeros(draws.shape), np.zeros((draws.shape[1], points.shape[2]))
    row = 0
    for index in range(len(points)):
        point = points[index]
        rates = np.log1p(-np.minimum(point[1] / np.maximum(point[0], 1), 1 - 1e-16))
        for repeat in range(counts[index]):
            if realized:
                _realize(point, unseen[row].astype(np.float64), draws[row], streams[row], new[row])
            for horizon in range(0 if realized else draws.shape[1]):
                if repeat == 0 or draws[row, horizon] != draws[row - 1, horizon]:
                    for block in range(len(rates)):
                        gains[horizon, block] = -math.expm1(draws[row, horizon] * rates[block])
                total = 0.0
                for block in range(len(rates)):
                    total += gains[horizon, block] * unseen[row, block]
                new[row, horizon] = total
            row += 1
    return new


def sorted_uniforms(rows: int, n: int, rng: np.random.Generator) -> np.ndarray:
    """Rows of n sorted uniforms, each ending in one more 1 at which a scan stops."""
    sums = np.cumsum(rng.standard_exponential((rows, n + 1)), axis=1)
    return sums / sums[:, -1:]


@jit
def exact_profiles(
    points: np.ndarray, counts: np.ndarray, uniforms: np.ndarray, which: np.ndarray, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Invert each population's CDF at a row of sorted uniforms.

    Returns the profiles, each block's unseen categories, and `width` ranked counts a row.
    """
    n, blocks = uniforms.shape[1] - 1, points.shape[2]
    profiles, unseen = np.zeros((len(which), WIDTH)), np.empty((len(which), blocks))
    ranked = np.zeros((len(which), width), np.int64)
    firsts, tail = np.empty(n + 2, np.int64), np.empty(n // RARE + 1, np.int64)
    seen, before = np.zeros((2, RARE + 2), np.int64), np.zeros(blocks + 1, np.int64)
    owner = np.empty(n, np.int64)
    row = 0
    for index in range(len(points)):
        sizes, masses = points[index, 0], points[index, 1]
        edges = np.cumsum(masses)
        lows, slopes = edges - masses, sizes / np.maximum(masses, 1e-300) * (1 - 1e-12)
        edges[np.flatnonzero(sizes)[-1] :] = 1.0
        edges, bases = np.minimum(edges, 1.0), (np.cumsum(sizes) - sizes).astype(np.int64)
        for _ in range(counts[index]):
            u, kinds, previous = uniforms[which[row]], 0, -1
            # Draws and block edges are merged without a branch, which chance would defeat.
            at = block = 0
            while at < n:
                owner[at] = block
                inside = u[at] <= edges[block]
                at += inside
                block += not inside
            before[:] = 0
            for at in range(n):
                block = owner[at]
                category = bases[block] + np.int64((u[at] - lows[block]) * slopes[block])
                firsts[kinds] = at
                kinds += category != previous
                before[block + 1] = kinds
                previous = category
            for block in range(blocks):
                before[block + 1] = max(before[block + 1], before[block])
                unseen[row, block] = sizes[block] - (before[block + 1] - before[block])
            firsts[kinds], seen[:], long = n, 0, 0
            for kind in range(kinds):
                count = firsts[kind + 1] - firsts[kind]
                seen[kind & 1, min(count, TAIL)] += 1
                if count > RARE:
                    add_to_tail(profiles[row], float(count))
                    tail[long] = count
                    long += 1
            profiles[row, 0] = n
            for j in range(1, TAIL + 1):
                profiles[row, j] = seen[0, j] + seen[1, j]
            if width:
                _rank(profiles[row], tail[:long], ranked[row])
            row += 1
    return profiles, unseen, ranked


@jit
def _rank(profile: np.ndarray, tail: np.ndarray, out: np.ndarray) -> None:
    at = len(tail)
    if at == 1:
        out[0] = tail[0]
    elif at:
        out[:at] = np.sort(tail)[::-1]
    for j in range(RARE, 0, -1):
        for _ in range(int(profile[j])):
            out[at] = j
            at += 1


@jit
def _poisson_law(rate: float, hazards: np.ndarray) -> tuple[float, float]:
    """Fill P(X = j | X >= j) up to RARE; return the mean and variance of X beyond RARE."""
    if rate > 70:
        hazards[:] = 0
        return rate, rate
    # Tail sums relative to P(X = j), built from above so that tiny tails stay accurate.
    ratio, term, count = 0.0, 1.0, RARE
    while term > 1e-10 * ratio:
        count += 1
        term *= rate / count
        ratio += term
    if ratio == 0:
        hazards[:] = 1
        return RARE + 1.0, 0.0
    mean = rate * (1 + 1 / ratio)
    variance = mean + (RARE - mean) * rate / ratio
    for j in range(RARE, -1, -1):
        hazards[j] = 1 / (1 + ratio)
        ratio = (1 + ratio) * rate / max(j, 1)
    return mean, max(variance, 0.0)


@jit
def _add_tail(
    profile: np.ndarray, kinds: float, mean: float, variance: float, stream: int, slot: int
) -> None:
    """Add `kinds` large counts at once, through their sum and their sum of squares."""
    z = _normal(_uniform(stream, slot))
    total = np.floor(kinds * mean + math.sqrt(kinds * variance) * z + (z * z - 1) / 6 + 0.5)
    total, scatter = max(total, kinds * (RARE + 1)), 0.0
    if kinds > 1:  # Wilson and Hilferty's chi-square
        width = 2 / (9 * (kinds - 1))
        root = 1 - width + math.sqrt(width) * _normal(_uniform(stream, slot + 1))
        scatter = variance * (kinds - 1) * max(root, 0.0) ** 3
    average = total / kinds
    log = math.log(average)
    profile[TAIL] += kinds
    profile[TAIL_MASS] += total
    profile[TAIL_X_LOG] += total * log + scatter / (2 * average)
    profile[TAIL_X_LOG2] += total * log * log + scatter * (log + 1) / average
    profile[TAIL_SQUARES] += total * average + scatter


@jit
def poisson_profiles(
    points: np.ndarray, counts: np.ndarray, n: int, streams: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Profiles of independent Poisson counts, at a cost that grows with neither n nor K.

    Given its total, which is near n, such a sample is multinomial.
    """
    blocks = points.shape[2]
    profiles, unseen = np.zeros((len(streams), WIDTH)), np.zeros((len(streams), blocks))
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
                    kinds = _binomial(left, hazards[j], _uniform(streams[row], slot + j))
                    if j:
                        profiles[row, j] += kinds
                    else:
                        unseen[row, block] = kinds
                    left -= kinds
                    if left == 0:
                        break
                if left:
                    _add_tail(profiles[row], left, mean, variance, streams[row], slot + RARE + 1)
        start += counts[index]
    for row in range(len(profiles)):
        set_total(profiles[row])
    return profiles, unseen
