"""Summaries of data sets that are lists of observations."""
