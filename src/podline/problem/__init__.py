"""A case compiled once into the tables that every method reads."""
