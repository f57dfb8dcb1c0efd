"""Goodness of fit: whether any point of a model space could have given the data."""
