"""Comparisons, sweeps and the paper's experiments."""
