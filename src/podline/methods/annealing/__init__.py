"""Simulated annealing over the units' duties."""
