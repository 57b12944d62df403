"""The options with which `darpmip solve` takes a dispatcher's reports and decisions."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import darpmip
from darpmip.cli.source import InstanceSource
from darpmip.problem.errors import InputError

if TYPE_CHECKING:
    from darpmip.office.addresses.sources import AddressSources


def _repeated(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=f"With --now: {text}")


Texts = list[str] | None
Cancel = Annotated[Texts, _repeated("TRIP", "a cancelled trip.")]
NoShow = Annotated[Texts, _repeated("TRIP", "a trip whose rider did not come.")]
Reinstate = Annotated[Texts, _repeated("TRIP", "a withdrawn trip that is wanted again.")]
Unbook = Annotated[Texts, _repeated("TRIP", "a trip that was booked by mistake.")]
Ready = Annotated[Texts, _repeated("TRIP=TIME", "when the rider who has called is ready.")]
PickedUp = Annotated[Texts, _repeated("TRIP=TIME", "when a pickup really began.")]
DroppedOff = Annotated[Texts, _repeated("TRIP=TIME", "when a drop-off really began.")]
Late = Annotated[Texts, _repeated("VEHICLE=MIN", "a vehicle that is behind its plan.")]
OutOfService = Annotated[Texts, _repeated("VEHICLE", "a vehicle that makes no more pickups.")]
BackInService = Annotated[Texts, _repeated("VEHICLE", "a vehicle that can work again.")]
Move = Annotated[Texts, _repeated("TRIP=VEHICLE", "move a trip, and lock it there.")]
LockTrip = Annotated[Texts, _repeated("TRIP", "keep a trip with its vehicle.")]
UnlockTrip = Annotated[Texts, _repeated("TRIP", "let a trip change its vehicle again.")]
LockRoute = Annotated[Texts, _repeated("VEHICLE", "keep a vehicle's trips as they are.")]
UnlockRoute = Annotated[Texts, _repeated("VEHICLE", "let a route change again.")]
ChangePrice = Annotated[
    float,
    Option(metavar="COST", help="With --now: what a change must save for each person it troubles."),
]


def parse_pairs(option: str, form: str, texts: Texts) -> dict[str, str]:
    """Return the values of an option that has the `form` NAME=VALUE, by name."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not (name and value):
            raise InputError(f"{option}: expected {form}, not {text!r}")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{option}: {name} is given both {pairs[name]} and {value}")
    return pairs


def parse_arrivals(picked_up: Texts, dropped_off: Texts) -> list["darpmip.Arrival"]:
    """Return the actual arrivals that the two options report."""
    pickups = parse_pairs("--picked-up", "TRIP=TIME", picked_up)
    dropoffs = parse_pairs("--dropped-off", "TRIP=TIME", dropped_off)
    return [
        *(darpmip.Arrival(trip, "pickup", time) for trip, time in pickups.items()),
        *(darpmip.Arrival(trip, "dropoff", time) for trip, time in dropoffs.items()),
    ]


def with_rules_for_the_day(
    source: InstanceSource,
    instance: "darpmip.Instance",
    plan: "darpmip.Plan",
    ready: dict[str, str] | None = None,
    unbooked: Texts = None,
) -> "darpmip.Instance":
    """Return the instance with route rules that also know the booked trips and the callers."""
    if not source.route_rule:
        return instance
    from darpmip.office.day.reports import Reports
    from darpmip.office.day.situation import with_calls
    from darpmip.problem.booked_trips import with_booked_trips

    calls = Reports(ready=ready or {}, unbooked=unbooked or ())
    whole_day, _ = with_calls(with_booked_trips(instance, plan), plan, calls)
    return source.with_route_rules(instance, made_for=whole_day)


def address_sources(source: InstanceSource) -> "AddressSources":
    """Return where a caller's addresses are looked up, by the source's options."""
    from darpmip.office.addresses.sources import AddressSources, book_path

    book = book_path(source.file, source.address_book, source.fleet)
    return AddressSources(book, source.roads, source.nominatim, source.encoding)


def print_outcome(proposal: "darpmip.Proposal") -> None:
    """Print what a replanning costs, and the decisions that will bind the next one."""
    from darpmip.io.text_tables import printable

    lines = [proposal.describe_cost()]
    if replanned := proposal.plan.replanned:
        locks = [f"{trip} to {vehicle}" for trip, vehicle in (replanned.locked_trips or {}).items()]
        locks += [f"the route of {vehicle}" for vehicle in replanned.locked_routes or ()]
        for title, names in (("Locked", locks), ("Out of service", replanned.out_of_service)):
            if names:
                lines.append(f"{title}: {', '.join(names)}.")
    print(printable("\n".join(lines)))
