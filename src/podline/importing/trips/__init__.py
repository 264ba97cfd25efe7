"""A case of trips from a GTFS feed: every trip of one day, as the agency runs it."""
