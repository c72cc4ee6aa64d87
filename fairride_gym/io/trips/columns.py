"""Which columns of a trip table play which role."""

from collections.abc import Mapping, Sequence

from fairride_gym.errors import InputError
from fairride_gym.io.files import WrongTypeError
from fairride_gym.io.findings import setting
from fairride_gym.io.tabular.names import (
    LATITUDE,
    LONGITUDE,
    ColumnMapping,
    find_named,
    listing,
    only,
    recognise,
    require_header,
)

_Found = Mapping[str, list[int]]  # the positions that fit each role

ENDS = ("pickup", "dropoff")
_PREFIX = "(tpep|lpep|trip|ride|journey|taxi)?"
_REQUEST = "(request(ed)?|rq|req|order(ed)?|booking|booked|call)"
_END_WORDS = {
    "pickup": "(pickup|pickedup|pu|start(ed|ing)?|origin|orig|o|from|source|src|begin|departure)",
    "dropoff": "(dropoff|droppedoff|drop|do|end(ed|ing)?|destination|dest|dst|d|to|target|arrival)",
}
_UNIT = "(local|utc|s|secs?|seconds|ms)?"
_TIME = f"(datetime|timestamp|time|ts|dt|at|seconds){_UNIT}"
_FILLER = "(centroid|location|loc|point|station|position|pos|coord|coordinate|taxi|trip)?"
_COMPLETED = f"|(completed?|finish(ed)?)({_TIME}|on)"
_IN_ONE_CELL = "(point|coords?|coordinates|geom|geometry|wkt|gps|position|latlo?ng?|lo?ng?lat)"
_TRACE = "(gps|trip)?(polyline|trace|track|trajectory|route|path|linestring|geom|geometry|wkt)"


def _either_order(event: str, kind: str) -> str:
    return f"{_PREFIX}({event}{_FILLER}{kind}|{kind}{event})"


def _end_vocabulary(end: str) -> dict[str, list[str]]:
    words = _END_WORDS[end]
    kinds = {
        "longitude": [LONGITUDE, "x"],
        "latitude": [LATITUDE, "y"],
        "node": ["(node|vertex|osmid)(id|index)?"],
        "zone": [
            "(location|zone|taz|area|region)(id|number|code)",
            "(zone|taz|area|communityarea|region|district)",
            "censustract",
        ],
        "time": [_TIME],
    }
    vocabulary = {
        f"{end}_{role}": [_either_order(words, kind) for kind in patterns]
        for role, patterns in kinds.items()
    }
    letter = "s" if end == "pickup" else "e"  # for start and end, as in slng and elat
    for role, kind in (("longitude", LONGITUDE), ("latitude", LATITUDE)):
        vocabulary[f"{end}_{role}"].append(letter + kind)
    vocabulary[f"{end}_time"].append(f"{letter}time|{words}on" + _COMPLETED * (end == "dropoff"))
    return vocabulary | {
        f"{end}_id": [f"{words}(id|location)?"],  # a node's or a zone's
        f"{end}_point": [_either_order(words, _IN_ONE_CELL), _TRACE],
    }


_CLOCK = f"({_REQUEST}|{_END_WORDS['pickup']})?(time)?"
_PEOPLE = "(passengers?|pax|riders|persons|people)"
_DATE = [_either_order(_REQUEST, "date"), _either_order(_END_WORDS["pickup"], "date")]
_DATE += [f"{_PREFIX}date", "day"]
VOCABULARY = {
    "time": [
        _either_order(_REQUEST, _TIME),
        _either_order(_END_WORDS["pickup"], _TIME),
        f"(datetime|timestamp|time|timeofday|t|when){_UNIT}",
        _either_order("created", _TIME),
        f"{_CLOCK}(hhmm|hhmmss)",
        f"({_REQUEST}|{_END_WORDS['pickup']})on|t{_REQUEST}|stime",
        *_DATE,
        f"{_CLOCK}time(min|minutes|hours)",
        f"{_CLOCK}(hour(ofday)?|date)",
    ],
    "earliest_time": [
        f"earliest{_END_WORDS['pickup']}({_TIME})?",
        f"(desired|requested|scheduled|planned){_END_WORDS['pickup']}{_TIME}",
    ],
    "date": [*_DATE, "(pickup|request|start|trip)day"],
    "passengers": [
        "(n|no|nr|num|number)?(of)?(passengers?|pax|riders|persons|people)(count|cnt|num|number)?",
        "(party|group)size|party|seats",
        f"(nb|nbr|qty|total|count|amount)(of)?{_PEOPLE}|{_PEOPLE}(qty|total|onboard)",
        "occupants|headcount|(n|num)?travell?ers|(n|num)seats|ridercount|personcount",
    ],
    "duration": [
        "invehicle(travel)?time",
        "(trip|ride|travel|journey)?duration(in)?(s|secs?|seconds|ms|min|mins|minutes|hours)?",
        "(trip|ride|travel)(time(in)?)?(s|secs?|seconds|min|mins|minutes)|(trip|ride|travel)time",
    ],
    **_end_vocabulary("pickup"),
    **_end_vocabulary("dropoff"),
}
ROLES = (*(role for role in VOCABULARY if not role.endswith("_id")), "zone_id")


