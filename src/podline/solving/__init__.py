"""The way in to every method: the choice of method, progress, and saving."""
