"""The JSON API, which the desk's page and booking systems both use. FastAPI describes it.

A *route* in this file is FastAPI's word for an endpoint. The docstrings of the routes and of their
models become the OpenAPI description. A *report* is an event that the dispatcher records, such as
a delay or a move, and an *entry* is an event as the journal holds it.
"""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, FastAPI, Header, Query, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBearer
from pydantic import Field

from darpmip.io.instance_json import format_instance
from darpmip.io.plan_json import format_plan
from darpmip.io.text_tables import printable
from darpmip.io.validation import PLAIN_MESSAGES, dotted
from darpmip.office.day.offers import StaleError
from darpmip.office.desk.improver import Improver, ProposalSummary
from darpmip.office.desk.overview import Overview, TripState, overview_of, trip_states
from darpmip.office.desk.quotes import Enquiry, Quote, Quotes, StaleOfferError, UnknownOfferError
from darpmip.office.journal.entries import Entry, Outcome
from darpmip.office.journal.events import Report
from darpmip.office.journal.journal import Journal, RepeatedKeyError
from darpmip.office.journal.place_finder import PlaceFinder, UnclearPlaceError
from darpmip.office.journal.storage import StorageError
from darpmip.problem.errors import InputError, SolverError
from darpmip.problem.fields import FrozenModel


class Refusal(FrozenModel):
    """Why a request was refused. Nothing was recorded."""

    detail: str


class StaleOffer(Refusal):
    """The offer can no longer be kept, and `quote` has new ones for the same trip."""

    quote: Quote


class UnclearPlace(Refusal):
    """A refusal of an enquiry. If an address is the cause, `choices` has texts for its `field`."""

    field: str | None = None
    choices: tuple[str, ...] = ()


class Status(FrozenModel):
    """A summary that is cheap to poll. The day has changed if `entries` or `now` has."""

    entries: int
    now: float
    searching: bool
    proposal: ProposalSummary | None


class UnknownTripError(InputError):
    """The day has no trip with the given id."""


# The HTTP status that answers each class of error. The most specific class counts.
STATUSES = {
    InputError: 422,
    UnknownOfferError: 404,
    UnknownTripError: 404,
    StaleError: 409,
    StaleOfferError: 409,
    RepeatedKeyError: 409,
    StorageError: 503,
    SolverError: 503,
}
REFUSALS: dict[int | str, dict[str, Any]] = {
    401: {"model": Refusal, "description": "The token is missing or wrong."},
    422: {"model": Refusal, "description": "The request is faulty or cannot be carried out."},
    503: {"model": Refusal, "description": "The journal cannot be read or written."},
}
NOT_FOUND: dict[int | str, dict[str, Any]] = {404: {"model": Refusal}}
CONFLICT: dict[int | str, dict[str, Any]] = {409: {"model": Refusal}}

AnyReport = Annotated[Report, Field(discriminator="kind"), Body()]
Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        max_length=200,
        description="Any text. A request that is repeated with the same key is recorded once.",
    ),
]
IdInBody = Annotated[str, Body(embed=True, max_length=200, pattern=r"^\w+$")]


def api_routes(journal: Journal, improver: Improver, finder: PlaceFinder) -> APIRouter:
    """Return all of the API's endpoints."""
    # guards.py tests the token. It is declared here only so that the OpenAPI description has it.
    bearer = Depends(HTTPBearer(auto_error=False))
    router = APIRouter(prefix="/api", dependencies=[bearer], responses=REFUSALS)
    _add_reading_routes(router, journal, improver)
    _add_booking_routes(router, Quotes(journal, finder))
    _add_dispatching_routes(router, journal, improver)
    return router


