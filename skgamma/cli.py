"""The ``skgamma`` command."""

from ._counts.cli import main

__all__ = ["main"]
