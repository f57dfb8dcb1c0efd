"""The estimator's side of the game: its criteria, its optimiser and its steps."""
