"""Count data: reading tables, and the statistics that are computed from their rows."""
