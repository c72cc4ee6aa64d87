"""Trips: `scan` is the one pass over the rows, and `preparation` sorts what it finds."""
