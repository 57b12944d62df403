"""List the columns of the table of trips and of the table of vehicles, each with its parser.

docs/sheets.md says what the columns mean. The columns of the operating rules are in `rule_columns`.
"""

from typing import Any

from darpmip.office.sheets import cells, mobility, round_trips, rule_columns, times, vocabulary
from darpmip.office.sheets.columns import Schema
from darpmip.office.sheets.time_axis import SHIFT_TIMES, TRIP_TIMES
from darpmip.problem.instance import MAX_REQUESTS, MAX_VEHICLES


def _coordinate_parsers(*places: str) -> dict[str, Any]:
    parsers = {}
    for place in places:
        parsers[f"{place}_lat"] = cells.latitude
        parsers[f"{place}_lon"] = cells.longitude
    return parsers


COMMON_PARSERS: dict[str, Any] = {
    "id": cells.text,
    "seats": cells.count,
    "wheelchairs": cells.count_or_yes_no,
    "stretchers": cells.count_or_yes_no,
    "date": times.date,
    "status": cells.text,
}
STOP_COORDINATES = _coordinate_parsers("pickup", "dropoff")
DEPOT_COORDINATES = _coordinate_parsers("start", "end")

TRIPS = Schema(
    subject="trips",
    parsers={
        **COMMON_PARSERS,
        **STOP_COORDINATES,
        "pickup": cells.place,
        "dropoff": cells.place,
        **dict.fromkeys(TRIP_TIMES, times.moment_or_period),
        "pickup_window": times.moment_or_period,
        "dropoff_window": times.moment_or_period,
        "max_ride": times.duration,
        "service": times.duration,
        "pickup_service": times.duration,
        "dropoff_service": times.duration,
        "mobility": cells.text,
        "pickup_region": cells.text,
        "dropoff_region": cells.text,
        "cancelled": cells.yes_or_no,
        "will_call": cells.yes_or_no,
        "kind": cells.request_kind,
        "passengers": cells.count,
        "escorts": cells.count_or_yes_no,
        "service_level": cells.text,
        "passenger_types": mobility.party,
        "round_trip": round_trips.trip_type,
        "return_time": round_trips.return_time,
        "appointment_length": times.duration,
        "completed": cells.yes_or_no,
        **rule_columns.TRIP_PARSERS,
    },
    aliases=vocabulary.TRIP_ALIASES,
    released_aliases=vocabulary.RELEASED_TRIP_ALIASES,
    weak_names=(
        "pickup",
        "dropoff",
        "appointment",
        "passengers",
        "escorts",
        "cancelled",
        "same_vehicle",
    ),
    required=("id", *STOP_COORDINATES),
    identifying=(*STOP_COORDINATES, "pickup_earliest", "pickup_latest"),
    max_rows=MAX_REQUESTS,
)
FLEET = Schema(
    subject="vehicles",
    parsers={
        **COMMON_PARSERS,
        **DEPOT_COORDINATES,
        "start": cells.place,
        "end": cells.place,
        "shift": times.moment_or_periods,
        "shift_2": times.period,
        "shift_start": times.moment_or_period,
        "shift_end": times.moment_or_period,
        "break": times.moment_or_period,
        "break_start": times.moment_or_period,
        "break_end": times.moment_or_period,
        "arrive_by": times.moment,
        "max_duration": times.duration,
        "region": cells.text,
        "available": cells.yes_or_no,
        **rule_columns.FLEET_PARSERS,
    },
    aliases=vocabulary.FLEET_ALIASES,
    released_aliases=vocabulary.RELEASED_FLEET_ALIASES,
    weak_names=("start", "end", "shift", "break", "available"),
    required=("id", "start_lat", "start_lon", "seats"),
    identifying=(*DEPOT_COORDINATES, *SHIFT_TIMES, "region"),
    max_rows=MAX_VEHICLES,
)

# With transfers at a hub, every stop and vehicle has a region, and vehicles start at the hub.
HUB_TRIPS = TRIPS._replace(required=(*TRIPS.required, "pickup_region", "dropoff_region"))
HUB_FLEET = FLEET._replace(required=("id", "region", "seats"))
