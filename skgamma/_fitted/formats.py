"""The version of the pickled form.

A change to that form, or to what the stored arrays mean (features, starting estimates, layers),
needs a new FORMAT, and a way for `_legacy` to rebuild the old meaning.
"""

from typing import Any

FORMAT = 5


def check_format(version: Any) -> None:
    if not isinstance(version, int) or not 1 <= version <= FORMAT:
        raise ValueError(
            f"This estimator was saved in format {version!r}, by a newer skgamma; this release "
            f"reads formats up to {FORMAT}. Upgrade skgamma to load it."
        )
