"""Solvers: ways to play the game. The default is `SoftBestResponse`; the rest are the paper's."""

from .._utils import publish as _publish
from ._descent import GDmax, SGDmax
from ._fictitious import FictitiousPlay
from ._mcmc import MCMCGrid
from ._soft import SoftBestResponse

__all__ = ["FictitiousPlay", "GDmax", "MCMCGrid", "SGDmax", "SoftBestResponse"]

_publish(__name__, FictitiousPlay, GDmax, MCMCGrid, SGDmax, SoftBestResponse)
