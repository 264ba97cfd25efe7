"""Rider simulation, comparisons and sweeps."""
