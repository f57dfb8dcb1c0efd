"""Taxonomic profiles count each read once at every rank, so only one rank may be read."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from . import words
from .grid import Grid, with_key
from .request import WHOLE, Request, listed
from .sheet import Sheet

_RANKS = ("root", "domain", "kingdom", "phylum", "class", "order", "family", "genus", "species")
_SPELT = {rank[0]: rank for rank in _RANKS} | {"superkingdom": "domain", "t": "strain"}
_HIGHER = re.compile(rf"(sub|super|infra)?({'|'.join(_RANKS[:-1])}|division|tribe|section)\W*")
_COLUMNS = {"rank", "taxrank", "taxonrank", "taxonomicrank", "level", "taxlevel", "taxonomiclevel"}
_PREFIX = re.compile(r"([a-z])__|D_(\d+)__")
_UNRESOLVED = re.compile(r"([;|]\s*([a-z]?__|D_\d+__)?)+\s*$")  # the empty ranks that end a lineage
# A clade holds those beneath it if it has this share of their sum; estimates of reads are rounded.
_HELD = 0.9
# Names are nested if this share has a parent, and this share of the parents holds its children.
_WITH_PARENT, _HOLDING = 1 / 3, 2 / 3


def _spelt(rank: str) -> str:
    return _SPELT.get(rank.lower(), rank.lower() if len(rank) > 2 else rank)


def _finest(ranks: Collection[str]) -> str:
    """Species, or else the lowest rank above it, or else the deepest level."""
    named = [rank for rank in _RANKS if rank in ranks]
    return named[-1] if named else max(ranks, key=lambda rank: (rank.isdigit(), len(rank), rank))


def one_rank(
    ranks: Collection[str], counts: np.ndarray, request: Request, own: bool = False
) -> np.ndarray:
    """Which of these are of the rank that is read. With `own`, no clade holds those beneath it."""
    each = np.array(list(map(_spelt, ranks)), dtype=object)
    choices = list(filter(None, dict.fromkeys(each)))
    if not choices:
        return np.ones(len(ranks), dtype=bool)
    if request.select and _spelt(request.select) in choices:
        request = replace(request, select=_spelt(request.select))
    chosen = request.choose("rank", choices, _finest(choices), whole=True)
    kept = (each == chosen) | (chosen == WHOLE)
    lost = (counts.sum() if own else _each_once(each, counts)) - counts[kept].sum()
    if lost > 0:
        request.note(f"Left out what no taxon of rank {chosen!r} holds.", lost)
    return kept


def of_species(ranks: np.ndarray, counts: np.ndarray, request: Request) -> np.ndarray:
    """Which field records are of no higher taxon. A subspecies, or a row of no rank, stays."""
    higher = np.isin(ranks, [rank for rank in set(ranks) if _HIGHER.fullmatch(_spelt(rank))])
    if request.is_choosing or higher.all():
        return one_rank(ranks, counts, request, own=True)
    if higher.any():
        why = f'of rank {listed(sorted(set(ranks[higher])))}; select="all" counts them'
        request.note(f"Left out {higher.sum():,} row(s) {why}.", counts[higher].sum())
    return ~higher


def _each_once(ranks: np.ndarray, counts: np.ndarray) -> float:
    """The total of a nested profile: that of its fullest rank, and what has no rank."""
    sums = [counts[ranks == rank].sum() for rank in set(ranks) if rank in _RANKS or rank.isdigit()]
    return max([counts[ranks != ""].max(), *sums]) + counts[ranks == ""].sum()


def by_column(grid: Grid) -> Grid:
    """One rank of a table in no known format. Field records mix ranks, but have no domains."""
    for column in with_key(grid.columns, _COLUMNS):
        named = set(_RANKS).intersection(grid.each(column, _spelt))
        if len(named) < 2 or named.isdisjoint(_RANKS[-2:]):
            continue
        columns = [one for one in grid.columns if one.is_numeric and not one.measure]
        counts = grid.sums(with_key(columns, words.COUNT)[:1] or columns)
        choose = of_species if named.isdisjoint(_RANKS[:2]) else one_rank
        return grid.rows(choose(grid[column], counts, grid.request))
    return grid


def by_lineage(sheet: Sheet, request: Request) -> Sheet:
    """One rank of a table whose categories are named like "d__Bacteria|p__Bacillota"."""
    names = sheet.names
    if 3 * sum(";" in name or "|" in name or "__" in name for name in names) <= len(names):
        return sheet
    paths = [tuple(re.split(r"\s*[;|]\s*", _UNRESOLVED.sub("", name))) for name in names]
    ranks = _ranks_of(paths)
    found = set(ranks) - {""}
    totals, parents = sheet.cells.sum(axis=0), _parents(paths)
    if max(map(len, paths)) == 1:  # only a prefix shows the rank
        sums = [totals[np.array(ranks) == rank].sum() for rank in _RANKS if rank in found]
        mixed = len(sums) > 1
        nested = mixed and sums[0] >= _HELD * sums[-1]
    else:
        beneath = np.bincount(parents + 1, totals, len(paths) + 1)[1:]
        holding = (totals >= _HELD * beneath)[np.unique(parents[parents >= 0])]
        mixed = len(holding) > 0 or len(found.intersection(_RANKS)) > 1
        nested = (parents >= 0).mean() >= _WITH_PARENT and holding.mean() >= _HOLDING
    if nested and not request.is_choosing:
        if np.allclose(sheet.cells @ (parents < 0), 100, atol=0.1):
            raise ValueError(
                "Its clades add up to 100 in every sample, so these are relative abundances, in "
                "percent. Pass the raw counts of reads, which MetaPhlAn estimates with -t "
                "rel_ab_w_read_stats. If they are counts after all, pass "
                f'select="{_finest(found)}".'
            )
    elif not (found and (request.is_choosing or (mixed and len(set(names)) == len(names)))):
        return sheet  # where lineages repeat, they only describe finer categories
    kept = one_rank(ranks, totals, request, own=not nested)
    return sheet.columns(kept | np.isin(names, request.keep))


def _ranks_of(paths: list[tuple[str, ...]]) -> list[str]:
    """By the prefix of the last name, as a lineage may skip ranks; or else by its depth."""
    prefixes = [_PREFIX.match(path[-1]) for path in paths]
    if 2 * sum(map(bool, prefixes)) > len(paths):
        return [_spelt(prefix[1] or prefix[2]) if prefix else "" for prefix in prefixes]
    return ["" if words.is_leftover(path[0]) else str(len(path)) for path in paths]


def _parents(paths: list[tuple[str, ...]]) -> np.ndarray:
    """The place of each lineage's nearest ancestor in the list, or -1."""
    places = {path: at for at, path in enumerate(paths)}
    above = ((path[:end] for end in range(len(path) - 1, 0, -1)) for path in paths)
    return np.array([next((places[one] for one in some if one in places), -1) for some in above])
