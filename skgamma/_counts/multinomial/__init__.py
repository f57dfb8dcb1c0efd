"""The space of populations, from which samples of counts are drawn."""
