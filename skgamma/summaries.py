"""Summaries: what a network is told of a data set, beside the built-in statistics."""

from ._summaries.parts import Learnt, Summary
from ._utils import publish as _publish

__all__ = ["Learnt", "Summary"]

_publish(globals())
