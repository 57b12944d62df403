"""`darpmip offer`."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import darpmip
from darpmip.cli import options
from darpmip.cli.source import Source, reads_instance
from darpmip.problem.errors import InputError


@reads_instance
def offer(
    source: Source,
    plan_file: Annotated[Path, Argument(metavar="PLAN")],
    origin: Annotated[
        str | None, Option("--from", metavar="LAT,LON", help="Or X,Y, or an index into a matrix.")
    ] = None,
    destination: Annotated[str | None, Option("--to", metavar="LAT,LON", help="Likewise.")] = None,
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
    count: Annotated[int, Option(min=1, help="Offers at most.")] = 3,
    within: Annotated[float, Option(help="Minutes by which offers may miss the window.")] = 30,
    accept: Annotated[
        int | None, Option(metavar="N", min=1, help="Book offer N, and update both files.")
    ] = None,
) -> None:
    """Offer pickup times for a new trip."""
    from darpmip.io.files import glimpse, read_text
    from darpmip.io.json_document import parse_object
    from darpmip.io.text_tables import printable
    from darpmip.io.validation import validated

    margins = source.pickup_within, source.arrive_within
    is_json = glimpse(source.file)[1].startswith("{")
    if accept and not is_json:
        cure = "turn it into JSON first, with darpmip convert"
        raise InputError(f"{source.file}: a trip can be booked only into a JSON instance; {cure}")
    plan = darpmip.read_plan(plan_file)
    instance = (
        replace(source, pickup_within=None, arrive_within=None) if is_json else source
    ).read()
    told = (origin, destination, pickup, appointment, name, passengers, wheelchairs, service)
    if trip and any(option is not None for option in told):
        raise InputError("--trip holds the whole request, so leave its other options out")
    if trip:
        fields = parse_object(read_text(trip), trip)
    elif origin is None or destination is None:
        raise InputError("give the trip with --from and --to, or with --trip")
    else:
        windows = _windows(plan, pickup, appointment, *margins)
        places = _place(instance, "--from", origin), _place(instance, "--to", destination)
        load = {"seats": max(0, (passengers or 1) - (wheelchairs or 0)), "wheelchairs": wheelchairs}
        fields = {"id": name or _new_name(instance), "load": {u: n for u, n in load.items() if n}}
        for stop, at, window in zip(("pickup", "dropoff"), places, windows, strict=True):
            fields[stop] = {"at": at, "window": window, "service": service or 0.0}
    request = validated(darpmip.Request, fields, trip or "the trip")

    day = darpmip.Day(instance, plan, now, promise)
    offers = day.offer(request, count=max(count, accept or 0), within=within)
    print(printable(str(offers)))
    if len(offers) < (accept or 1):
        print(f"There is no offer {accept}, so nothing is booked.\n" * bool(accept), end="")
        raise Exit(options.FAILED)
    if accept:
        changes = day.accept(offers[accept - 1])
        day.save(source.file, plan_file)
        print(printable(f"\nTrip {request.id} is booked as offer {accept}.\n{changes}"))


def _windows(
    plan: "darpmip.Plan",
    pickup: str | None,
    appointment: str | None,
    pickup_within: float | None,
    arrive_within: float | None,
) -> list[tuple[float, float] | None]:
    """By the service standard."""
    from darpmip.office.day.situation import time_of_day
    from darpmip.office.sheets.standard import ARRIVE_WITHIN, PICKUP_WITHIN

    around = PICKUP_WITHIN if pickup_within is None else pickup_within
    before = ARRIVE_WITHIN if arrive_within is None else arrive_within
    windows: list[tuple[float, float] | None] = [None, None]
    if pickup is not None:
        time = time_of_day("--pickup", pickup, plan)
        windows[0] = max(0.0, time - around), time + around
    if appointment is not None:
        time = time_of_day("--appointment", appointment, plan)
        windows[1] = max(0.0, time - before), time
    return windows


def _place(instance: "darpmip.Instance", option: str, text: str) -> Any:
    import numpy as np

    from darpmip.office.roads.places import match
    from darpmip.office.sheets import cells

    travel = instance.travel
    if travel.time and text.isdecimal():
        return int(text)
    try:
        first, second = map(cells.number, map(str.strip, text.split(",")))
        point = (
            (cells.longitude(second), cells.latitude(first))
            if travel.is_geographic
            else (first, second)
        )
    except ValueError:
        raise InputError(
            f"{option}: expected two numbers such as 52.37,4.89, not {text!r}"
        ) from None
    if travel.coordinates:
        return int(match("the instance's matrix", {point: option}, np.array(travel.coordinates))[0])
    return point


def _new_name(instance: "darpmip.Instance") -> str:
    taken = {trip.id for trip in instance.requests} | {trip.id for trip in instance.set_aside or ()}
    return next(name for number in itertools.count(1) if (name := f"new-{number}") not in taken)
