"""The blocks of a timetable that is already written, by column generation. See docs/method-trips.md."""
