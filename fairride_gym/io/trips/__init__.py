"""Trips: `reader` is the way in, and `scan` the one pass over the rows."""
