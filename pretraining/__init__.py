"""Trains the packaged weights, from simulation alone. It is no part of the wheel."""
