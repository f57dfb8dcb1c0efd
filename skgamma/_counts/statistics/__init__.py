"""Tables of counts, and statistics of their rows."""
