"""Where results go. A file is put in place only once it is complete."""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

SEPARATORS = {".csv": ",", ".txt": "\t", ".tsv": "\t", "": ","}


def check_targets(sources: list[Path], output: str | None, plot: str | None) -> None:
    if output and Path(output).suffix.lower() not in SEPARATORS:
        raise ValueError(f"--output needs a name that ends in .csv or .tsv; got {output!r}.")
    inputs = [source.expanduser() for source in sources]
    for target in map(Path, filter(None, (output, plot))):
        if not target.exists():
            continue
        if any(one.exists() and target.samefile(one) for one in inputs):
            raise ValueError(f"{target} is the input. Give the result another name.")
        if not target.is_file():
            raise ValueError(
                f"{target} is not a file. Give a file's name, or print with --output -"
            )
        if not os.access(target, os.W_OK):
            raise ValueError(f"{target} is read-only. Give the result another name.")


@contextmanager
def draft_of(name: str) -> Iterator[Path]:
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


def write(draft: Path, content: bytes) -> None:
    try:
        draft.write_bytes(content)
    except OSError as error:
        raise ValueError(f"Cannot write {draft.name}: {error.strerror}.") from error


def show(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), end="", flush=True)
    except OSError as error:
        # Python would try again as it exits, and fail aloud.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):  # the reader, such as head, has had enough
            raise ValueError(f"Cannot write the results: {error.strerror}.") from error
