"""A case of trips, as the search and the bound see it, and the way from their blocks to a plan."""
