"""The default solver, with its adversaries and its schedule."""
