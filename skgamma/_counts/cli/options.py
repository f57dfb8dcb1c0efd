"""The command's options, and their checks."""

from __future__ import annotations

import argparse
import inspect
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from ..._text import printable
from ..._utils import check_level, check_number, check_whole
from ..._version import __version__
from ..io.reading import read_counts
from ..io.request import LAYOUTS
from ..packaged.rule import LEVELS

READ_OPTIONS = list(inspect.signature(read_counts).parameters)[1:]
_DESCRIPTION = """\
Estimate the coverage, entropy (in nats) and new categories of each sample in
files of counts, or compare the samples' diversity, with intervals."""
_EXAMPLES = """\
examples:
  skgamma counts.csv                      what has each sample missed?
  skgamma plots.csv --coverage 0.9        Hill numbers at a common coverage
  skgamma *.bracken --size 500 -o out.csv the same at a size, for several files
  skgamma plots.csv --by site --ratio 2   new species in each site's further plots"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skgamma: error: {printable(message)} (see skgamma --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="skgamma",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("files", type=Path, nargs="+", metavar="file", help="text, Excel, BIOM or a tool's export")
    add("-o", "--output", metavar="FILE", help="write a .csv or .tsv file; - prints CSV")
    add("--plot", metavar="FILE", help="draw rarefaction curves in a .png, .pdf or .svg file")
    add("--survey", action="store_true", help="take the rows as the units of one survey")
    add("--by", metavar="COLUMN", help="make one survey of each group of rows; implies --survey")
    common = parser.add_mutually_exclusive_group().add_argument
    common("--coverage", type=float, metavar="SHARE", help="give Hill numbers at this coverage")
    common("--size", type=float, metavar="N", help="give Hill numbers at this sample size")
    further = parser.add_mutually_exclusive_group().add_argument
    further("--ratio", type=float, help="further sampling, as a multiple of that done (default: 1)")
    further("--n-new", type=float, metavar="N", help="further sampling, in observations or units")
    add("--confidence", type=float, default=0.9, help="the intervals' level (default: 0.9)")
    add("-q", "--quiet", action="store_true", help="leave out the notes on how a table was read")
    add("--version", action="version", version=f"skgamma {__version__}")

    add = parser.add_argument_group(
        "reading the file", "Needed only if a message asks."
    ).add_argument
    several: dict[str, Any] = {"action": "append", "metavar": "NAME"}
    add("--layout", choices=LAYOUTS, metavar="LAYOUT", help=", ".join(LAYOUTS))
    add("--sample", **several, help="a column that labels the samples; can be repeated")
    add("--category", **several, help="a column that labels the categories; can be repeated")
    add("--count", metavar="NAME", help="the column of counts in records")
    add("--drop", **several, help="a column or row to leave out; can be repeated")
    add("--keep", **several, help="one to keep, though it looks like a label or a total")
    add("--select", metavar="NAME", help="an Excel sheet, mothur label, rank, locus or level")
    add("--header", type=int, metavar="LINE", help="the header's line, from 1; 0 if there is none")
    add("--sep", type=_separator, metavar="MARK", help="the separator; 'tab' for a tab")
    add("--decimal", metavar="MARK", help="the decimal mark")
    add("--encoding", metavar="NAME", help="the encoding of text")
    add("--empty-as-zero", action="store_true", help="read empty cells and NA as 0")
    return parser


def _separator(text: str) -> str:
    return "\t" if text in ("tab", r"\t") else text


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    arguments = _parser().parse_intermixed_args(argv)
    arguments.survey |= arguments.by is not None
    arguments.compares = arguments.coverage is not None or arguments.size is not None
    return arguments


def check(arguments: argparse.Namespace) -> None:
    check_level("--confidence", arguments.confidence)
    if arguments.plot and arguments.confidence > LEVELS[-1]:
        raise ValueError(f"--plot draws bands up to a --confidence of {LEVELS[-1]:g}.")
    if arguments.n_new is not None:
        arguments.n_new = check_whole("--n-new", arguments.n_new)
    if arguments.ratio is not None:
        check_number("--ratio", arguments.ratio, 0, strict=True)
    if arguments.size is not None:
        arguments.size = check_whole("--size", arguments.size)
    if arguments.coverage is not None:
        check_level("--coverage, a share such as 0.9,", arguments.coverage)
    if arguments.compares and arguments.survey:
        raise ValueError(
            "--coverage and --size compare samples of individuals, not surveys of units. Leave out "
            "--survey and --by, and name the column of sites with --sample; or compare the "
            "surveys' curves with --plot alone."
        )
