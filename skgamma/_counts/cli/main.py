"""The outline of a run, and what it says on standard error."""

from __future__ import annotations

import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..._text import printable
from ..._utils import need
from ..io.sheet import Sheet, SingletonWarning, TableWarning
from . import estimates, options, picture, report, targets

if TYPE_CHECKING:
    import pandas

_INTERRUPTED = 130  # the shell's status for Ctrl-C


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = options.parse(argv)
    try:
        with _warnings_as_lines(arguments.quiet):
            _run(arguments)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (ValueError, ImportError, OSError, MemoryError) as error:
        name = getattr(error, "filename", None)
        _say("error", f"{name}: {error.strerror}" if isinstance(error, OSError) and name else error)
        return 1
    return 0


def _run(arguments: Namespace) -> None:
    options.check(arguments)
    output = None if arguments.output == "-" else arguments.output
    targets.check_targets(arguments.files, output, arguments.plot)
    with ExitStack() as drafts:
        csv, image = (
            name and drafts.enter_context(targets.draft_of(name))
            for name in (output, arguments.plot)
        )
        figure = picture.empty_figure(image) if image else None
        results, parts = _analyse_all(arguments)
        if image:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", TableWarning)  # each file has had its own
                content = picture.draw(figure, parts, image.suffix[1:].lower(), arguments)
            targets.write(image, content)
        if csv:
            text = report.as_csv(results, targets.SEPARATORS[csv.suffix.lower()])
            targets.write(csv, text.encode())
    if not output:
        as_csv = bool(arguments.output)
        targets.show(report.as_csv(results, ",") if as_csv else report.as_text(results, arguments))


def _analyse_all(arguments: Namespace) -> tuple[pandas.DataFrame, dict[str, Sheet]]:
    """The results, and for a plot the surveys or the files' samples."""
    files = list(dict.fromkeys(arguments.files))
    if len(files) == 1:
        return estimates.analyse(files[0], arguments)
    results, drawn = {}, {}
    for path in files:
        with _naming(path):
            results[str(path)], parts = estimates.analyse(path, arguments)
        for name, sheet in parts.items() if arguments.plot else ():
            drawn[f"{path} / {name}" if arguments.by else str(path)] = sheet
    return need("pandas").concat(results, names=["file"]), drawn


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Of several files, which may share a name, say which one a message is about."""

    def named(message: object) -> str:
        text = str(message)
        return text.replace(path.name, str(path), 1) if path.name in text else f"{path}: {text}"

    show = warnings.showwarning
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *rest, **more: show(named(message), *rest, **more)
        try:
            yield
        except ValueError as error:
            raise ValueError(named(error)) from error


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
            warnings.simplefilter("always", SingletonWarning)
        warnings.showwarning = show
        yield


def _say(kind: str, message: object) -> None:
    """One line on standard error, with the arguments of `read_counts` spelt as options."""
    text = re.sub(
        rf'\b({"|".join(options.READ_OPTIONS)})=(?:True|(?=["\w]))',
        lambda found: "--" + found[1].replace("_", "-") + " " * (not found[0].endswith("True")),
        str(message) or type(message).__name__,
    )
    print(f"skgamma: {kind}: {printable(text)}", file=sys.stderr)
