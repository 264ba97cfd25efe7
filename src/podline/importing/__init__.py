"""From a feed or a stop table, and ridership files, to a case."""
