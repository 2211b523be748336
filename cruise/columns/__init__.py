"""Which header is which column, and how its numbers, dates, ids and status codes are read."""
