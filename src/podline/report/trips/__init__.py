"""The report of a case of trips: buses, blocks and chargers."""
