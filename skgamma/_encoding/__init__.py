"""From data sets to a network's inputs, and from its outputs back to estimates."""
