"""The estimators that answer from packaged weights."""
