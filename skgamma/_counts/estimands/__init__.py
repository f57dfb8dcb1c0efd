"""Estimands of populations and communities."""
