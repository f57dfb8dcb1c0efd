"""AIRR rearrangement tables: each row is one sequence of an immune receptor."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from . import numbers
from .grid import Grid, read_grid
from .header import Top
from .records import Roles, is_blank, pivot, read_counts_of
from .request import Request, listed
from .sheet import Sheet

# For each role, the first field that is filled in is taken.
_SAMPLES = ("repertoire_id", "sample_id", "sample_processing_id")
_COUNTS = ("duplicate_count", "umi_count")
_JUNCTIONS = ("junction", "junction_aa")
_FIELDS = (*_SAMPLES, *_COUNTS, *_JUNCTIONS, "clone_id", "cell_id", "v_call", "j_call", "locus")


def is_airr(names: list[str]) -> bool:
    marks = {"sequence_id", "repertoire_id", "v_call", *_COUNTS}.intersection(names)
    return bool(marks) and not {"clone_id", *_JUNCTIONS}.isdisjoint(names)


def read_airr(top: Top, request: Request) -> Sheet:
    asked = {*request.sample, *request.category, request.count}
    wanted = (asked | set(_FIELDS)) - set(request.drop)
    grid = read_grid(
        top, request, [at for at, name in enumerate(top.names or ()) if name in wanted]
    )
    sample = grid.find(request.sample) or _filled(grid, _SAMPLES)[:1]
    clone = grid.find(request.category) or _filled(grid, ["clone_id"])
    cell = [] if request.count else _filled(grid, ["cell_id"])
    if request.select or not (clone and cell):  # a clone of cells spans the loci of its chains
        grid = _one_locus(grid, request)
    needed = clone or _filled(grid, _JUNCTIONS)[:1]
    if not needed:
        raise ValueError('Neither clone_id nor junction is filled in. Pass category="NAME".')
    category = clone or _filled(grid, ["v_call", "j_call"]) + needed
    grid = _complete_rows(grid, [needed, cell, sample], request)
    count = [] if cell else grid.find([request.count]) if request.count else _filled(grid, _COUNTS)
    counts = _cells(grid, sample + category + cell) if cell else _copies(grid, count[:1], request)
    unit = "cells" if cell else repr(grid.names[count[0]]) if count else "rows"
    if not (request.category and request.count):
        fields = listed(grid.names[at] for at in category)
        request.note(
            f'Read an AIRR table: counted {unit} for each {fields}; category="NAME" and '
            'count="NAME" choose other fields.'
        )
    return pivot(grid, Roles(sample, category, None), counts, request)


def _filled(grid: Grid, fields: tuple[str, ...] | list[str]) -> list[int]:
    columns = grid.find([field for field in fields if field in grid.names])
    return [at for at in columns if grid.tallies[[numbers.NUMBER, numbers.TEXT], at].any()]


def _one_locus(grid: Grid, request: Request) -> Grid:
    """The chains of different loci are no one population, so the commonest locus is taken."""
    columns = _filled(grid, ["locus"])
    if not columns:
        return grid
    rows, loci = grid.groups(columns)
    sizes = {locus: size for locus, size in zip(loci, np.bincount(rows), strict=True) if locus}
    chosen = request.choose("locus", list(sizes), max(sizes, key=sizes.__getitem__))
    return grid.rows(rows == loci.index(chosen)) if len(sizes) > 1 else grid


def _complete_rows(grid: Grid, roles: list[list[int]], request: Request) -> Grid:
    for columns in filter(None, roles):
        missing = np.all([grid.kinds[grid.column(at)] == numbers.MISSING for at in columns], axis=0)
        gaps = is_blank(grid, columns) | missing
        if gaps.any():
            request.note(f"Dropped {gaps.sum():,} row(s) with no {grid.names[columns[0]]}.")
            grid = grid.rows(~gaps)
    return grid


def _cells(grid: Grid, columns: list[int]) -> np.ndarray:
    """One for the first chain of each cell in a clone, and nothing for its other chains."""
    counts = np.zeros(len(grid))
    counts[np.unique(grid.groups(columns)[0], return_index=True)[1]] = 1
    return counts


def _copies(grid: Grid, columns: list[int], request: Request) -> np.ndarray:
    if not columns:
        return np.ones(len(grid))
    gaps = np.isin(grid.kinds[grid.column(columns[0])], (numbers.BLANK, numbers.MISSING))
    if gaps.any():
        request.note(f"Counted {gaps.sum():,} row(s) with no {grid.names[columns[0]]} once each.")
    return read_counts_of(grid, columns[0], replace(request, empty_as_zero=True)) + gaps
