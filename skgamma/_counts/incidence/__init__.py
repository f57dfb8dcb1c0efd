"""The space of communities, whose units are surveyed."""
