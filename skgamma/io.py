"""Tables of counts, from the files that people have."""

from ._counts.io.reading import read_counts
from ._counts.io.sheet import TableWarning
from ._utils import publish as _publish

__all__ = ["TableWarning", "read_counts"]

_publish(globals())
