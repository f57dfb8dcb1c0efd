"""Solvers: ways to play the game."""

from .._utils import publish as _publish
from ._soft import SoftBestResponse

__all__ = ["SoftBestResponse"]

_publish(__name__, SoftBestResponse)
