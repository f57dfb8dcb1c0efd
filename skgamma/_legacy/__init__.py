"""What old pickles need. It is frozen: saved weights rest on it."""
