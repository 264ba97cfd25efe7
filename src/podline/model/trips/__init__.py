"""A case of trips: a timetable that is already written, and the buses, chargers and nights that it needs."""
