"""Roads from trips: a mesh over the trips' ends, with travel times that suit their durations.

The result is the same on every machine. Nothing is drawn at random, no comparison is left to a
tie, and whatever passes through `cos` or a power is rounded.
"""

VERSION = 1  # raise it when the same trips would give other roads
