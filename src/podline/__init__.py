"""Plan a bus line run by electric modular units."""
