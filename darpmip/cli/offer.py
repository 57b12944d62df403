"""The command `darpmip offer`, which quotes pickup times for a new request and can book one."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import darpmip
from darpmip.cli import options
from darpmip.cli.source import InstanceSource, reads_instance
from darpmip.problem.errors import InputError

Window = tuple[float, float]


@reads_instance
def offer(
    source: InstanceSource,
    plan_file: Annotated[Path, Argument(metavar="PLAN")],
    origin: Annotated[
        str | None, Option("--from", metavar="LAT,LON", help="Or X,Y, or an index into a matrix.")
    ] = None,
    destination: Annotated[
        str | None, Option("--to", metavar="LAT,LON", help="In the same form as --from.")
    ] = None,
    pickup: Annotated[str | None, Option(metavar="TIME", help="The time asked for.")] = None,
    appointment: Annotated[str | None, Option(metavar="TIME", help="Or when to be there.")] = None,
    name: Annotated[str | None, Option("--id", help="Default: new-1, new-2 and so on.")] = None,
    passengers: Annotated[int | None, Option(min=1, help="Default: 1.")] = None,
    wheelchairs: Annotated[int | None, Option(min=0, help="How many of them use one.")] = None,
    service: Annotated[float | None, Option(min=0, help="Minutes at each stop.")] = None,
    trip: Annotated[
        Path | None, Option(metavar="JSON", help="Instead of all these, a whole request.")
    ] = None,
    now: options.Now = None,
    promise: options.Promise = None,
    count: Annotated[int, Option(min=1, help="The most offers to make.")] = 3,
    within: Annotated[float, Option(help="Minutes by which offers may miss the window.")] = 30,
    accept: Annotated[
        int | None, Option(metavar="N", min=1, help="Book offer N, and update both files.")
    ] = None,
) -> None:
    """Offer pickup times for a new trip."""
    from darpmip.io.files import read_head, read_text
    from darpmip.io.json_document import parse_object
    from darpmip.io.text_tables import printable
    from darpmip.io.validation import validated

    is_json = read_head(source.file)[1].startswith("{")
    if accept and not is_json:
        remedy = "turn it into JSON first, with darpmip convert"
        raise InputError(f"{source.file}: a trip can be booked only into a JSON instance; {remedy}")
    plan = darpmip.read_plan(plan_file)
    if is_json:  # a JSON instance has its windows, so these two options apply only to the new trip
        instance = replace(source, pickup_within=None, arrive_within=None).read()
    else:
        instance = source.read()

    details = (origin, destination, pickup, appointment, name, passengers, wheelchairs, service)
    if trip and any(option is not None for option in details):
        raise InputError("--trip holds the whole request, so leave its other options out")
    if trip:
        fields = parse_object(read_text(trip), trip)
    elif origin is None or destination is None:
        raise InputError("give the trip with --from and --to, or with --trip")
    else:
        pickup_window, dropoff_window = _windows(source, plan, pickup, appointment)
        pickup_at = _parse_place(instance, "--from", origin)
        dropoff_at = _parse_place(instance, "--to", destination)
        fields = {
            "id": name or _unused_id(instance),
            "load": _load(passengers or 1, wheelchairs or 0),
            "pickup": {"at": pickup_at, "window": pickup_window, "service": service or 0.0},
            "dropoff": {"at": dropoff_at, "window": dropoff_window, "service": service or 0.0},
        }
    request = validated(darpmip.Request, fields, trip or "the trip")

    day = darpmip.Day(instance, plan, now, promise)
    offers = day.offer(request, count=max(count, accept or 0), within=within)
    print(printable(str(offers)))
    if len(offers) < (accept or 1):
        if accept:
            print(f"There is no offer {accept}, so nothing is booked.")
        raise Exit(options.FAILED)
    if accept:
        changes = day.accept(offers[accept - 1])
        day.save(source.file, plan_file)
        print(printable(f"\nTrip {request.id} is booked as offer {accept}.\n{changes}"))


def _windows(
    source: InstanceSource, plan: "darpmip.Plan", pickup: str | None, appointment: str | None
) -> tuple[Window | None, Window | None]:
    """Return the windows of the pickup and the drop-off, by the rule that spreadsheets follow."""
    from darpmip.office.day.situation import time_of_day
    from darpmip.office.sheets.service_standard import ARRIVE_WITHIN, PICKUP_WITHIN

    pickup_window = dropoff_window = None
    if pickup is not None:
        time = time_of_day("--pickup", pickup, plan)
        margin = PICKUP_WITHIN if source.pickup_within is None else source.pickup_within
        pickup_window = max(0.0, time - margin), time + margin
    if appointment is not None:
        time = time_of_day("--appointment", appointment, plan)
        margin = ARRIVE_WITHIN if source.arrive_within is None else source.arrive_within
        dropoff_window = max(0.0, time - margin), time
    return pickup_window, dropoff_window


def _load(passengers: int, wheelchairs: int) -> dict[str, int]:
    """Return a request's load. The passengers include those in wheelchairs, who need no seat."""
    load = {"seats": passengers - wheelchairs, "wheelchairs": wheelchairs}
    return {unit: amount for unit, amount in load.items() if amount > 0}


def _parse_place(instance: "darpmip.Instance", option: str, text: str) -> int | tuple[float, float]:
    """Return a place as the instance writes it: as an index into its matrix, or as a point."""
    import numpy as np

    from darpmip.office.roads.places import match
    from darpmip.office.sheets import cells

    travel = instance.travel
    if travel.time and text.isdecimal():
        return int(text)
    try:
        first, second = (cells.number(part.strip()) for part in text.split(","))
        point = first, second
        if travel.is_geographic:  # users write the latitude first, and instances the longitude
            point = cells.longitude(second), cells.latitude(first)
    except ValueError:
        raise InputError(
            f"{option}: expected two numbers such as 52.37,4.89, not {text!r}"
        ) from None
    if travel.coordinates:
        indices = match("the instance's matrix", {point: option}, np.array(travel.coordinates))
        return int(indices[0])
    return point


def _unused_id(instance: "darpmip.Instance") -> str:
    """Return the first of new-1, new-2 and so on that no request of the instance has as its id."""
    taken = {request.id for request in instance.requests}
    taken |= {request.id for request in instance.set_aside or ()}
    candidates = (f"new-{number}" for number in itertools.count(1))
    return next(name for name in candidates if name not in taken)
