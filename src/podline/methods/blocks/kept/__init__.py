"""The front end for a case of lines that keeps its timetable."""
