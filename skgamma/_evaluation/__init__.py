"""Judging any estimator."""
