"""Timetables that can be printed: whole trips, at one headway for each period."""
