"""The ``skgamma`` command: from a file of counts to a table of estimates."""

from __future__ import annotations

import argparse
import inspect
import os
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from .._utils import check_number, check_whole
from .._version import __version__
from .estimators.counts import EntropyRegressor, NewCategoriesRegressor
from .estimators.diversity import CoverageRegressor
from .estimators.surveys import SurveyRegressor
from .io.reading import read_counts
from .io.request import LAYOUTS, need
from .io.sheet import TableWarning

if TYPE_CHECKING:
    import pandas

_READ_OPTIONS = list(inspect.signature(read_counts).parameters)[1:]
_SEPARATORS = {".csv": ",", ".txt": "\t", ".tsv": "\t", "": ","}
# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")
_DECIMALS = {"coverage": 3, "entropy": 3, "new": 1}
_INTERRUPTED = 130  # the shell's status for Ctrl-C


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skgamma: error: {message} (see skgamma --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="skgamma",
        description="Estimate the coverage, entropy (in nats) and new categories of each sample in "
        "a file of counts, with intervals.",
    )
    add = parser.add_argument
    add("file", type=Path, help="delimited text, Excel, BIOM, or a QIIME, mothur or AIRR table")
    add("-o", "--output", metavar="FILE", help="write a .csv or .tsv file; - prints CSV")
    add("--plot", metavar="FILE", help="draw rarefaction curves in a .png, .pdf or .svg file")
    add("--survey", action="store_true", help="take the rows as the units of one survey")
    further = parser.add_mutually_exclusive_group().add_argument
    further("--ratio", type=float, help="further sampling, as a multiple of that done (default: 1)")
    further("--n-new", type=float, metavar="N", help="further sampling, in observations or units")
    add("--confidence", type=float, default=0.9, help="the intervals' level (default: 0.9)")
    add("-q", "--quiet", action="store_true", help="leave out the notes and guesses on the table")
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
    add("--select", metavar="NAME", help="an Excel sheet, a mothur label or an AIRR locus")
    add("--header", type=int, metavar="LINE", help="the header's line, from 1; 0 if there is none")
    add("--sep", type=_separator, metavar="MARK", help="the separator; 'tab' for a tab")
    add("--decimal", metavar="MARK", help="the decimal mark")
    add("--encoding", metavar="NAME", help="the encoding of text")
    add("--empty-as-zero", action="store_true", help="read empty cells and NA as 0")
    return parser


def _separator(text: str) -> str:
    return "\t" if text in ("tab", r"\t") else text


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        with _warnings_as_lines(arguments.quiet):
            _run(arguments)
    except BrokenPipeError:  # the reader, such as head, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (ValueError, ImportError, OSError, MemoryError) as error:
        name = getattr(error, "filename", None)
        _say("error", f"{name}: {error.strerror}" if isinstance(error, OSError) and name else error)
        return 1
    return 0


def _run(arguments: argparse.Namespace) -> None:
    check_number("--confidence", arguments.confidence, 0, 1, strict=True)
    if arguments.n_new is not None:
        arguments.n_new = check_whole("--n-new", arguments.n_new)
    if arguments.ratio is not None:
        check_number("--ratio", arguments.ratio, 0, strict=True)
    output = None if arguments.output == "-" else arguments.output
    _check_targets(arguments.file, output, arguments.plot)
    with ExitStack() as drafts:
        csv, image = (n and drafts.enter_context(_draft(n)) for n in (output, arguments.plot))
        figure = _figure(image) if image else None
        table = _read(arguments)
        results = (_survey if arguments.survey else _samples)(table, arguments)
        if image:
            _plot(table, figure, image, arguments)
        if csv:
            csv.write_text(_as_csv(results, _SEPARATORS[csv.suffix.lower()]), "utf-8", newline="")
    if not output:
        _print(_as_csv(results, ",") if arguments.output else _as_text(results, arguments))


def _read(arguments: argparse.Namespace) -> pandas.DataFrame:
    table = read_counts(arguments.file, **{o: getattr(arguments, o) for o in _READ_OPTIONS})
    # The names have been judged, with the user's say, so the estimators must not judge them again.
    table.columns, table.index.name = range(table.shape[1]), "sample"
    return table


def _cells(table: pandas.DataFrame) -> Any:
    return table.sparse.to_coo().tocsr() if hasattr(table, "sparse") else table.to_numpy()


def _samples(table: pandas.DataFrame, arguments: argparse.Namespace) -> pandas.DataFrame:
    cells, level = _cells(table), arguments.confidence
    results = {"total": np.ravel(cells.sum(axis=1)), "richness": np.ravel((cells > 0).sum(axis=1))}
    models = {
        "coverage": CoverageRegressor(confidence_level=level),
        "entropy": EntropyRegressor(confidence_level=level),
        "new": NewCategoriesRegressor(
            arguments.n_new, ratio=arguments.ratio, confidence_level=level
        ),
    }
    for name, model in models.items():
        results |= _estimates(name, model, table)
    return need("pandas").DataFrame(results, table.index)


