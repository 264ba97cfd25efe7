"""The space-time-SoC network and the search for cheapest duties on it."""
