"""The classical estimators."""
