"""The command `darpmip offer`, which quotes pickup times for a new request and can book one."""

import itertools
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Argument, Exit, Option

import darpmip
from darpmip.cli import dispatch, options
from darpmip.cli.source import InstanceSource, reads_instance
from darpmip.problem.errors import InputError

Window = tuple[float, float]


class _Details(NamedTuple):
    """_Details are the options that describe a trip. Each is None unless it was given."""

    origin: str | None = None
    destination: str | None = None
    pickup: str | None = None
    appointment: str | None = None
    passengers: int | None = None
    wheelchairs: int | None = None
    service: float | None = None


@reads_instance
def offer(
    source: InstanceSource,
    plan_file: Annotated[Path, Argument(metavar="PLAN")],
    origin: Annotated[
        str | None,
        Option(
            "--from", metavar="PLACE", help="An address, LAT,LON, X,Y or an index into a matrix."
        ),
    ] = None,
    destination: Annotated[
        str | None, Option("--to", metavar="PLACE", help="In the same form as --from.")
    ] = None,
    pickup: Annotated[str | None, Option(metavar="TIME", help="The time asked for.")] = None,
    appointment: Annotated[str | None, Option(metavar="TIME", help="Or when to be there.")] = None,
    ready: Annotated[str | None, Option(metavar="TIME", help="Or when the rider is ready.")] = None,
    name: Annotated[
        str | None, Option("--id", help="A waiting or unserved trip, or a name for the new one.")
    ] = None,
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
        int | None, Option(metavar="N", min=1, help="Book offer N into the plan.")
    ] = None,
) -> None:
    """Offer pickup times for a new trip, or for one that waits."""
    from darpmip.io.files import read_head, read_text, require_writable
    from darpmip.io.json_document import parse_object
    from darpmip.io.text_tables import printable
    from darpmip.io.validation import validated
    from darpmip.office.day.waiting_trips import trip_by_id
    from darpmip.problem.booked_trips import with_requests

    is_json = read_head(source.file)[1].startswith("{")
    plan = darpmip.read_plan(plan_file)
    # A JSON instance has its places, so the sources of addresses serve only the caller.
    instance_source = replace(source, address_book=None, nominatim=None) if is_json else source
    instance = instance_source.read_for_new_trips()
    if accept and not is_json:
        require_writable(plan_file, inputs=source.files)
    day = darpmip.Day(dispatch.with_rules_for_the_day(source, instance, plan), plan, now, promise)

    details = _Details(origin, destination, pickup, appointment, passengers, wheelchairs, service)
    request: darpmip.Request | str
    if trip and (name or details != _Details()):
        raise InputError("--trip holds the whole request, so leave its other options out")
    if ready is not None and pickup is not None:
        raise InputError("give either --ready or --pickup")
    if trip:
        request = validated(darpmip.Request, parse_object(read_text(trip), trip), trip)
    elif name and details == _Details():
        request = name
    else:
        request = validated(darpmip.Request, _trip_fields(source, day, name, details), "the trip")
        is_waiting = any(waiting.id == name for waiting in day.waiting)
        has_no_time = (pickup, appointment, ready) == (None, None, None)
        if is_waiting and has_no_time and day.now is not None:
            ready = str(day.now)

    if source.route_rule:  # The rules must know the caller's trip too.
        asked = trip_by_id(day.instance, request) if isinstance(request, str) else request
        instance = source.with_route_rules(instance, made_for=with_requests(day.instance, [asked]))
        day = darpmip.Day(instance, plan, now, promise)

    offers = day.offer(request, count=max(count, accept or 0), within=within, ready=ready)
    print(printable(str(offers)))
    if len(offers) < (accept or 1):
        if accept:
            print(f"There is no offer {accept}, so nothing is booked.")
        raise Exit(options.FAILED)
    if accept:
        chosen = offers[accept - 1]
        changes = day.accept(chosen)
        if is_json:
            day.save(source.file, plan_file)
        else:  # The plan carries the booking, and the planner's sheet stays as it is.
            darpmip.write_plan(day.plan, plan_file)
        print(printable(f"\nTrip {chosen.trip.id} is booked as offer {accept}.\n{changes}"))