def choose_columns(
    names: Sequence[str], mapping: ColumnMapping, where: str, *, has_zones: bool
) -> dict[str, int]:
    """The position of each column to read, by role. The user's `mapping` comes first."""
    given = {
        role: find_named(name, names, where)
        for role, name in mapping.items()
        if name and role != "zone_id"
    }
    taken = {at for role, fits in given.items() if not role.endswith("time") for at in fits}
    found = recognise(["" if at in taken else name for at, name in enumerate(names)], VOCABULARY)
    if "pickup_time" in given:
        found["time"] = given["pickup_time"]
    elif "time" in given:
        found.pop("pickup_time", None)
    found = {role: at for role, at in found.items() if mapping.get(role, "") is not None} | given

    ends = {end: _choose_end(end, found, given, has_zones) for end in ENDS}
    if "time" not in found or not all(ends.values()):
        raise _lacking(found, [end for end in ENDS if not ends[end]], mapping, names, where)
    for role in (role for end in ends.values() for role in end if role.endswith("zone")):
        if not has_zones:
            raise InputError(
                f"{where} gives places as zone ids ({names[found[role][0]]!r}). Add the zones' "
                "shapes with zones= or --zones; for New York, TLC's taxi_zones.zip."
            )
    roles = ["time", "passengers"]
    if found.get("date") != found["time"]:
        roles.append("date")
    # These only fill gaps and time the roads, so a doubt about them is no reason to stop.
    extras = ["pickup_time", "dropoff_time", "duration"]
    if "time" not in given or "earliest_time" in given:
        extras.append("earliest_time")
    roles += [role for role in extras if len(found.get(role, ())) == 1]
    chosen = (
        {role: found[role] for role in roles if role in found} | ends["pickup"] | ends["dropoff"]
    )
    return {role: only(at, names, role, where, "columns") for role, at in chosen.items()}


def _choose_end(end: str, found: _Found, given: _Found, has_zones: bool) -> dict[str, list[int]]:
    pair = [f"{end}_longitude", f"{end}_latitude"]
    node, zone, id_, point = ([f"{end}_{kind}"] for kind in ("node", "zone", "id", "point"))
    ways = [zone, pair, node, id_, point] if has_zones else [pair, node, zone, id_, point]
    for way in [way for way in ways if given.keys() & way] or ways:
        if way is id_ and id_[0] in found:
            return {(zone if has_zones else node)[0]: found[id_[0]]}
        if all(role in found for role in way):
            # Coordinates beside zone ids show whether the zones are of the right city.
            checks = pair if way is zone and found.keys() >= {*pair} else []
            return {role: found[role] for role in way + checks}
    return {}


def _lacking(
    found: _Found, ends: list[str], mapping: ColumnMapping, names: Sequence[str], where: str
) -> InputError:
    """One error that names every role which is missing."""
    require_header(where, names, ["time,pickup_lon,pickup_lat,dropoff_lon,dropoff_lat"])
    roles = ["time", *(f"{end}_{axis}" for end in ends for axis in ("longitude", "latitude"))]
    cure = setting(
        "columns", **dict(mapping) | {role: "..." for role in roles if role not in found}
    )
    what = ["time"] * ("time" not in found) + [end.replace("off", "-off") for end in ends]
    is_trips = found.keys() & {"time", "pickup_longitude", "pickup_zone"}
    return (InputError if is_trips else WrongTypeError)(
        f"{where} has no {' or '.join(what)} column among {listing(names)}. Name the columns with "
        f"the setting {cure}."
        + (f" A place may also be one column: {ends[0]}_node, _zone or _point." if ends else "")
    )
