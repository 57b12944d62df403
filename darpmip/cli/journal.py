"""The commands `darpmip journal ...`, which start a day's journal, read it and add to it."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option, Typer

import darpmip
from darpmip.cli import dispatch, options
from darpmip.cli.source import InstanceSource, reads_instance
from darpmip.problem.errors import InputError

if TYPE_CHECKING:
    from darpmip.office.journal.place_finder import PlaceFinder

app = Typer(help="Keep the record of a running day.", no_args_is_help=True, rich_markup_mode=None)

JournalFile = Annotated[Path, Argument(metavar="JOURNAL")]
Now = Annotated[
    str | None, Option(metavar="TIME", help="The time of day. Default: the computer's time.")
]
Key = Annotated[
    str | None, Option(metavar="TEXT", help="A command that is repeated with its key counts once.")
]
FirstPlan = Annotated[
    Path | None, Option("--plan", help="The day's first plan. Default: solve for one.")
]
Promise = Annotated[
    float | None,
    Option(metavar="MIN", help="How far a change may move a planned pickup. Default: 10."),
]
ChangePrice = Annotated[
    float | None,
    Option(help="What each change for a rider or a driver must save. Default: 1."),
]
KINDS = "call, delay, cancellation, no-show, breakdown, repair, arrival, move, lock, unlock, told"


def start_journal(
    source: InstanceSource,
    path: Path,
    plan_file: Path | None,
    promise: float | None,
    change_price: float | None,
    time_limit: float | None,
) -> "darpmip.Journal":
    """Read the instance, plan it unless a plan is given, and return its new journal."""
    from darpmip.cli.progress import progress_display
    from darpmip.io.files import require_writable
    from darpmip.office.journal.journal import require_storable
    from darpmip.office.journal.storage import is_journal

    if path.is_file() and path.stat().st_size:
        advice = f"to go on with it, run: darpmip desk {path}. " if is_journal(path) else ""
        raise InputError(f"{path}: exists already; {advice}A new day needs another file name.")
    if plan_file and time_limit is not None:
        raise InputError("--plan gives the first plan, so leave --time-limit out")
    require_writable(path)
    margins = source.margin_options.margins()._asdict()
    instance = source.read_for_new_trips()
    require_storable(instance)
    if plan_file:
        plan = darpmip.read_plan(plan_file)
    else:
        with progress_display() as show:
            result = darpmip.solve(instance, time_limit=time_limit, on_progress=show)
        if result.interrupted:
            raise Exit(options.INTERRUPTED)
        plan = result.plan
    settings = _given(promise=promise, change_price=change_price, **margins)
    return darpmip.Journal.create(path, instance, plan, **settings)


def place_finder(source: InstanceSource) -> "PlaceFinder":
    """Return what finds a caller's addresses and their travel times, by the source's options."""
    from darpmip.office.journal.place_finder import PlaceFinder

    addresses = dispatch.address_sources(source)
    if not (source.roads or source.osrm):
        return PlaceFinder(addresses)
    from darpmip.office.journal.road_paths import NetworkPaths, ServerPaths

    if not source.roads:
        return PlaceFinder(addresses, ServerPaths(str(source.osrm)))
    if source.osrm:
        raise InputError("--osrm gives the travel times, so leave --roads out")
    return PlaceFinder(addresses, NetworkPaths(source.roads, source.speed))


@app.command()
@reads_instance
def start(
    source: InstanceSource,
    output: Annotated[Path, Option("--output", "-o", help="The journal to create.")],
    plan: FirstPlan = None,
    promise: Promise = None,
    change_price: ChangePrice = None,
    time_limit: options.TimeLimit = None,
) -> None:
    """Start the journal of a day."""
    journal = start_journal(source, output, plan, promise, change_price, time_limit)
    _print(f"The journal is in {output}. {_count_trips(journal.day())}")


@app.command()
def show(file: JournalFile, now: Now = None) -> None:
    """List the entries, and who has yet to be told of a change."""
    journal = darpmip.Journal(file)
    entries, day = journal.snapshot(now)
    _print(*entries, "", _count_trips(day))
    _print(*(f"{entry.request} is not served: {entry.reason}" for entry in day.plan.unserved))
    _print(*(f"{request.id} waits for a call" for request in day.waiting))
    if (untold := journal.to_tell(now)).riders or untold.drivers:
        _print(untold.describe(day.instance.requests))


@app.command()
def record(
    file: JournalFile,
    kind: Annotated[str, Argument(help=f"One of {KINDS}.")],
    trip: Annotated[str | None, Option(help="The id of the trip.")] = None,
    vehicle: Annotated[str | None, Option(help="The id of the vehicle.")] = None,
    minutes: Annotated[float | None, Option(help="Of a delay.")] = None,
    stop: Annotated[Literal["pickup", "dropoff"] | None, Option(help="Of an arrival.")] = None,
    time: Annotated[str | None, Option(help="Of an arrival. Default: now.")] = None,
    ready: Annotated[str | None, Option(metavar="TIME", help="Of a call. Default: now.")] = None,
    preview: Annotated[
        bool, Option("--preview", help="Only show what it would cost, break and change.")
    ] = False,
    now: Now = None,
    key: Key = None,
) -> None:
    """Record a mishap, an arrival or a decision, and replan as little as it requires."""
    journal = darpmip.Journal(file)
    fields = _given(trip=trip, vehicle=vehicle, minutes=minutes, stop=stop, time=time, ready=ready)
    if preview:
        outcome = journal.preview(kind, now=now, **fields)
        _print(outcome.describe(journal.day(now).instance.requests), "Nothing is recorded.")
    else:
        _print_entry(journal, journal.record(kind, now=now, key=key, **fields))


@app.command()
def offer(
    file: JournalFile,
    trip: Annotated[
        str | None, Option("--id", help="A waiting or an unserved trip, or the id of a new one.")
    ] = None,
    origin: Annotated[
        str | None, Option("--from", metavar="PLACE", help="An address, or LAT,LON.")
    ] = None,
    destination: Annotated[str | None, Option("--to", metavar="PLACE")] = None,
    pickup: Annotated[str | None, Option(metavar="TIME", help="Default: at once.")] = None,
    appointment: Annotated[str | None, Option(metavar="TIME", help="Or when to be there.")] = None,
    passengers: Annotated[int | None, Option(help="Default: 1.")] = None,
    wheelchairs: Annotated[int | None, Option(help="How many of them use one.")] = None,
    return_of: Annotated[str | None, Option(metavar="TRIP", help="The outward trip.")] = None,
    name: Annotated[str | None, Option(help="The rider's name.")] = None,
    phone: Annotated[str | None, Option(help="The rider's telephone number.")] = None,
    accept: Annotated[int | None, Option(metavar="N", min=1, help="Book offer N.")] = None,
    address_book: Annotated[
        Path | None, Option(help="Known addresses. Default: address-book.csv beside the journal.")
    ] = None,
    nominatim: Annotated[
        str | None, Option(metavar="URL", help="A server to send new addresses to.")
    ] = None,
    roads: Annotated[Path | None, Option(help="The map that the day was planned on.")] = None,
    speed: Annotated[float | None, Option(help="The km/h that went with that map.")] = None,
    osrm: Annotated[str | None, Option(metavar="URL", help="Or the day's OSRM server.")] = None,
    now: Now = None,
    key: Key = None,
) -> None:
    """Offer pickup times for a trip, and book one."""
    from darpmip.io.validation import validated
    from darpmip.office.journal.callers import Caller, trip_for

    journal = darpmip.Journal(file)
    if key and accept and (entry := journal.entry_with_key(key)) and entry.event.kind == "booking":
        return _print_entry(journal, entry)
    day = journal.day(now)
    details = _given(origin=origin, destination=destination, appointment=appointment)
    details |= _given(passengers=passengers, wheelchairs=wheelchairs, name=name, phone=phone)
    details |= _given(return_of=return_of)
    count = max(3, accept or 0)
    added = None
    if speed and not roads:
        raise InputError("--speed goes with --roads; otherwise the journal has the day's speed")
    if trip and not details:
        offers = day.offer(trip, count=count, ready=pickup)
    elif origin is None or destination is None:
        raise InputError("give a new trip with --from and --to, or a waiting one with --id alone")
    else:
        caller = validated(Caller, details | _given(id=trip, pickup=pickup), None)
        source = InstanceSource(
            file,
            roads=roads,
            speed=speed,
            osrm=osrm,
            address_book=address_book,
            nominatim=nominatim,
        )
        request, journey, day = trip_for(caller, day, journal.settings, place_finder(source))
        added = journey.added
        for title, found in zip(("From", "To"), journey.found, strict=True):
            if str(found):
                _print(f"{title}: {found}")
        offers = day.offer(request, count=count, ready=caller.ready_time(day))
    _print(offers)
    if len(offers) < (accept or 1):
        if accept:
            _print(f"There is no offer {accept}, so nothing is booked.")
        raise Exit(options.FAILED)
    if accept:
        _print_entry(journal, journal.book_with_places(offers[accept - 1], added, now=now, key=key))
    return None


@app.command()
def improve(
    file: JournalFile,
    accept: Annotated[bool, Option("--accept", help="Make what is found the day's plan.")] = False,
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    workers: options.Workers = None,
    now: Now = None,
) -> None:
    """Search for a better plan for the rest of the day."""
    journal = darpmip.Journal(file)
    day = journal.day(now)
    time = day.now or 0.0
    proposal = day.preview(now=time, time_limit=time_limit, iterations=iterations, workers=workers)
    if not proposal.changes:
        _print("No better plan was found.")
    elif accept:
        _print_entry(journal, journal.adopt(proposal, now=time))
    else:
        _print(proposal, "Nothing is recorded without --accept.")


@app.command()
def undo(
    file: JournalFile,
    entry: Annotated[int | None, Argument(help="Its number. Default: the latest.")] = None,
    now: Now = None,
    key: Key = None,
) -> None:
    """Take back a wrong entry. It stays in the journal."""
    journal = darpmip.Journal(file)
    _print_entry(journal, journal.undo(entry, now=now, key=key))


@app.command()
def export(
    file: JournalFile,
    instance_file: Annotated[Path, Argument(metavar="INSTANCE.json")],
    plan_file: Annotated[Path, Argument(metavar="PLAN.json")],
) -> None:
    """Write the present instance and plan as JSON, for check, report and solve."""
    from darpmip.io.files import require_writable

    day = darpmip.Journal(file).day()
    for path in (instance_file, plan_file):
        require_writable(path, inputs=(file,))
    day.save(instance_file, plan_file)
    _print(f"Wrote {instance_file} and {plan_file}.")


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value is not None}


def _count_trips(day: "darpmip.Day") -> str:
    wanted = {request.id for request in day.instance.requests} - day.plan.withdrawn.keys()
    planned = wanted - {entry.request for entry in day.plan.unserved}
    return f"{len(planned)} of {len(wanted)} trips are planned."


def _print_entry(journal: "darpmip.Journal", entry: "darpmip.Entry") -> None:
    _print(entry, entry.outcome.describe(journal.day().instance.requests))


def _print(*lines: object) -> None:
    from darpmip.io.text_tables import printable

    for line in lines:
        print(printable(str(line)))
