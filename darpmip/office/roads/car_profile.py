"""Tell from the tags of OpenStreetMap where a van may drive, and how fast.

What is open follows `car.lua`, the car profile of the Open Source Routing Machine (OSRM), with one
exception: `highway=road`, a road whose class is not yet mapped, is open here. The speeds on roads
are our own, and lower than OSRM's, because turns and traffic lights take no time here.
"""

import re
from typing import Literal, NamedTuple

from darpmip.office.roads.extract import Tags

Direction = Literal["forward", "backward"]  # in the order of a way's nodes, or against it

# These are the classes of road, with their speed in km/h where no limit is mapped.
DEFAULT_SPEEDS = {
    "motorway": 90,
    "trunk": 70,
    "primary": 45,
    "secondary": 40,
    "tertiary": 35,
    "unclassified": 30,
    "road": 25,
    "residential": 22,
    "winter_road": 20,
    "ice_road": 15,
    "service": 12,
    "living_street": 10,
}
OTHER_SPEED = 10  # on a track or a path that a tag opens to cars
FERRY_SPEEDS = {"ferry": 5, "shuttle_train": 10}  # in km/h, where no duration is mapped
SHARE_OF_SPEED_LIMIT = 0.75  # Junctions and traffic keep the average speed below the limit.
SPEED_LIMIT = re.compile(r"([1-9]\d{0,2})( ?mph)?")
KM_PER_MILE = 1.609  # rounded as in OSRM's profile

VEHICLE_CLASSES = ("motorcar", "motor_vehicle", "vehicle")  # The most specific is first.
ACCESS_KEYS = (*VEHICLE_CLASSES, "access")
OPEN = {"yes", "permissive", "designated", "hov", *VEHICLE_CLASSES}
# A road with one of these values is only for reaching the places along it.
LOCAL = {"private", "delivery", "destination", "customers", "permit", "residents", "unknown"}
CLOSED = {
    *("no", "agricultural", "forestry", "emergency", "emergency_vehicle", "military", "official"),
    *("psv", "taxi", "share_taxi", "minibus", "bus", "foot", "restricted"),
}
BLOCKING_TAGS = {
    *(("highway", value) for value in ("steps", "construction", "proposed")),
    ("area", "yes"),
    ("railway", "construction"),
    ("oneway", "reversible"),
    ("impassable", "yes"),
    ("status", "impassable"),
    ("smoothness", "impassable"),
    ("service", "emergency_access"),
}
MINOR_WORKS = ("no", "widening", "minor")
PASSABLE_BARRIERS = {
    *("cattle_grid", "border_control", "toll_booth", "sally_port", "no", "entrance", "arch"),
    "height_restrictor",
}
GATE_MINUTES = {"gate": 1.0, "lift_gate": 1.0}

# A van is given the size of OSRM's car, in metres and tonnes.
HEIGHT = 2.0
WIDTH = 1.9
LENGTH = 4.8
WEIGHT = 2.0
METRES_PER_INCH = 0.0254
TONNES_PER_UNIT = {"lbs": 0.00045359237, "kg": 0.001}

ISO_DURATION = re.compile(r"P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?")


class Passage(NamedTuple):
    """A Passage says how a van may use a way in one direction."""

    speed: float  # in km/h
    is_local: bool  # whether it may be used only to reach or to leave a place along it
    allows_stops: bool  # False on ferries and on private service roads


def passage(tags: Tags, direction: Direction, speed: float | None) -> Passage | None:
    """Return how a van may use a way in this direction, or None if it may not.

    `speed`, in km/h, is for the roads that have no speed limit.
    """
    if _is_blocked(tags) or not _fits(tags, direction) or _is_against_one_way(tags, direction):
        return None
    road_class = tags.get("highway", "").removesuffix("_link")
    is_road = road_class in DEFAULT_SPEEDS
    access = _most_open(_directed(tags, ACCESS_KEYS, direction))
    if access in CLOSED or (access in LOCAL - {"unknown"} and not is_road):
        return None
    if ferry_speed := FERRY_SPEEDS.get(tags.get("route", "")):
        return Passage(ferry_speed, is_local=False, allows_stops=False)
    if not is_road and not (road_class and access):  # A track or a path needs a tag that opens it.
        return None
    speed = (speed or DEFAULT_SPEEDS[road_class]) if is_road else OTHER_SPEED
    if limit := SPEED_LIMIT.match(_directed(tags, ("maxspeed",), direction)):
        speed = SHARE_OF_SPEED_LIMIT * int(limit[1]) * (KM_PER_MILE if limit[2] else 1)
    lanes = _directed(tags, ("hov:lanes",), direction)
    is_for_car_pools = tags.get("hov") == "designated" or set(lanes.split("|")) == {"designated"}
    return Passage(
        speed,
        is_local=is_for_car_pools or (is_road and access in LOCAL),
        allows_stops=(road_class, access) != ("service", "private"),
    )


