"""Riders, followed through a plan."""
