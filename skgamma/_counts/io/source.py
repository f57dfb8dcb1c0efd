"""Unpack a file, and tell its format from its first bytes; names of files are not trusted."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO, Any

from .request import MAX_LINE, MAX_LOADED, MAX_STREAMED, check_size, listed

_FORMATS = {
    rb"\x89HDF": "hdf5",
    rb"\xd0\xcf\x11\xe0|PK\x03\x04": "excel",
    rb'(\xef\xbb\xbf)?(.*\n)?\s*\{\s*"': "json",
    rb"": "text",
}
_CHUNK = 2**22


@contextmanager
def unpacked(path: Path) -> Iterator[tuple[IO[bytes], str]]:
    """The file's content, which can be read back and forth, and its format."""
    with path.open("rb") as raw, SpooledTemporaryFile(_CHUNK) as copy:
        if not raw.seekable():
            raise ValueError("It is a pipe, and has to be read twice. Save it as a file first.")
        stream = _by_start(raw, _PACKERS)(raw)
        kind, size = _by_start(stream, _FORMATS), path.stat().st_size
        limit = MAX_STREAMED if kind in ("text", "hdf5") else MAX_LOADED
        if stream is not raw:
            stream, size = copy, _copy(stream, copy, limit, kind)
        check_size(size, limit, "bytes, unpacked")
        stream.seek(0)
        yield stream, kind


def _by_start(stream: IO[bytes], choices: dict[bytes, Any]) -> Any:
    start = stream.read(1024)
    stream.seek(0)
    return next(choices[mark] for mark in choices if re.match(mark, start))


def _copy(stream: IO[bytes], copy: IO[bytes], limit: int, kind: str) -> int:
    """The size, or a size past the limit. What an archive says of its size may be false."""
    line = 0
    while copy.tell() <= limit and (chunk := stream.read(_CHUNK)):
        copy.write(chunk)
        line = 0 if kind != "text" or re.search(rb"[\r\n]", chunk) else line + len(chunk)
        check_size(line, MAX_LINE, "bytes in one line")
    return copy.tell()


def _unzip(raw: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(raw)
    names = [name for name in archive.namelist() if not re.search("__MACOSX|DS_Store|/$", name)]
    if any(name.startswith("xl/") for name in names):
        raw.seek(0)
        return raw
    # A QIIME 2 artifact keeps its table here, beside its type and its provenance.
    if tables := [name for name in names if name.endswith("/data/feature-table.biom")]:
        for name in filter(re.compile(r"[^/]+/metadata\.yaml").fullmatch, names):
            _check_artifact(archive.open(name).read(_CHUNK))
    if len(tables or names) != 1:
        raise ValueError(
            f"It is an archive of several files ({listed(names)}). Unpack it, or save the table as "
            "CSV or .xlsx."
        )
    try:
        return archive.open((tables or names)[0])
    except RuntimeError as error:
        raise ValueError(
            "It is locked with a password, or packed in an unusual way. Unpack it first."
        ) from error


def _check_artifact(metadata: bytes) -> None:
    if other := re.search(rb"FeatureTable\[(?!Frequency|PresenceAbsence)\w+\]", metadata):
        raise ValueError(
            f"It is a {other[0].decode()}, whose values are no raw counts. Read the "
            "FeatureTable[Frequency] that it was made from."
        )


# pandas and fsspec choose among these by a file's name, and set no limit on its size.
_PACKERS = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
    rb"PK\x03\x04": _unzip,
    rb"": lambda raw: raw,
}
