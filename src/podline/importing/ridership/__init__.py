"""Who rides: journeys, counts and totals, placed on a route."""
