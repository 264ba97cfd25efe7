"""The charts and the map of a report."""
