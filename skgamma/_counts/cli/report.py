"""Results as CSV, or as a table to be read."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

import numpy as np

from ..._text import aligned, printable

if TYPE_CHECKING:
    import pandas

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA = ("=", "+", "-", "@")
_DECIMALS = {"coverage": 3, "entropy": 3, "hill0": 1, "hill1": 2, "hill2": 2, "new": 1}


def as_csv(results: pandas.DataFrame, sep: str) -> str:
    safe = results.rename(index=_as_cell)
    return safe.to_csv(sep=sep, float_format="%.8g", lineterminator="\n")


def _as_cell(label: str) -> str:
    text = printable(label)
    return "'" * text.lstrip().startswith(_FORMULA) + text


def as_text(results: pandas.DataFrame, arguments: Namespace) -> str:
    index = results.index
    columns = [[title, *map(printable, index.get_level_values(title))] for title in index.names]
    for name in results.columns[:2]:
        columns.append([name, *(f"{count:,}" for count in results[name])])
    for name in filter(results.__contains__, _DECIMALS):
        estimates, lows, highs = (
            [f"{x:,.{_DECIMALS[name]}f}" if np.isfinite(x) else "-" for x in results[name + end]]
            for end in ("", "_low", "_high")
        )
        ends = [
            f"{low} to {high}" if low != "-" else low for low, high in zip(lows, highs, strict=True)
        ]
        columns += [[name, *estimates], [f"{100 * arguments.confidence:g}% interval", *ends]]
    return "\n".join([*aligned(columns, index.nlevels), "", *_legend(results, arguments), ""])


def _legend(results: pandas.DataFrame, arguments: Namespace) -> list[str]:
    lines = []
    if arguments.compares:
        if arguments.size:
            where, beyond = f"size of {arguments.size:,}", results["total"] < arguments.size
        else:
            where = f"coverage of {arguments.coverage:g}"
            beyond = results["coverage"] < arguments.coverage
        lines.append(
            "hill0, hill1, hill2: Hill numbers of order 0 (richness), 1 (Shannon) and 2 (Simpson), "
            f"at a {where}."
        )
        if extrapolated := (beyond & results["hill0"].notna()).sum():
            lines.append(f"That lies beyond {extrapolated:,} sample(s), which are extrapolated.")
    if "new" in results:
        unit = "units" if arguments.survey else "observations"
        times = "as many" if arguments.ratio in (None, 1) else f"{arguments.ratio:g} times as many"
        further = f"{arguments.n_new:,}" if arguments.n_new else times
        lines.append(f"new: categories not yet seen, in {further} further {unit}.")
    return lines
