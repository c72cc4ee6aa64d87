"""Which columns of a trip table play which role."""

from collections.abc import Mapping, Sequence

from fairride_gym.errors import InputError
from fairride_gym.io.files import WrongTypeError
from fairride_gym.io.tabular.names import (
    LATITUDE,
    LONGITUDE,
    find_named,
    lacks_header,
    listing,
    only,
    recognise,
)

ENDS = ("pickup", "dropoff")
_PREFIX = "(tpep|lpep|trip|ride|journey|taxi)?"
_REQUEST = "(request(ed)?|rq|req|order(ed)?|booking|booked|call)"
_END_WORDS = {
    "pickup": "(pickup|pickedup|pu|start(ed|ing)?|origin|orig|o|from|source|src|begin|departure)",
    "dropoff": "(dropoff|droppedoff|drop|do|end(ed|ing)?|destination|dest|dst|d|to|target|arrival)",
}
_UNIT = "(local|utc|s|secs?|seconds|ms)?"
_TIME = f"(datetime|timestamp|time|ts|dt|at|seconds){_UNIT}"
_FILLER = "(centroid|location|loc|point|station|position|pos|coord|coordinate|taxi)?"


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
    return vocabulary | {f"{end}_id": [f"{words}(id|location)?"]}  # a node's or a zone's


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
        *_DATE,
        f"{_CLOCK}time(min|minutes|hours)",
    ],
    "date": [*_DATE, "(pickup|request|start|trip)day"],
    "passengers": [
        "(n|no|nr|num|number)?(of)?(passengers?|pax|riders|persons|people)(count|cnt|num|number)?",
        "(party|group)size|party|seats",
        f"(nb|nbr|qty|total|count|amount)(of)?{_PEOPLE}|{_PEOPLE}(qty|total|onboard)",
        "occupants|headcount|(n|num)?travell?ers|(n|num)seats|ridercount|personcount",
    ],
    "duration": [
        "(trip|ride|travel|journey)?duration(in)?(s|secs?|seconds|ms|min|mins|minutes|hours)?",
        "(trip|ride|travel)(time(in)?)?(s|secs?|seconds|min|mins|minutes)|(trip|ride|travel)time",
    ],
    **_end_vocabulary("pickup"),
    **_end_vocabulary("dropoff"),
}
ROLES = (*(role for role in VOCABULARY if not role.endswith("_id")), "zone_id")


def choose_columns(
    names: Sequence[str], mapping: Mapping[str, str | None], where: str, *, has_zones: bool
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

    if "time" not in found:
        if lacks_header(names):
            raise WrongTypeError(
                f"{where} has no header: it starts with {listing(names)}. Add a first line that "
                "names the columns in their order, like time,pickup_lon,pickup_lat,dropoff_lon,"
                "dropoff_lat."
            )
        is_trips = any(f"pickup_{kind}" in found for kind in ("longitude", "zone"))
        raise (InputError if is_trips else WrongTypeError)(
            f"{where} has no request or pickup time column among {listing(names)}. "
            'Name it with the setting columns={"time": "..."}.'
        )
    roles = ["time", "passengers"]
    if found.get("date") != found["time"]:
        roles.append("date")
    # These only fill gaps and time the roads, so a doubt about them is no reason to stop.
    roles += [r for r in ("pickup_time", "dropoff_time", "duration") if len(found.get(r, ())) == 1]
    chosen = {role: found[role] for role in roles if role in found}
    for end in ENDS:
        chosen |= _choose_end(end, found, given, names, where, has_zones)
    cure = 'Choose with the setting columns={{"{}": "..."}}.'
    return {role: only(at, names, role, where, cure.format(role)) for role, at in chosen.items()}


def _choose_end(
    end: str,
    found: Mapping[str, list[int]],
    given: Mapping[str, list[int]],
    names: Sequence[str],
    where: str,
    has_zones: bool,
) -> dict[str, list[int]]:
    point, node, zone = [f"{end}_longitude", f"{end}_latitude"], [f"{end}_node"], [f"{end}_zone"]
    ways = [zone, point, node] if has_zones else [point, node, zone]
    for way in [way for way in ways if given.keys() & way] or ways:
        if all(role in found for role in way):
            if way is zone and not has_zones:
                raise InputError(
                    f"{where} gives places as zone ids ({names[found[zone[0]][0]]!r}). Add the "
                    "zones' shapes with zones= or --zones; for New York, TLC's taxi_zones.zip."
                )
            # Coordinates beside zone ids show whether the zones are of the right city.
            checks = point if way is zone and found.keys() >= {*point} else []
            return {role: found[role] for role in way + checks}
    if f"{end}_id" in found and not given.keys() & point:
        return {(zone if has_zones else node)[0]: found[f"{end}_id"]}
    raise InputError(_no_end(end, found, names, where))


def _no_end(end: str, found: Mapping[str, list[int]], names: Sequence[str], where: str) -> str:
    lacking = [other for other in ENDS if not any(role.startswith(other) for role in found)]
    what = " or ".join(dict.fromkeys([end, *lacking])).replace("dropoff", "drop-off")
    return (
        f"{where} has no {what} column for the place (longitude and latitude, node or zone) "
        f"among {listing(names)}. Use a file that has one, or name it with the setting "
        f'columns={{"{end}_zone": "..."}}, {end}_node, or {end}_longitude and {end}_latitude.'
    )
