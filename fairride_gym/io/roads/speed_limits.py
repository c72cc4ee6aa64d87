"""Speeds as OpenStreetMap writes them: with units, in lists, or as a country's implicit limit."""

import math
import re

from fairride_gym.io.roads.units import KM_PER_MILE

_NUMBER = re.compile(r"(?<![-\d.])(\d+\.?\d*(?:e[+-]?\d+)?)\s*(mph|km/?h|kph|m/s|knots)?")
_OWN_UNITS = {"mph": KM_PER_MILE, "m/s": 3.6, "knots": 1.852, "km/h": 1.0, "kmh": 1.0, "kph": 1.0}
_IMPLICIT = re.compile(r"\b([a-z]{2})(-[a-z]+)?:([a-z_]+)\b(?!:\d)")
_USUAL_LIMITS = {"urban": 50, "rural": 90, "trunk": 110, "motorway": 130}
_USUAL_LIMITS |= {"living_street": 20, "bicycle_road": 30, "walk": 5}
_OTHER_LIMITS: dict[str, dict[float, str]] = {  # km/h, and where they hold
    "urban": {30: "be-bru", 40: "ph", 60: "by ru za", 70: "uz", 30 * KM_PER_MILE: "gb uk"},
    "rural": {70: "be-vlg", 80: "ca-on ch dk fr nl no ph rs", 100: "at de uz za"},
    "trunk": {90: "es", 100: "at ch nl pl ro rs"},
    "motorway": {
        100: "jp ph",
        110: "by no ru uz",
        120: "be ch es pt",
        140: "bg pl",
        70 * KM_PER_MILE: "gb uk",
    },
    "living_street": {7: "at de", 30: "rs uz"},
    "nsl_restricted": {30 * KM_PER_MILE: "gb uk"},
    "nsl_single": {60 * KM_PER_MILE: "gb uk"},
    "nsl_dual": {70 * KM_PER_MILE: "gb uk"},
}


def km_an_hour(text: str, unit: float) -> float:
    """The mean of the speeds in a value like 50, "25 mph", "RO:urban" or "['30', '50']"."""
    text = text.lower()
    if not text.startswith(("[", "(")):
        text = text.replace(",", ".")
    if re.search(r"\b(gb|uk):zone", text):
        unit = KM_PER_MILE
    speeds = [float(number) * _OWN_UNITS.get(own, unit) for number, own in _NUMBER.findall(text)]
    speeds += [_implicit_limit(*parts) for parts in _IMPLICIT.findall(text)]
    speeds = [speed for speed in speeds if 0 < speed < 1e9]
    return math.fsum(speeds) / len(speeds) if speeds else math.nan


def _implicit_limit(country: str, region: str, kind: str) -> float:
    for limit, places in _OTHER_LIMITS.get(kind, {}).items():
        if {country, country + region} & {*places.split()}:
            return limit
    return _USUAL_LIMITS.get(kind, math.nan)
