"""The columns of the two tables."""

from typing import Any

from darpmip.office.sheets import cells, operating, statuses, times, vocabulary
from darpmip.office.sheets.days import SHIFT_TIMES, TRIP_TIMES
from darpmip.office.sheets.headers import Layout
from darpmip.problem.instance import MAX_REQUESTS, MAX_VEHICLES


def _coordinates(*places: str) -> dict[str, Any]:
    readers = {"lat": cells.latitude, "lon": cells.longitude}
    return {f"{place}_{axis}": reader for place in places for axis, reader in readers.items()}


COMMON: dict[str, Any] = {
    "id": cells.text,
    "seats": cells.count,
    "wheelchairs": cells.count_or_tick,
    "date": times.date,
    "status": cells.text,
}
TRIPS = Layout(
    what="trips",
    readers=COMMON
    | _coordinates("pickup", "dropoff")
    | dict.fromkeys(("pickup", "dropoff"), cells.place)
    | dict.fromkeys((*TRIP_TIMES, "pickup_window", "dropoff_window"), times.moment_or_period)
    | dict.fromkeys(("max_ride", "service", "pickup_service", "dropoff_service"), times.duration)
    | dict.fromkeys(("mobility", "pickup_region", "dropoff_region"), cells.text)
    | dict.fromkeys(("cancelled", statuses.WAITING), cells.yes_or_no)
    | dict[str, Any](kind=cells.kind, passengers=cells.count, escorts=cells.count_or_tick)
    | operating.TRIP_COLUMNS,
    aliases=vocabulary.TRIPS,
    weak=("pickup", "dropoff", "appointment", "passengers", "escorts", "cancelled"),
    required=("id", *_coordinates("pickup", "dropoff")),
    telltales=(*_coordinates("pickup", "dropoff"), "pickup_earliest", "pickup_latest"),
    most_rows=MAX_REQUESTS,
)
FLEET = Layout(
    what="vehicles",
    readers=COMMON
    | _coordinates("start", "end")
    | dict.fromkeys(("start", "end"), cells.place)
    | dict.fromkeys(("shift", "shift_start", "shift_end"), times.moment_or_period)
    | dict.fromkeys(("break", "break_start", "break_end"), times.moment_or_period)
    | dict[str, Any](arrive_by=times.moment, max_duration=times.duration)
    | dict[str, Any](region=cells.text, available=cells.yes_or_no)
    | operating.FLEET_COLUMNS,
    aliases=vocabulary.FLEET,
    weak=("start", "end", "shift", "break", "available"),
    required=("id", "start_lat", "start_lon", "seats"),
    telltales=(*_coordinates("start", "end"), *SHIFT_TIMES, "region"),
    most_rows=MAX_VEHICLES,
)
HUB_TRIPS = TRIPS._replace(required=(*TRIPS.required, "pickup_region", "dropoff_region"))
HUB_FLEET = FLEET._replace(required=("id", "region", "seats"))
