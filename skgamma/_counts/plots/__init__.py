"""Accumulation and rarefaction curves."""
