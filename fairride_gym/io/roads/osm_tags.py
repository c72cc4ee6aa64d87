"""What OpenStreetMap's tags mean for a taxi: where it may drive, which way, and how fast."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence

from fairride_gym.io.roads.units import KM_PER_MILE

Tags = Mapping[str, str]

# The types of road, and the km/h of a type for which no way in the file states a limit.
_MAIN_ROADS = {"motorway": 100, "trunk": 80, "primary": 50, "secondary": 50, "tertiary": 40}
ROADS = _MAIN_ROADS | {f"{road}_link": 40 for road in _MAIN_ROADS}
ROADS |= {"unclassified": 30, "residential": 30, "living_street": 10, "road": 30}
PATHS = {"footway", "cycleway", "path", "pedestrian", "steps", "bridleway", "corridor"}
_NO_ROADS = {"service", "track", "construction", "proposed", "platform", "raceway", "busway"}
_NO_ROADS |= {"bus_guideway", "elevator", "services", "rest_area", "abandoned", "planned", "escape"}
CLASSES = {*ROADS, *PATHS, *_NO_ROADS}  # the values of `highway`
_MODES = ("taxi", "psv", "motorcar", "motor_vehicle", "vehicle", "access")  # the narrowest first
_CLOSED = {"no", "private", "permit", "agricultural", "forestry", "delivery", "emergency"}
_CLOSED |= {"military", "bus"}
_PASSABLE = {"no", "entrance", "toll_booth", "border_control", "cattle_grid", "height_restrictor"}
_PASSABLE |= {"gate", "lift_gate", "swing_gate", "sliding_gate", "sally_port", "kerb", "arch"}
_ONE_WAY = {  # F and T are Geofabrik's. Which way a reversible road runs, no tag says.
    **dict.fromkeys(("yes", "true", "1", "f"), ("forward",)),
    **dict.fromkeys(("-1", "reverse", "t"), ("backward",)),
    "reversible": (),
}
_UNSET = ("", "None", "nan")
_KEYS = {"fclass": "highway", "motor_vehi": "motor_vehicle"}  # Geofabrik's, and a shapefile's
_LIMIT_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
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


def tags_in(properties: Mapping[str, object]) -> Tags:
    """The tags among the properties of a feature or an edge, also as GDAL and OSMnx write them."""
    packed = re.findall(r'"([^"]+)"=>"([^"]*)"', str(properties.get("other_tags")))
    texts = ((str(key).lower(), str(value)) for key, value in [*packed, *properties.items()])
    tags = {_KEYS.get(key, key): text.lower() for key, text in texts if text not in _UNSET}
    if "highway" in tags:  # an edge that was merged from several ways is a road only if all are
        kinds = re.findall(r"\w+", tags["highway"])
        tags["highway"] = min(kinds, key=lambda k: (k not in PATHS, k in ROADS, k), default="")
    return tags


def as_class(cell: object) -> str | None:
    """The value of `highway` that a cell spells, as in "Living street" or "track_grade2"."""
    text = re.sub(r"_grade\d$", "", str(cell).strip().lower().replace(" ", "_"))
    return text if text in CLASSES else None


def holds_classes(cells: Sequence[object]) -> bool:
    """Whether a column, whatever its name, holds the values of `highway`."""
    counts = Counter(text for cell in cells if (text := str(cell)) not in _UNSET)
    n_known = sum(count for text, count in counts.items() if as_class(text))
    return n_known >= 0.9 * counts.total() > 0


def is_tag(name: str, cells: Sequence[object]) -> bool:
    """Whether a column is one of the tags. Of `oneway`s in letters, only Geofabrik's is."""
    values = {str(cell).lower() for cell in cells}
    is_own = values & ({"ft", "tf"} if "b" in values else {"ft", "tf", "y", "n", "t", "f"})
    return name.lower() in ("oneway", "maxspeed") and not is_own


def is_open(tags: Tags, way: str = "forward", default: str = "yes") -> bool:
    keys = (key for mode in _MODES for key in (f"{mode}:{way}", mode))
    access = next((tags[key] for key in keys if key in tags), default)
    return not {*re.findall(r"\w+", access)} <= _CLOSED


def is_barrier(tags: Tags) -> bool:
    """Whether a node stops cars. A gate is taken to open unless its tags say otherwise."""
    default = "yes" if tags.get("barrier") in _PASSABLE else "no"
    return "barrier" in tags and not is_open(tags, default=default)


def directions(tags: Tags) -> list[str]:
    """Of "forward" and "backward", the ways in which a line may be driven."""
    if tags.get("highway") not in ROADS or tags.get("area") == "yes":
        return []
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    keys = (*(f"oneway:{mode}" for mode in _MODES), "oneway")
    oneway = next((tags[key] for key in keys if key in tags), "yes" if implied else "no")
    ways = _ONE_WAY.get(oneway.removesuffix(".0"), ("forward", "backward"))
    return [way for way in ways if is_open(tags, way)]


def speed_limit(tags: Tags, way: str = "forward") -> str:
    """A value for `km_an_hour`."""
    stated = [tags.get(key, "") for key in (f"maxspeed:{way}", "maxspeed")]
    # The other keys may also hold remarks like "survey 2019", so only a country's code counts.
    implicit = [tags[key] for key in _LIMIT_KEYS if tags.get(key, "")[2:3] == ":"]
    limit = next(filter(None, stated + implicit), "")
    is_free = limit == "none" and tags.get("highway") in ("motorway", "trunk")
    return f"{_USUAL_LIMITS['motorway']} km/h" if is_free else limit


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
