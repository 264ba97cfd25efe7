"""SoC grids, and shortest paths on the tables of a problem."""