def _trip_fields(
    source: InstanceSource, day: "darpmip.Day", name: str | None, details: _Details
) -> dict[str, Any]:
    """Return the fields of the request. A trip that the instance has keeps what is not given."""
    from darpmip.office.day.new_trip import load_of
    from darpmip.office.day.waiting_trips import trip_by_id

    instance = day.instance
    set_aside = (entry.id for entry in instance.set_aside or () if entry.request)
    if name and name in {*(request.id for request in instance.requests), *set_aside}:
        fields = trip_by_id(instance, name).model_dump()
    elif details.origin is None or details.destination is None:
        raise InputError("give the trip with --from and --to, with --trip, or by its --id")
    else:
        fields = {"id": name or _unused_id(instance), "pickup": {}, "dropoff": {}}

    if details.passengers is not None or details.wheelchairs is not None:
        load = fields.get("load", {})
        old_wheelchairs = round(load.pop("wheelchairs", 0))
        old_passengers = round(load.pop("seats", 0)) + old_wheelchairs
        wheelchairs = old_wheelchairs if details.wheelchairs is None else details.wheelchairs
        passengers = details.passengers or max(old_passengers, wheelchairs, 1)
        if wheelchairs > passengers:
            cause = f"are among the passengers, so --passengers must be at least {wheelchairs}"
            raise InputError(f"--wheelchairs: those who use one {cause}")
        fields["load"] = load | load_of(passengers, wheelchairs)
    windows = _windows(source, day.plan, details.pickup, details.appointment)
    for kind, window in zip(("pickup", "dropoff"), windows, strict=True):
        if any(windows):
            fields[kind]["window"] = window
        if details.service is not None:
            fields[kind]["service"] = details.service
    _set_places(source, day, fields, details)
    return fields


def _set_places(
    source: InstanceSource, day: "darpmip.Day", fields: dict[str, Any], details: _Details
) -> None:
    """Put the places that were given into a request's fields, and print their addresses."""
    from darpmip.io.text_tables import printable
    from darpmip.office.day.sheet_notes import with_note
    from darpmip.office.journal.place_finder import PlaceFinder
    from darpmip.office.report.manifest import distinct_keys

    finder = PlaceFinder(dispatch.address_sources(source))
    titles = distinct_keys(request.info or () for request in day.instance.requests)
    has_address = False
    for title, meaning, kind in (("From", "origin", "pickup"), ("To", "destination", "dropoff")):
        if (text := getattr(details, meaning)) is None:
            continue
        place, found = finder.place(day, f"--{title.lower()}", text)
        if found.address or place != fields[kind].get("at"):
            fields["info"] = with_note(fields.get("info"), meaning, found.address, titles) or None
        fields[kind]["at"] = place
        has_address |= bool(found.address)
        if str(found):
            print(printable(f"{title}: {found}"))
    if has_address and fields["pickup"]["at"] == fields["dropoff"]["at"]:
        raise InputError("--from and --to are the same place")


def _windows(
    source: InstanceSource, plan: "darpmip.Plan", pickup: str | None, appointment: str | None
) -> tuple[Window | None, Window | None]:
    """Return the windows of the pickup and the drop-off, by the rule that spreadsheets follow."""
    from darpmip.office.day.situation import time_of_day

    margins = source.margin_options.margins()
    pickup_window = dropoff_window = None
    if pickup is not None:
        pickup_window = margins.pickup_window(time_of_day("--pickup", pickup, plan))
    if appointment is not None:
        dropoff_window = margins.dropoff_window(time_of_day("--appointment", appointment, plan))
    return pickup_window, dropoff_window


def _unused_id(instance: "darpmip.Instance") -> str:
    """Return the first of new-1, new-2 and so on that no request of the instance has as its id."""
    taken = {request.id for request in instance.requests}
    taken |= {request.id for request in instance.set_aside or ()}
    candidates = (f"new-{number}" for number in itertools.count(1))
    return next(name for name in candidates if name not in taken)
