"""Immune receptors: a cell has several chains, and different loci are no one population."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from .grid import Column, Grid

# Clones of cells are defined by all their chains, so they span loci.
_CLONES = {"cloneid", "rawclonotypeid"}
_LOCUS = re.compile(r"(?<![A-Z])(TC?R[ABGD]|IG[HKL])")
# Every cell has one of these chains, and they vary most, so they win a tie between loci.
_HEAVY = ("TRB", "IGH", "TRD")


def spans_loci(
    grid: Grid, sample: list[Column], category: list[Column], cell: list[Column]
) -> bool:
    """Whether the categories are clones of whole cells. Some tools give each chain its own."""
    if not cell or not _CLONES.issuperset(one.key for one in category):
        return False
    grid = grid.rows(~grid.is_gap(category[0]))
    return grid.distinct(*sample, *cell) == grid.distinct(*sample, *cell, *category)


def other_loci(grid: Grid, columns: list[Column]) -> np.ndarray:
    """The rows that are not of the commonest locus, or of the one that the caller selects."""
    loci = np.full(len(grid), "")
    for one in columns:
        loci = np.where(loci == "", grid.each(one, _locus), loci)
    if columns and columns[0].key == "locus" and not any(loci):
        loci = np.where(grid.is_gap(columns[0]), "", grid[columns[0]])  # such as "heavy"
    if not (sizes := Counter(loci[loci != ""].tolist())):
        return loci != ""
    commonest = max(sizes, key=lambda locus: (sizes[locus], locus in _HEAVY))
    chosen = grid.request.choose("locus", list(sizes), commonest, whole=True)
    return (loci != chosen) & (len(sizes) > 1 and chosen in sizes)


def _locus(text: str) -> str:
    return found[1].replace("C", "") if (found := _LOCUS.search(text.upper())) else ""


def once_each(grid: Grid, cell: list[Column], category: list[Column]) -> np.ndarray:
    """One for each cell. Cells with the same two chains all go to the same one of them."""
    order, counts = np.argsort(grid.labels(category), kind="stable"), np.zeros(len(grid))
    counts[order[np.unique(grid.samples(cell)[order], return_index=True)[1]]] = 1
    return counts
