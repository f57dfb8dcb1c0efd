"""The packaged weights, evaluated by NumPy."""
