"""The ``skgamma`` command."""

from ._counts.cli.main import main

__all__ = ["main"]