def crossing_minutes(tags: Tags) -> float | None:
    """Return the `duration` of a whole ferry route or movable bridge, or None if it has none."""
    if tags.get("route") not in FERRY_SPEEDS and tags.get("bridge") != "movable":
        return None
    written = tags.get("duration", "").strip()
    if clock := re.fullmatch(r"(\d+)(?::(\d\d?))?(?::(\d\d?))?", written):
        if not clock[2]:  # A bare number is minutes. A duration of 0 counts as none.
            return float(clock[1]) or None
        days, hours, minutes, seconds = 0, *(int(part or 0) for part in clock.groups())
    elif iso := ISO_DURATION.fullmatch(written):
        days, hours, minutes, seconds = (int(part or 0) for part in iso.groups())
    else:
        return None
    return (24 * days + hours) * 60 + minutes + seconds / 60 or None


def barrier_minutes(tags: Tags) -> float | None:
    """Return the minutes that it takes to pass a node, or None if a van cannot pass it."""
    if access := _most_open(next((tags[key] for key in ACCESS_KEYS if key in tags), "")):
        return None if access in CLOSED else 0.0
    barrier = tags.get("barrier", "no")
    if barrier == "height_restrictor" and _metres(tags.get("maxheight", "")) < HEIGHT:
        return None
    is_passable = (
        barrier in PASSABLE_BARRIERS
        or tags.get("bollard") == "rising"
        or tags.get("kerb") in ("lowered", "flush")
        or (barrier == "kerb" and tags.get("highway") == "crossing")
        or (barrier == "fence" and tags.get("sensory") in ("audible", "audio"))
    )
    return GATE_MINUTES.get(barrier, 0.0 if is_passable else None)


def restriction_kind(tags: Tags) -> Literal["no", "only"] | None:
    """Return whether a relation forbids its turn or all others, or None if it binds no van."""
    if {name.strip() for name in tags.get("except", "").split(";")} & set(VEHICLE_CLASSES):
        return None
    keys = (*(f"restriction:{name}" for name in VEHICLE_CLASSES), "restriction")
    value = next((tags[key] for key in keys if key in tags), "")
    if value.startswith("only_"):
        return "only"
    return "no" if value.startswith("no_") and not value.endswith("_on_red") else None


def _directed(tags: Tags, keys: tuple[str, ...], direction: Direction) -> str:
    """Return the value of the first key that the way has, for this direction or for both."""
    for key in keys:
        if value := tags.get(f"{key}:{direction}") or tags.get(key):
            return value
    return ""


def _most_open(access: str) -> str:
    """Return the value that allows most, from a list such as "agricultural;forestry"."""
    values = [value.strip() for value in access.split(";")]
    # The order is OPEN, LOCAL, CLOSED, and last any value that is in none of these sets.
    return max(values, key=lambda value: (value in OPEN, value in LOCAL, value in CLOSED))


def _is_blocked(tags: Tags) -> bool:
    is_being_built = tags.get("construction", "no") not in MINOR_WORKS
    is_only_planned = "proposed" in tags and "highway" not in tags
    return is_being_built or is_only_planned or not BLOCKING_TAGS.isdisjoint(tags.items())


def _is_against_one_way(tags: Tags, direction: Direction) -> bool:
    keys = (*(f"oneway:{name}" for name in VEHICLE_CLASSES), "oneway")
    oneway = next((tags[key] for key in keys if key in tags), None)
    if oneway == "-1":
        return direction == "forward"
    is_implied = tags.get("highway") == "motorway" or tags.get("junction") in (
        "roundabout",
        "circular",
    )
    is_one_way = oneway in ("yes", "true", "1") or (is_implied and oneway != "no")
    return is_one_way and direction == "backward"


def _fits(tags: Tags, direction: Direction) -> bool:
    """Tell whether a van is within the way's limits on height, width, length and weight."""
    height = _directed(tags, ("maxheight:physical", "maxheight"), direction)
    width = _directed(tags, ("maxwidth:physical", "maxwidth", "width", "est_width"), direction)
    length = _directed(tags, ("maxlength",), direction)
    weight = _directed(tags, ("maxweightrating", "maxweight"), direction)
    tonnes_per_unit = next((each for unit, each in TONNES_PER_UNIT.items() if unit in weight), 1.0)
    return (
        _metres(height) >= HEIGHT
        and _metres(width) > WIDTH
        and _metres(length) >= LENGTH
        and _first_number(weight) * tonnes_per_unit >= WEIGHT
    )


def _metres(limit: str) -> float:
    """Parse a length such as `2.1` or `6'6"`. It is infinite if there is no number."""
    feet, mark, inches = limit.partition("'")
    if not mark:
        return _first_number(limit)
    # The appended 0 is the number of inches if none is written.
    return (12 * _first_number(feet) + _first_number(f"{inches} 0")) * METRES_PER_INCH


def _first_number(text: str) -> float:
    """Return the first number in the text, or infinity, which is no limit, if there is none."""
    found = re.search(r"[0-9]+([.,][0-9]+)?", text) if text else None
    return float(found[0].replace(",", ".")) if found else float("inf")
