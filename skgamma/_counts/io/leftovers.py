"""Names under which a table lumps whatever belongs to no category."""

from __future__ import annotations

from . import guesses, wide, words
from .request import Request, listed
from .sheet import Sheet


def without_leftovers(sheet: Sheet, request: Request) -> Sheet:
    """A tool's leftover reads are dropped. A person's "Other" may be meant, so it is noted."""
    sheet = wide.without_columns(sheet, guesses.leftovers(sheet), request, "row(s) or column")
    names = sheet.names or []
    lumps = [name for name, key in zip(names, words.keys(names), strict=False) if key in words.LUMP]
    lumps = [name for name in lumps if name not in request.keep]
    if lumps and not guesses.is_vocabulary(names):
        request.note(
            f"Counted {listed(lumps)} like any category; if it lumps several, or stands for none, "
            'pass drop="NAME".'
        )
    return sheet
