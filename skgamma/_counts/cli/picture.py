"""The curves that --plot draws."""

from __future__ import annotations

import io
from argparse import Namespace
from pathlib import Path
from typing import Any

from scipy import sparse

from ..._utils import need
from ..io.sheet import Sheet
from ..plots.curves import sites_of_counts, sites_of_surveys
from ..plots.rarefaction import RarefactionDisplay


def empty_figure(path: Path) -> Any:
    """An empty figure, made first so that a missing library or an unknown format fails at once."""
    figure = need("matplotlib.figure", "plot").Figure(layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"--plot needs a name that ends in .png, .pdf or .svg; got {path.name!r}.")
    return figure


def draw(figure: Any, parts: dict[str, Sheet], kind: str, arguments: Namespace) -> bytes:
    """The picture of some surveys, or of the samples in some files, as the content of a file."""

    def last_size(total: float) -> float:
        return max(total + (arguments.n_new or total * (arguments.ratio or 1)), arguments.size or 0)

    if arguments.survey:
        drawn = {name: one for name, one in parts.items() if one.shape[0] > 1 and one.cells.sum()}
        sites, xlabel = sites_of_surveys(drawn, "size", last_size), "Sampling units"
    else:
        by, xlabel = ("coverage", "Coverage") if arguments.coverage else ("size", "Sample size")
        sites = sites_of_counts(_stacked(parts), 0, by, last_size)
    ax = figure.subplots()
    RarefactionDisplay._of_sites(sites, xlabel, 0, arguments.confidence).plot(ax)
    if arguments.compares:
        ax.axvline(arguments.coverage or arguments.size, color="0.5", linestyle=":")
    # In memory first, since matplotlib's writers do not survive a full disk.
    content = io.BytesIO()
    figure.savefig(content, format=kind, dpi=150)
    return content.getvalue()


def _stacked(files: dict[str, Sheet]) -> Sheet:
    """All samples in one table. Labels that recur are told apart by their files."""
    if len(files) == 1:
        return next(iter(files.values()))
    pairs = [(name, label) for name, sheet in files.items() for label in sheet.labels or ()]
    labels: list[Any] = [label for _, label in pairs]
    cells = sparse.block_diag([sheet.cells for sheet in files.values()], "csr")
    return Sheet(cells, labels if len(set(labels)) == len(labels) else pairs, judged=True)
