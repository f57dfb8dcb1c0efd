"""Solvers: ways to play the game. The default is `SoftBestResponse`; the rest are the paper's."""

from .._utils import publish as _publish
from ._base import Match, Solver
from ._paper.descent import GDmax, SGDmax
from ._paper.fictitious import FictitiousPlay
from ._paper.mcmc import MCMCGrid
from ._soft.solver import SoftBestResponse

__all__ = ["FictitiousPlay", "GDmax", "MCMCGrid", "Match", "SGDmax", "SoftBestResponse", "Solver"]

_publish(globals())
