"""How often a rarefied figure is over 1.96 standard errors from the population's own curve.

python benchmarks/bands.py
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from common import report
from scipy import special, stats

from skgamma._counts.statistics import rarefaction
from skgamma._counts.statistics.frequencies import Frequencies
from skgamma._counts.statistics.tables import read_table

SAMPLES, TOTALS, UNITS, SHARES = 1000, (100, 1000), (10, 50), (0.2, 0.5, 1)
POPULATIONS = {
    "Zipf": 1 / np.arange(1, 1001),
    "log-normal": stats.lognorm(1.5).ppf(np.arange(0.5, 200) / 200),
    "geometric": 0.85 ** np.arange(60),
    "even": np.ones(300),
}
# A unit is poor, middling or rich, which makes its species turn up together.
EFFORTS = np.array([5, 20, 60])
Case = tuple[str, float, np.ndarray, np.ndarray, float]  # figure, share, estimates, errors, truth


def true_hill(p: np.ndarray, order: int, size: int) -> float:
    if order == 0:
        return (1 - (1 - p) ** size).sum()
    k = np.arange(size + 1)
    if order == 1:
        return np.exp(stats.binom.pmf(k, size, p[:, None]).sum(axis=0) @ special.entr(k / size))
    return size / (1 + (size - 1) * p @ p)


def individuals(p: np.ndarray, total: int, rng: np.random.Generator) -> Iterator[Case]:
    seen = read_table(rng.multinomial(total, p, SAMPLES)).frequencies().grouped()
    for share in SHARES:
        size = round(share * total)
        covered = 1 - p @ (1 - p) ** size
        found = rarefaction.coverage(seen, size), rarefaction.coverage_error(seen, size)
        yield "Coverage", share, *found, covered
        at = rarefaction.size_at_coverage(seen, covered)
        for order in range(3):
            truth = true_hill(p, order, size)
            value = rarefaction.hill_number(seen, order, size)
            yield f"Order {order}", share, value, rarefaction.hill_error(seen, order, size), truth
            if share < 1:  # half of the samples fall short of their own expected coverage
                error = rarefaction.hill_error_at_coverage(seen, order, at)
                value = rarefaction.hill_number(seen, order, at)
                yield f"Order {order} by coverage", share, value, error, truth


def surveys(p: np.ndarray, units: int, rng: np.random.Generator) -> Iterator[Case]:
    chances = -np.expm1(-EFFORTS[:, None] * p)
    efforts = rng.integers(len(EFFORTS), size=(SAMPLES, units))
    seen = [Frequencies.of_survey(rng.random((units, len(p))) < chances[at]) for at in efforts]

    def each(figure: Callable[..., np.ndarray], *asked: int) -> np.ndarray:
        return np.concatenate([figure(one, *asked) for one in seen])

    mean = chances.mean(axis=0)
    for share in SHARES:
        size = round(share * units)
        found = each(rarefaction.hill_number, 0, size), each(rarefaction.hill_error, 0, size)
        yield "Richness of a survey", share, *found, true_hill(mean, 0, size)
        found = each(rarefaction.coverage, size), each(rarefaction.coverage_error, size)
        yield "Coverage of a survey", share, *found, 1 - mean @ (1 - mean) ** size / mean.sum()


def main() -> None:
    rng = np.random.default_rng(0)
    misses: dict[str, dict[float, list[float]]] = defaultdict(lambda: defaultdict(list))
    for simulate, sizes in (individuals, TOTALS), (surveys, UNITS):
        for weights in POPULATIONS.values():
            for size in sizes:
                for name, share, value, error, truth in simulate(
                    weights / weights.sum(), size, rng
                ):
                    missed = (np.abs(value - truth) > 1.96 * error)[np.isfinite(value)]
                    misses[name][share].append(100 * missed.mean())
    rows = [
        [name, *(f"{np.mean(m):.0f}% ({max(m):.0f}%)" if m else "" for m in map(by.get, SHARES))]
        for name, by in sorted(misses.items())
    ]
    report("rarefaction_misses", ["Figure", *(f"At {s:.0%} of the sample" for s in SHARES)], rows)


if __name__ == "__main__":
    main()
