"""What a setting is. Every list of settings in both packages is derived from these roles."""

import enum


class Role(enum.Flag):
    """A field of `Config` has exactly one subject, and any number of traits."""

    # The subjects
    NETWORK = enum.auto()  # which roads, and how they are read
    TRIPS = enum.auto()  # which recorded trips, and how they are read
    DATES = enum.auto()  # which of the recorded dates or generated cities are played
    MARKET = enum.auto()  # the episode and its rules, which all who are compared must share
    DISPATCH = enum.auto()  # how an episode is dispatched, which each entry may choose
    OBJECTIVE = enum.auto()  # how an episode is rewarded or scored

    # The traits
    PATH = enum.auto()  # may name files
    FUNCTION = enum.auto()  # may be the user's function, or a dict of them
    NEEDS_TRIPS = enum.auto()  # means nothing without recorded trips
    READS_TIMES = enum.auto()  # also applies to the times in a file of shifts
    LOADS_NOTHING = enum.auto()  # neither the city nor its demand depends on it
    CHANGES_ACTION = enum.auto()  # the same action does something else under another value
    CHANGES_SPACES = enum.auto()  # says outright what the agent sees, or how it acts
    ONLY_TRAINS = enum.auto()  # a training's value is never carried over to its evaluation
    COMPARABLE = enum.auto()  # part of the market, but a `Variant` may set it to compare markets


SUBJECTS = Role.NETWORK | Role.TRIPS | Role.DATES | Role.MARKET | Role.DISPATCH | Role.OBJECTIVE