def _add_reading_routes(router: APIRouter, journal: Journal, improver: Improver) -> None:
    @router.get("/status")
    def get_status() -> Status:
        """Tell whether the day has changed, and whether a better plan has been found."""
        entries, day = journal.snapshot()
        return Status(
            entries=len(entries),
            now=day.now or 0.0,
            searching=improver.is_searching,
            proposal=improver.best_proposal(day),
        )

    @router.get("/day")
    def get_day() -> Overview:
        """List all trips and vehicles, and who has yet to be told of a change."""
        entries, day = journal.snapshot()
        return overview_of(day, len(entries), journal.to_tell())

    @router.get("/trips/{trip:path}", responses=NOT_FOUND)
    def get_trip(trip: str) -> TripState:
        """Give the state of one trip, with its vehicle and its times."""
        for state in trip_states(journal.day()):
            if state.id == trip:
                return state
        raise UnknownTripError(f"there is no trip {trip!r}")

    @router.get("/entries")
    def get_entries(after: Annotated[int, Query(ge=0)] = 0) -> list[Entry]:
        """List the journal's entries whose number is above `after`."""
        return list(journal.entries[after:])

    @router.get("/instance")
    def get_instance() -> Response:
        """Give the instance with all bookings, in the format darpmip-instance/1."""
        return Response(format_instance(journal.day().instance), media_type="application/json")

    @router.get("/plan")
    def get_plan() -> Response:
        """Give the plan for the whole day, in the format darpmip-plan/1."""
        return Response(format_plan(journal.day().plan), media_type="application/json")


def _add_booking_routes(router: APIRouter, quotes: Quotes) -> None:
    @router.post("/offers", responses={422: {"model": UnclearPlace}})
    def ask_for_offers(enquiry: Enquiry) -> Quote:
        """Offer pickup times for a trip. This books nothing."""
        return quotes.quote(enquiry)

    @router.post("/bookings", responses={**NOT_FOUND, 409: {"model": StaleOffer}})
    def book(offer: IdInBody) -> Entry:
        """Book an offer by its id. A repeated request books once, and gets the same entry."""
        return quotes.book(offer)


def _add_dispatching_routes(router: APIRouter, journal: Journal, improver: Improver) -> None:
    @router.post("/previews")
    def preview(report: AnyReport) -> Outcome:
        """Tell what a report would cost, break and change. This records nothing."""
        return journal.preview(**dict(report))

    @router.post("/reports", responses=CONFLICT)
    def record(report: AnyReport, key: Key = None) -> Entry:
        """Record a mishap, an arrival or a decision, and replan as little as it requires."""
        return journal.record(**dict(report), key=key)

    @router.post("/undo", responses=CONFLICT)
    def undo(entry: Annotated[int, Body(embed=True, ge=1)], key: Key = None) -> Entry:
        """Take back the entry with this number. It stays in the journal."""
        return journal.undo(entry, key=key)

    @router.post("/plans", responses=CONFLICT)
    def accept_proposal(proposal: IdInBody) -> Entry:
        """Accept the proposal with this id, which /api/status gave."""
        return improver.accept(proposal)


def add_error_handlers(app: FastAPI) -> None:
    """Make the app answer each of darpmip's errors with its status, and a text in `detail`."""
    for error_class in STATUSES:
        app.add_exception_handler(error_class, _refuse)
    app.add_exception_handler(RequestValidationError, _refuse_faulty_request)


def _refuse(_: Request, error: Exception) -> Response:
    content: dict[str, Any] = {"detail": printable(str(error))}
    if isinstance(error, StaleOfferError):
        content["quote"] = error.quote.model_dump(mode="json")
    if isinstance(error, UnclearPlaceError):
        content = {
            "detail": printable(error.summary),
            "field": error.field,
            "choices": error.choices,
        }
    status = next(STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES)
    return JSONResponse(content, status)


def _refuse_faulty_request(_: Request, error: Any) -> Response:
    lines = []
    for fault in error.errors():
        cause = PLAIN_MESSAGES.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        if fault["type"] == "json_invalid":
            lines.append(f"body: is not valid JSON at character {fault['loc'][-1]}")
        else:
            lines.append(f"{dotted(fault['loc'][1:]) or fault['loc'][0]}: {cause}")
    return JSONResponse({"detail": printable("\n".join(lines))}, STATUSES[InputError])
