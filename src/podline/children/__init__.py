"""Calls that run in another process."""