def _survey(table: pandas.DataFrame, arguments: argparse.Namespace) -> pandas.DataFrame:
    pandas, totals = need("pandas"), np.ravel(_cells(table).sum(axis=0))
    model = SurveyRegressor(
        n_new=arguments.n_new, ratio=arguments.ratio, confidence_level=arguments.confidence
    )
    results = {"units": len(table), "richness": np.count_nonzero(totals)}
    index = pandas.Index([arguments.file.name], name="survey")
    return pandas.DataFrame(results | _estimates("new", model, [table]), index)


def _estimates(name: str, model: Any, X: Any) -> dict[str, np.ndarray]:
    model.set_params(random_state=0).fit(X)
    low, high = model.predict_interval(X).T
    return {name: model.predict(X), f"{name}_low": low, f"{name}_high": high}


def _figure(path: Path) -> Any:
    """An empty figure, made first so that a missing library or an unknown format fails at once."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise ImportError('--plot needs matplotlib: pip install "skgamma[plot]"') from error
    figure = Figure(layout="constrained")
    if path.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise ValueError(f"--plot needs a name that ends in .png, .pdf or .svg; got {path.name!r}.")
    return figure


def _plot(table: pandas.DataFrame, figure: Any, path: Path, arguments: argparse.Namespace) -> None:
    from .plots.rarefaction import RarefactionDisplay

    display = RarefactionDisplay
    options = {"confidence_level": arguments.confidence, "ax": figure.subplots()}
    if arguments.survey:
        display.from_surveys([table], **options)
    else:
        display.from_counts(table, **options)
    labels = set(table.index)
    for text in figure.findobj(lambda artist: hasattr(artist, "set_parse_math")):
        if text.get_text() in labels:
            text.set_parse_math(False)  # between two dollar signs, it would be mathematics
    figure.savefig(path, dpi=150)


def _check_targets(source: Path, output: str | None, plot: str | None) -> None:
    if output and Path(output).suffix.lower() not in _SEPARATORS:
        raise ValueError(f"--output needs a name that ends in .csv or .tsv; got {output!r}.")
    for target in map(Path, filter(None, (output, plot))):
        if (
            target.exists()
            and source.expanduser().exists()
            and target.samefile(source.expanduser())
        ):
            raise ValueError(f"{target} is the input. Give the result another name.")
        if target.exists() and not target.is_file():
            raise ValueError(
                f"{target} is not a file. Give a file's name, or print with --output -"
            )
        if target.exists() and not os.access(target, os.W_OK):
            raise ValueError(f"{target} is read-only. Give the result another name.")


@contextmanager
def _draft(name: str) -> Iterator[Path]:
    """A path to write to, which takes the target's place only if all goes well."""
    target = Path(name).resolve()
    try:
        folder = tempfile.TemporaryDirectory(prefix=".skgamma-", dir=target.parent)
    except OSError as error:
        raise ValueError(f"Cannot write in {target.parent}: {error.strerror}.") from error
    with folder:
        draft = Path(folder.name, Path(name).name)
        yield draft
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)


def _as_csv(results: pandas.DataFrame, sep: str) -> str:
    safe = results.rename(index=lambda label: "'" * label.startswith(_FORMULA) + label)
    return safe.to_csv(sep=sep, float_format="%.8g", lineterminator="\n")


def _as_text(results: pandas.DataFrame, arguments: argparse.Namespace) -> str:
    labels = [results.index.name, *map(_printable, results.index)]
    width = max(map(len, labels))
    columns = [[label.ljust(width) for label in labels]]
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
    widths = [max(map(len, column)) for column in columns]
    lines = ("  ".join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True))
    unit = "units" if arguments.survey else "observations"
    times = "as many" if arguments.ratio in (None, 1) else f"{arguments.ratio:g} times as many"
    further = f"{arguments.n_new:,}" if arguments.n_new else times
    return "\n".join(lines) + f"\n\nnew: categories not yet seen, in {further} further {unit}.\n"


def _printable(text: str) -> str:
    """One line, with no codes that a terminal would act on."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _print(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)


@contextmanager
def _warnings_as_lines(quiet: bool) -> Iterator[None]:
    """Say each warning once, though every estimator gives it."""
    said = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            _say("warning", message)

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        if quiet:
            warnings.simplefilter("ignore", TableWarning)
        warnings.showwarning = show
        yield


def _say(kind: str, message: object) -> None:
    """One line on standard error, with the arguments of `read_counts` spelt as options."""
    text = re.sub(
        rf'\b({"|".join(_READ_OPTIONS)})=(?:True|(?=["\w]))',
        lambda found: "--" + found[1].replace("_", "-") + " " * (not found[0].endswith("True")),
        str(message) or type(message).__name__,
    )
    print(f"skgamma: {kind}: {_printable(text)}", file=sys.stderr)
