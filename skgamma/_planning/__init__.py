"""Series of fits: how far a conclusion rests on the knowledge, and how much data is needed."""
