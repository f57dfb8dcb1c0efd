"""The ready-made estimators against the classical ones, on samples from real populations.

    python benchmarks/populations.py FILE

FILE is JSON: {"name": {"frequencies": {"count": categories with that count, ...}}, ...}.
Each table's proportions serve as a population, at every sample size up to a third of its total.
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import ENTROPY, NEW, report
from scipy import stats

from skgamma import EntropyRegressor, NewCategoriesRegressor, baselines

SIZES, RATIO, SAMPLES = (100, 300, 1000, 5000), 2, 600
PEERS = {
    NEW: {"iNEXT": baselines.inext, "SCL": baselines.scl, "OSW": baselines.osw},
    ENTROPY: {
        "Chao-Wang-Jost": baselines.chao_wang_jost,
        "Chao-Shen": baselines.chao_shen,
        "JVHW": baselines.jvhw,
    },
}


def cases(path: Path) -> Iterator[tuple[str, int, list[np.ndarray], dict[str, np.ndarray]]]:
    """A population's name, a sample size, samples, and their true targets."""
    rng = np.random.default_rng(0)
    for name, entry in json.loads(path.read_text(encoding="utf-8-sig")).items():
        frequencies = {int(count): kinds for count, kinds in entry["frequencies"].items()}
        frequencies.pop(0, None)
        abundances = np.repeat(list(frequencies), list(frequencies.values()))
        chances = abundances / abundances.sum()
        for n in (size for size in SIZES if 3 * size <= abundances.sum()):
            draws = rng.choice(len(chances), (SAMPLES, n), p=chances)
            seen, counts = zip(*(np.unique(row, return_counts=True) for row in draws), strict=True)
            gains = 1 - (1 - chances) ** (RATIO * n)
            new = gains.sum() - np.array([gains[row].sum() for row in seen])
            yield name, n, list(counts), {NEW: new, ENTROPY: stats.entropy(chances)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("file", type=Path)
    samples = list(cases(parser.parse_args().file))
    if not samples:
        parser.error(f"No table has a total of at least {3 * SIZES[0]}.")
    settings = {"sample_size": (30, 20_000), "confidence_level": 0.9, "random_state": 0}
    models = {
        NEW: NewCategoriesRegressor(ratio=RATIO, **settings).fit(),
        ENTROPY: EntropyRegressor(**settings).fit(),
    }
    ratios: dict[tuple[str, str], list[float]] = {}
    misses: dict[str, list[float]] = {target: [] for target in models}
    for _, n, counts, truths in samples:
        for target, model in models.items():
            truth, (low, high) = truths[target], model.predict_interval(counts).T
            ours = np.mean((model.predict(counts) - truth) ** 2)
            misses[target].append(np.mean((truth < low) | (truth > high)))
            for name, peer in PEERS[target].items():
                theirs = peer(counts, RATIO * n) if target == NEW else peer(counts)
                ratios.setdefault((target, name), []).append(ours / np.mean((theirs - truth) ** 2))

    names, sizes = (np.array([sample[index] for sample in samples]) for index in (0, 1))
    labels = np.array([f"{name}, n = {n:,}" for name, n, *_ in samples])
    rows = [
        [
            *pair,
            stats.gmean(r),
            f"{np.sum(np.less(1, r))} of {len(r)}",
            max(r),
            labels[np.argmax(r)],
        ]
        for pair, r in ratios.items()
    ]
    header = ["Target", "Peer", "Error ratio", "Peer wins", "Worst ratio", "Where"]
    report("populations_summary", header, rows)
    main_peers = [np.array(ratios[target, next(iter(PEERS[target]))]) for target in models]
    rows = [
        [name, *(", ".join(f"{r:.2f}" for r in each[names == name]) for each in main_peers)]
        for name in dict.fromkeys(names)
    ]
    report("populations_each", ["Population", "Against iNEXT", "Against Chao-Wang-Jost"], rows)
    rows = [
        [target, *(np.mean(np.array(rates)[sizes == n]) for n in np.unique(sizes)), max(rates)]
        for target, rates in misses.items()
    ]
    header = ["Target", *(f"n = {n:,}" for n in np.unique(sizes)), "Worst case"]
    report("populations_misses", header, rows)


if __name__ == "__main__":
    main()
