"""A kept timetable without demand, by column generation."""
