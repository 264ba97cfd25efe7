"""What runs: routes, stops and timetables, from a GTFS feed or a table of stops."""
